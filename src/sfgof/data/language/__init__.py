"""The language of formulas and of `--where`, which is a part of R.

expressions   text to a tree, by R's grammar
values        what an expression can stand for: numbers, logical values, text and categories
dates         dates in comparisons
operators     R's operators
functions     R's functions; `numpy_calls` has NumPy's
contrasts     how categories are coded as columns
evaluation    the value of a tree in the rows of a table
terms         a formula's sums and interactions
stata         messages that give our spelling of Stata's notation
"""
