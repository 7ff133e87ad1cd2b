"""Small helpers that know nothing of frontier models."""
