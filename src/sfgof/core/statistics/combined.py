"""Define the tests that combine several statistics, so that no lambda has to be chosen."""

import numpy as np

from sfgof.core.estimators import no_density_reason
from sfgof.core.models import Model
from sfgof.core.statistics.characteristic import cf, cf_general
from sfgof.core.statistics.definition import LAMBDAS, Batch, Column, hypothesis_test
from sfgof.numerics import Array

_MAX_GROUPS, _MIN_GROUP_SIZE = 5, 20


@hypothesis_test("$r$", "the fitted sigma_v / scale", hidden=True)
def fitted_ratio(sample: Batch) -> Array:
    """Return the fitted sigma_v / scale, on which the combined tests condition."""
    return sample.transformed.ratio


def _cf_parts(null: Model) -> tuple[Column, ...]:
    """Return the columns that cf_combined joins: cf's for the paper's nulls, else cf_general's.

    Beyond the paper's nulls, cf can have far less power than cf_general at these lambdas.
    """
    like_the_papers = (
        null.noise.is_normal
        and not cf.unsupported_null_reason(null)
        and null.inefficiency.shape <= 2
    )
    test = cf if like_the_papers else cf_general
    return (*test.columns(), *fitted_ratio.columns())


@hypothesis_test(
    r"$T^{\mathrm{comb}}_{n}$",
    "characteristic-function tests combined, an addition of sfgof that is not in "
    "Meintanis and Papadimitriou (2022)",
    parts=_cf_parts,
)
def cf_combined(rows: Array, reference: Array | None) -> Array:
    """Combine the paper's six lambdas after Fisher: the mean of -log p, weighted by lambda."""
    return -(np.log(pvalues_by_ratio(rows, reference)) * LAMBDAS).sum(axis=1) / sum(LAMBDAS)


@hypothesis_test(
    "Omni",
    "omnibus test, an addition of sfgof",
    unsupported_null_reason=no_density_reason,
    parts=lambda _: (*cf_general.columns(), Column("ad"), *fitted_ratio.columns()),
)
def omnibus(rows: Array, reference: Array | None) -> Array:
    """Add -log p for Anderson-Darling to the lambda-weighted mean of -log p for cf_general.

    Anderson-Darling detects wrong tails, and cf_general a wrong shape of the bulk.
    """
    minus_log_p = -np.log(pvalues_by_ratio(rows, reference))
    return (minus_log_p[:, :-1] * LAMBDAS).sum(axis=1) / sum(LAMBDAS) + minus_log_p[:, -1]


def pvalues_by_ratio(rows: Array, reference: Array | None) -> Array:
    """Return each statistic's p-value in the fifth of the reference with the most similar fit.

    A row holds statistics, then the fitted ratio, on which their null distributions depend. The
    reference is the rows of the resamples; without one, the rows are ranked among themselves.
    """
    # A row counts as one of those that it is ranked among, so it is added unless it is there.
    added = 0 if reference is None else 1
    if reference is None:
        reference = rows
    statistics, size = rows[:, :-1], len(reference)
    reference_statistics, reference_ratios = reference[:, :-1], reference[:, -1]
    ratios = np.sort(reference_ratios)
    groups = min(max(size // _MIN_GROUP_SIZE, 1), _MAX_GROUPS)
    twice_rank = sum(np.searchsorted(ratios, rows[:, -1], side) for side in ("left", "right"))
    group_of_row = np.minimum(groups * twice_rank // (2 * size), groups - 1)

    # The p-value among all rows stands in for the row itself, which breaks ties between groups.
    overall = (_count_at_least(statistics, reference_statistics) + added) / (size + added)
    pvalues = np.empty_like(overall)
    for group in range(groups):
        low, high = ratios[group * size // groups], ratios[(group + 1) * size // groups - 1]
        peers = reference_statistics[(low <= reference_ratios) & (reference_ratios <= high)]
        members = group_of_row == group
        others = np.maximum(_count_at_least(statistics[members], peers) + added - 1, 0)
        pvalues[members] = (others + overall[members]) / (len(peers) + added)
    return pvalues


def _count_at_least(values: Array, reference: Array) -> Array:
    """Count the reference values that are at least as large as each value, column by column."""
    columns = zip(np.sort(reference, axis=0).T, values.T, strict=True)
    return np.column_stack([len(reference) - np.searchsorted(*pair) for pair in columns])
