"""Store replications as shards, decide which stored ones to reuse, and plan jobs for the rest."""
