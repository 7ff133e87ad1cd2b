"""Build the LaTeX tables of a study from its rejection rates."""
