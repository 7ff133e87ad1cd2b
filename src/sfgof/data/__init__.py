"""Turn a user's file and formula, or arrays, into validated observations."""
