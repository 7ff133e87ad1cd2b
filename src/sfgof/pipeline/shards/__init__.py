"""What lies under results/: the shards, which of them serve, and which results are current."""
