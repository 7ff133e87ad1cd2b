"""The figures of a study, and its report as HTML and PDF."""
