"""What the user asks for: from a study file to its experiments and their cases."""
