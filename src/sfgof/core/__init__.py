"""Laws, estimation, test statistics and the bootstrap: arrays in, arrays out."""
