"""What is computed, in the paper's order.

    laws, models    the noise v, the inefficiency u, and the error v - u
    fits            a fitted frontier
    estimators      how it is fitted
    structure       what else may be known of the errors: their determinants and clusters
    determinants    the fit with determinants; `row_laws` gives its residuals one law
    clusters        the dependence within clusters
    statistics/     the tests, a file for each family
    procedure       a null with its estimator and its tests
    bootstrap       resamples and p-values
    designs         how the laws' draws become a sample
    simulation      the Monte Carlo replications
    rates           rejection rates and their standard errors

Functions take a batch of samples, one in each row of an array.
"""
