"""LaTeX tables of rejection rates."""
