"""From a study file to rejection rates: settings -> cells -> shards -> rates."""
