"""Fit and test a frontier on one data set, and show the results as text, files and a plot.

The code works on two internal records, `FittedFrontier` and `Assessment`. The public functions
wrap them in a `Fit` and a `GoodnessOfFit` just before they return.
"""
