"""Define what is computed. The modules are best read in this order, which is the paper's.

    distributions      the noise v and the inefficiency u; `names` spells their names, and
                       `scipy_distributions` has those without closed forms, each a `frozen` one
    models             the error v - u
    fits               a fitted frontier
    estimators         how it is fitted
    structure          what else may be known of the errors: their determinants and clusters
    determinants       the fit with determinants
    row_distributions  the transformation that gives that fit's residuals one distribution
    clusters           the dependence within clusters
    statistics/        the tests, with a file for each family
    procedure          a null with its estimator and its tests
    bootstrap          resamples and p-values
    designs            how draws of v and u become a sample
    simulation         the Monte Carlo replications
    rates              rejection rates and their standard errors

Functions take a batch of samples, one in each row of an array.
"""
