"""Export results for other programs: the tests as JSON, and the efficiency scores as CSV."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sfgof.analysis.assessment import Assessment
from sfgof.analysis.fitted_frontier import FittedFrontier


def to_json_object(result: Assessment) -> dict[str, Any]:
    """Return the object that `sfgof test --json` prints for one model."""
    fit = result.fit
    return {
        "model": fit.model,
        "frontier": fit.frontier,
        "estimator": fit.estimator,
        "n": fit.n,
        **_estimates(fit),
        "boundary": fit.boundary,
        "shape_on_bound": fit.shape_on_bound,
        "interior_peak": _estimates(fit.interior_peak) if fit.interior_peak else None,
        "standard_errors": list(map(_nan_to_none, fit.standard_errors)),
        "no_inefficiency": {
            "statistic": _nan_to_none(fit.no_inefficiency.statistic),
            "pvalue": _nan_to_none(fit.no_inefficiency.pvalue),
            "reliable": not math.isnan(fit.no_inefficiency.pvalue),
        },
        "mean_efficiency": _nan_to_none(fit.scores.efficiency.mean()),
        "tested_fit": {
            "estimator": result.tested_fit.estimator,
            **_estimates(result.tested_fit),
            "boundary": result.tested_fit.boundary,
        },
        "resamples": result.n_resamples,
        "seed": result.seed,
        "pvalue": result.pvalue,
        "tests": _json_rows(result.table),
        "lr_pvalues": {other: lr.pvalue for other, lr in result.lr_tests.items()},
        "notes": result.notes,
        "determinants": _json_rows(fit.determinants),
        "n_clusters": fit.n_clusters,
        "correlation": fit.correlation,
    }


def _estimates(fit: FittedFrontier) -> dict[str, Any]:
    return {
        "coefficients": dict(zip(fit.names, fit.coefficients.tolist(), strict=True)),
        "sigma_v": fit.sigma_v,
        "scale": fit.scale,
        "shape": fit.shape,
        "loglik": fit.loglik,
    }


def _json_rows(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _nan_to_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def write_scores(fits: Sequence[FittedFrontier], file_rows: "pd.Index[int]", path: Path) -> None:
    """Write a line for each row of the user's file, empty ones included.

    Each model has a column of efficiencies; after all of those comes each model's E[u | residual].
    """
    every_row = range(file_rows[0], file_rows[-1] + 1)
    scores = {fit.model: fit.scores.efficiency for fit in fits}
    scores |= {f"inefficiency {fit.model}": fit.scores.inefficiency for fit in fits}
    table = pd.DataFrame(scores, file_rows[fits[0].observations.rows]).reindex(every_row)
    table.to_csv(path, index_label="row", lineterminator="\n")
