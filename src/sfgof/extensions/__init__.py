"""From what a user chooses, by name or as a function, to the core's objects or to one refusal."""
