"""Detect user code that draws from a generator that we cannot seed, or keeps state between calls.

These are warnings and not errors, as a study may intend them.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sfgof.core.simulation import STATISTICS, Replications
from sfgof.extensions.functions import DESIGN, TEST, UserFunction
from sfgof.extensions.models import UserDistribution
from sfgof.numerics import Array
from sfgof.pipeline.study.cases import Case

_REPLICATIONS = 5  # that must all have the same draws


def notes_on_same_draws(cases: Iterable[Case]) -> list[str]:
    """Return a warning for each distribution or design whose draws repeat in every replication."""
    by_kind = {c.kind: c for c in cases if c.user_inputs.distributions or c.user_inputs.design}
    subjects = {
        function.subject
        for case in by_kind.values()
        for function in _functions_with_same_draws(case)
    }
    return [
        f"{subject} gives the same draws in every replication, so the rates hold for those draws "
        "only. Draw from its argument `rng` (in SciPy, pass random_state=rng)."
        for subject in sorted(subjects)
    ]


def _functions_with_same_draws(case: Case) -> Iterator[UserFunction]:
    """Yield the user's functions that give the same draws in a case's first replications."""
    draws, drawn = case.draw_with_components(range(_REPLICATIONS))
    for distribution, values in (case.truth.noise, draws.v), (case.truth.inefficiency, draws.u):
        if (
            isinstance(distribution, UserDistribution)
            and _rows_are_equal(values)
            and np.ptp(values[0])
        ):
            yield distribution.function
    # What a design has put in place of v, of u or of both, or has added to them.
    y, X = drawn["y"], drawn.get("X", draws.X)[0]
    parts = y, y - draws.v, y + draws.u, y - draws.v + draws.u
    repeats = any(_rows_are_equal(part) and _looks_random(part[0], X) for part in parts)
    if repeats and not (_rows_are_equal(draws.v) or _rows_are_equal(draws.u)):
        yield from (function for function in case.user_functions if function.role == DESIGN)


def _rows_are_equal(rows: Array) -> bool:
    return np.allclose(rows, rows[0], rtol=1e-9, atol=1e-9)


def _looks_random(values: Array, X: Array) -> bool:
    """Return whether values look like random draws, unlike a frontier, a trend or a season."""
    with_constant = np.column_stack([np.ones(len(X)), X])
    residuals = values - with_constant @ np.linalg.lstsq(with_constant, values)[0]
    are_distinct = len(np.unique(residuals.round(6))) > len(values) / 2
    # Von Neumann's ratio is about 2 for independent draws, and near 0 for a smooth curve.
    return are_distinct and bool(np.sum(np.diff(residuals) ** 2) > np.sum(residuals**2))


def notes_on_differences(case: Case, in_shard: Replications, alone: Replications) -> dict[str, str]:
    """Return warnings, by `UserFunction.key`, if the last replications differ when run alone."""

    def differ(name: str) -> Any:
        last = in_shard[name][-len(alone[name]) :]
        return (~np.isclose(last, alone[name], rtol=1e-6, atol=1e-9, equal_nan=True)).any(axis=0)

    differs = np.any([differ(name) for name in STATISTICS], axis=0)
    names = {column.test for column, flag in zip(case.columns, differs, strict=True) if flag}
    tests = [function for function in case.user_functions if function.role == TEST]
    others = [function for function in case.user_functions if function.role != TEST]
    fits_differ = any(differ(name) for name in ("intercept", "sigma_v_hat", "scale_hat"))
    if others and (fits_differ or names - {test.name for test in tests}):
        suspects, remedy = others, "its argument `rng`"
    else:
        suspects, remedy = [test for test in tests if test.name in names], "`sample.rng`"
    return {
        function.key: (
            f"With the {function.role.noun} {function.base_name}, a replication gives other "
            "numbers when it is run alone, so the rates may be wrong and can change with "
            f"`shard_size`. Keep nothing from one call to the next, and draw from {remedy}."
        )
        for function in suspects
    }
