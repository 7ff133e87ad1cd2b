"""Compute rejection rates, rankings and curves from shards, and compare them with the paper."""
