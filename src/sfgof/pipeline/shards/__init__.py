"""Shards: their file format, which stored ones a study reuses, and the jobs that make the rest."""
