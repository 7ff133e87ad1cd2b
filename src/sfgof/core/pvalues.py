"""Bootstrap p-values, and the test that joins those of six lambdas into one."""

import numpy as np

from sfgof.core.laws import Array
from sfgof.core.procedure import COMBINED, Procedure


def bootstrap_test(procedure: Procedure, values: Array) -> tuple[Array, Array]:
    """The statistics and p-values of `procedure.stored`, from the sample's row and B resamples'.

    p = (b + 1) / (B + 1), where b resamples are at least as extreme as the sample. For cf_combined
    all B + 1 rows are ranked together, so that the sample is treated like any resample.
    """
    if COMBINED in procedure.stored(full=True):
        parts = values[:, [procedure.computed.index(column) for column in procedure.combined]]
        values = np.column_stack([values, combine(at_least(parts, parts) / len(parts))])
    return values, (values >= values[0]).mean(axis=0)


def combine_warp(statistic: Array, bootstrap: Array) -> tuple[Array, Array]:
    """cf_combined at warp speed, where each draw is ranked among the other bootstrap draws."""
    draws = len(bootstrap)
    return (
        combine((at_least(statistic, bootstrap) + 1) / (draws + 1)),
        combine(at_least(bootstrap, bootstrap) / draws),
    )


def combine(pvalues: Array) -> Array:
    """Join each row's p-values, one for each lambda, into a statistic that is large to reject."""
    return np.asarray(-np.log(pvalues).sum(axis=1))


def at_least(values: Array, reference: Array) -> Array:
    """Column by column, how many of the reference are at least as large as each value."""
    columns = zip(np.sort(reference, axis=0).T, values.T, strict=True)
    return len(reference) - np.column_stack([np.searchsorted(*pair) for pair in columns])
