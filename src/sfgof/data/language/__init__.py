"""Parse and evaluate the language of formulas and of `--where`, which is a subset of R.

expressions   parses text into a tree, by R's grammar
values        defines the types of value: numbers, logical values, text and categories
dates         compares dates
operators     implements R's operators
functions     implements R's functions; `numpy_calls` calls NumPy's
contrasts     codes categories as columns
evaluation    evaluates a tree in the rows of a table
terms         expands a formula's sums and interactions
stata         translates Stata's notation, for error messages
"""
