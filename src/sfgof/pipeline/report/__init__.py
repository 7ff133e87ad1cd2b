"""Draw a study's figures, and write its report as HTML and PDF."""
