"""Pack a study, its files, its software and its results as a replication package."""
