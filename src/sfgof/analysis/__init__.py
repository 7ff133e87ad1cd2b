"""One data set: its fit, its tests, and their text and picture."""
