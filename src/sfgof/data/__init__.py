"""A user's file and formula, or arrays, turned into checked observations."""
