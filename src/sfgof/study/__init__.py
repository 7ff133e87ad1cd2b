"""From a study file to rejection rates. docs/internals.md explains each idea."""
