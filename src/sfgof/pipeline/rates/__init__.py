"""From shards to rejection rates, rankings and curves."""
