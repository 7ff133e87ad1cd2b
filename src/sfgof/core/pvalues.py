"""Bootstrap p-values, and cf_combined, which joins those of six lambdas into one test."""

import numpy as np

from sfgof.core.laws import Array
from sfgof.core.procedure import COMBINED, LAMBDAS, Procedure

_GROUPS = 5
_SMALLEST_GROUP = 20


def bootstrap_test(procedure: Procedure, values: Array) -> tuple[Array, Array]:
    """The statistics and p-values of `procedure.stored`, from the sample's row and B resamples'.

    p = (b + 1) / (B + 1), where b resamples are at least as extreme as the sample. For cf_combined
    all B + 1 rows are ranked together, so that the sample is treated like any resample.
    """
    if COMBINED in procedure.reported:
        parts = values[:, [procedure.computed.index(column) for column in procedure.combined]]
        values = np.column_stack([values, combine(parts)])
    return values, (values >= values[0]).mean(axis=0)


def combine(draws: Array, reference: Array | None = None) -> Array:
    """Fisher's combination, weighted by lambda, of each draw's p-values among the reference draws.

    A row holds T for each lambda, then the fitted ratio. The null law of T depends on that ratio,
    so a draw is ranked within the fifth of the reference whose ratios are like its own. Without a
    reference, the draws are ranked among themselves.
    """
    outside = reference is not None  # then a draw must be counted beside the reference
    reference = draws if reference is None else reference
    ratios, size = np.sort(reference[:, -1]), len(reference)
    groups = min(max(size // _SMALLEST_GROUP, 1), _GROUPS)
    twice_rank = sum(np.searchsorted(ratios, draws[:, -1], side) for side in ("left", "right"))
    group = np.minimum(groups * twice_rank // (2 * size), groups - 1)

    # The p-value among all draws stands in for the draw itself, which breaks ties between groups.
    overall = (_at_least(draws[:, :-1], reference[:, :-1]) + outside) / (size + outside)
    pvalues = np.empty_like(overall)
    for g in range(groups):
        low, high = ratios[g * size // groups], ratios[(g + 1) * size // groups - 1]
        peers = reference[(low <= reference[:, -1]) & (reference[:, -1] <= high), :-1]
        others = np.maximum(_at_least(draws[group == g, :-1], peers) - (not outside), 0)
        pvalues[group == g] = (others + overall[group == g]) / (len(peers) + outside)
    return np.asarray(-(np.log(pvalues) * LAMBDAS).sum(axis=1) / sum(LAMBDAS))


def _at_least(values: Array, reference: Array) -> Array:
    """Column by column, how many of the reference are at least as large as each value."""
    columns = zip(np.sort(reference, axis=0).T, values.T, strict=True)
    return np.column_stack([len(reference) - np.searchsorted(*pair) for pair in columns])
