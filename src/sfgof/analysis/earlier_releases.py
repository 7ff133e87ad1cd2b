"""Migrate a `Fit` or a `GoodnessOfFit` that version 1.3.0 or earlier has pickled.

Such a pickle also names classes by their former names, which `core.laws` and `core.fits` keep.
"""

from dataclasses import fields
from typing import Any

from sfgof.analysis.assessment import Assessment
from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.core.fits import Fits


def migrate_fit(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of an unpickled `Fit` in their present form."""
    if "_record" in state:
        return state
    record = FittedFrontier(
        **_shared_fields(FittedFrontier, state, results=["interior_peak"]),
        fits=Fits(*vars(state["_fits"]).values()),  # by position, as one has another name
        observations=state["_data"],
        max_ratio=state["_max_ratio"],
        user_estimator=state.get("_own_estimator"),
    )
    return _with_record(state, record)


def migrate_goodness_of_fit(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of an unpickled `GoodnessOfFit` in their present form."""
    if "_record" in state:
        return state
    record = Assessment(
        **_shared_fields(Assessment, state, results=["fit", "tested_fit"]),
        has_caveats=state["_qualified"],
        show_lambdas=state["_with_lambdas"],
        evidence=state["_deciding"],
        lr_tests=state["_lr"],
    )
    return _with_record(state, record)


def _shared_fields(record: Any, state: dict[str, Any], results: list[str]) -> dict[str, Any]:
    """Return the fields that a record shares with its result, with records for nested results."""
    shared = {field.name: state[field.name] for field in fields(record) if field.name in state}
    return shared | {name: vars(state[name])["_record"] for name in results if state[name]}


def _with_record(state: dict[str, Any], record: object) -> dict[str, Any]:
    public = {name: value for name, value in state.items() if not name.startswith("_")}
    return public | {"_record": record}
