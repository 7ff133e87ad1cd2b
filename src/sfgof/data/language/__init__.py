"""The language of formulas and of `--where`, which is a part of R.

expressions   text to a tree, by R's grammar
values        what an expression can stand for: numbers, logical values, text and categories
functions     R's operators and functions; `numpy_calls` has NumPy's
evaluation    the value of a tree in the rows of a table
terms         a formula's sums and interactions; `stata` translates Stata's
"""
