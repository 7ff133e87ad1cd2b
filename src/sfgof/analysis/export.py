"""Results for other programs: the tests as JSON, and the efficiency scores as CSV."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sfgof.analysis.fit_result import Fit
from sfgof.analysis.goodness_result import GoodnessOfFit


def as_record(result: GoodnessOfFit) -> dict[str, Any]:
    """The object that `sfgof test --json` prints for one model."""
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
        "standard_errors": list(map(_or_null, fit.standard_errors)),
        "no_inefficiency": {
            "statistic": _or_null(fit.no_inefficiency.statistic),
            "pvalue": _or_null(fit.no_inefficiency.pvalue),
            "reliable": not math.isnan(fit.no_inefficiency.pvalue),
        },
        "mean_efficiency": _or_null(fit.efficiency.mean()),
        "tested_fit": {
            "estimator": result.tested_fit.estimator,
            **_estimates(result.tested_fit),
            "boundary": result.tested_fit.boundary,
        },
        "resamples": result.n_resamples,
        "seed": result.seed,
        "pvalue": result.pvalue,
        "tests": _rows_of(result.table),
        "lr_pvalues": {other: lr.pvalue for other, lr in result._lr.items()},
        "notes": result.notes,
        "determinants": _rows_of(fit.determinants),
        "n_clusters": fit.n_clusters,
        "correlation": fit.correlation,
    }


def _estimates(fit: Fit) -> dict[str, Any]:
    return {
        "coefficients": dict(zip(fit.names, fit.coefficients.tolist(), strict=True)),
        "sigma_v": fit.sigma_v,
        "scale": fit.scale,
        "shape": fit.shape,
        "loglik": fit.loglik,
    }


def _rows_of(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def write_scores(fits: Sequence[Fit], file_rows: "pd.Index[int]", path: Path) -> None:
    """Write a line for each row of the user's file, empty ones included.

    Each model has a column of efficiencies; after all of those comes each model's E[u | residual].
    """
    every_row = range(file_rows[0], file_rows[-1] + 1)
    scores = {fit.model: fit.efficiency for fit in fits}
    scores |= {f"inefficiency {fit.model}": fit.inefficiency for fit in fits}
    table = pd.DataFrame(scores, file_rows[fits[0].rows]).reindex(every_row)
    table.to_csv(path, index_label="row", lineterminator="\n")
