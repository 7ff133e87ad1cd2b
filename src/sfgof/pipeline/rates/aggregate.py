"""Summarise an experiment's shards as rows of results, with one cell in memory at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sfgof.core.fits import NO_INEFFICIENCY, NO_NOISE
from sfgof.core.rates import accuracy, standard_error
from sfgof.core.simulation import Replications
from sfgof.core.statistics.definition import DECISION, UNDEFINED, HypothesisTest
from sfgof.numerics import Array
from sfgof.pipeline.rates.diagnostics import Diagnostics
from sfgof.pipeline.rates.evaluation import Evaluation, Evaluator
from sfgof.pipeline.rates.ranking import Ranking
from sfgof.pipeline.shards.earlier_releases import with_slopes
from sfgof.pipeline.shards.plans import CellPlan, Plan
from sfgof.pipeline.shards.shard import Shard, read_footer
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import ADDED_COLUMNS, Cell
from sfgof.utils.spreadsheets import as_text

# The released columns keep their places, and later settings follow at the end of each row.
GRID = ("null_model", "alternative", "scale", "n")
METHOD = ("frontier", "regressors", "estimator", "bootstrap", "resamples", "max_ratio", "seed")
_CELL = ("experiment", *GRID, *METHOD, "replications")
_RESULT = ("test", "lambda", "alpha", "replications", "percent", "mc_se")
_ON_BOUNDS = ("no_inefficiency_percent", "no_noise_percent", "shape_bound_percent")
_ADJUSTED = ("size_adjusted", "size_adjusted_se")
# The columns of rejection_rates.csv, whose values `_rate_rows` computes. A new one goes last.
_RATE_COLUMNS: tuple[str, ...] = (
    "experiment",
    "caption",
    *GRID,
    *_RESULT,
    *_ON_BOUNDS,
    *METHOD,
    "compared",
    *_ADJUSTED,
    *("design", "design_known", "regressors_file"),
    "undefined_percent",
    "decided_by",
)
_RATE_COLUMNS += tuple(name for name in ADDED_COLUMNS if name not in _RATE_COLUMNS)  # new settings
_DIFFERENCE = ("test", "lambda", "other_test", "other_lambda", "alpha", "difference", "mc_se")
_ACCURACY = ("parameter", "truth", "bias", "rmse", "bias_se", "rmse_se", "mse", "mse_se")

DIFFERENCE_COLUMNS = (*_CELL, *_DIFFERENCE, *ADDED_COLUMNS)

_Record = tuple[Any, ...]


class Summary(NamedTuple):
    """A summary has the results of an experiment or a study, as the CSV files hold them."""

    rates: pd.DataFrame
    estimates: pd.DataFrame
    ranking: pd.DataFrame
    shards: pd.DataFrame


def summarize(
    plan: Plan,
    files: Mapping[str, Path],
    write_differences: Callable[[Iterable[_Record]], object] = lambda _: None,
) -> tuple[Summary, pd.DataFrame]:
    """Return an experiment's results from the shards in `files`, and any diagnostics of user code.

    The rows of `differences.csv` are too many to hold, so they are written as they are found.
    """
    evaluator, ranking, diagnostics = Evaluator(plan, files), Ranking(), Diagnostics()
    shards = {shard.path: read_footer(files[shard.path]) for p in plan.cells for shard in p.shards}
    rates: list[_Record] = []
    estimates: list[_Record] = []
    for planned in plan.cells:
        cell, evaluation = planned.case.cell, evaluator.evaluate(planned, plan.alphas)
        before = plan.name, *_values_of(cell, GRID + METHOD), planned.replications
        after = _values_of(cell, ADDED_COLUMNS)
        rates += _rate_rows(plan, planned, evaluation)
        diagnostics.add(planned.case, evaluation)
        diagnostics.add_recorded(planned.case, (shards[shard.path] for shard in planned.shards))
        in_csv = tuple(map(as_text, after))
        write_differences(
            (*before, *row, *in_csv) for row in _difference_rows(evaluation, plan.alphas)
        )
        if cell.null_is_true:
            estimates += [(*before, *row, *after) for row in _estimate_rows(planned, evaluation)]
        else:
            ranking.add(plan.name, cell, evaluation)
    summary = Summary(
        pd.DataFrame(rates, columns=_RATE_COLUMNS).astype({"lambda": float}),
        pd.DataFrame(estimates, columns=[*_CELL, *_ACCURACY, *ADDED_COLUMNS]),
        ranking.frame(),
        _shard_rows(shards),
    )
    return summary, diagnostics.frame()


def _shard_rows(shards: Mapping[str, Shard]) -> pd.DataFrame:
    """Return a row for each shard of the experiment's cells, with the code that made it."""
    rows = [
        (f"shards/{path}", shard.start, shard.stop, shard.provenance.fingerprint, shard.version)
        for path, shard in sorted(shards.items())
    ]
    return pd.DataFrame(rows, columns=["path", "start", "stop", "fingerprint", "version"])


def combine_summaries(summaries: Iterable[Summary]) -> Summary:
    """Return the results of a study, from those of its experiments."""
    rates, estimates, rankings, shards = map(list, zip(*summaries, strict=True))
    groups = 0  # each experiment has numbered its own from one
    for position, ranking in enumerate(rankings):
        rankings[position] = ranking.assign(group=ranking["group"] + groups)
        groups += ranking["group"].nunique()
    every_shard = _concatenate(shards).drop_duplicates().sort_values("path", ignore_index=True)
    return Summary(
        _concatenate(rates), _concatenate(estimates), _concatenate(rankings), every_shard
    )


def _concatenate(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the frames one below the other. Empty ones would change the columns' types."""
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def _values_of(cell: Cell, names: Iterable[str]) -> _Record:
    return tuple(getattr(cell, name) for name in names)


def _rate_rows(plan: Plan, planned: CellPlan, evaluation: Evaluation) -> Iterator[_Record]:
    """Yield a cell's rows of `rejection_rates.csv`, as tuples, which take little memory."""
    case, count, replications = planned.case, planned.replications, evaluation.replications

    def percent_of(flags: Array) -> float:
        return 100 * int(flags.sum()) / count

    of_cell = case.cell.values | {
        "experiment": plan.name,
        "caption": "",  # the rule `caption` fills it in
        "replications": count,
        "no_inefficiency_percent": percent_of(replications["boundary"] == NO_INEFFICIENCY),
        "no_noise_percent": percent_of(replications["boundary"] == NO_NOISE),
        "shape_bound_percent": percent_of(replications["shape_on_bound"]),
        "compared": plan.compares(case.cell),
    }
    is_undefined = replications["statistic"].T == UNDEFINED
    undefined = dict(zip(case.columns, map(percent_of, is_undefined), strict=True))
    for (column, alpha), rate in evaluation.rates.items():
        power = evaluation.adjusted.get((column, alpha))
        row = of_cell | {
            "test": column.test,
            "lambda": column.lam,
            "alpha": alpha,
            "percent": rate[0],
            "mc_se": evaluation.decisions[column].standard_error(rate),
            "size_adjusted": np.nan if power is None else power[0],
            "size_adjusted_se": np.nan if power is None else standard_error(power),
            "undefined_percent": undefined.get(column, 0.0),  # a combined test may not be stored
            "decided_by": _decided_by(case.cell, case.procedure.reported[column]),
        }
        yield tuple(row[name] for name in _RATE_COLUMNS)


def _decided_by(cell: Cell, test: HypothesisTest) -> str:
    """Return the value of the column `decided_by`."""
    if test.decides:
        return "own decision" if test.returns == DECISION else "own p-value"
    return "bootstrap" if cell.resamples else "limit law"


def _difference_rows(evaluation: Evaluation, alphas: Iterable[float]) -> Iterator[_Record]:
    """Yield a row for each test's rate less each later test's. The rates are paired."""
    for alpha in alphas:
        columns = [column for column, level in evaluation.rates if level == alpha]
        rates = np.array([evaluation.rates[column, alpha] for column in columns])
        for first, column in enumerate(columns, start=1):
            differences = rates[first - 1] - rates[first:]
            for other, difference, error in zip(
                columns[first:], differences[:, 0], standard_error(differences), strict=True
            ):
                yield (*column, *other, alpha, round(float(difference), 10), float(error))


def _estimate_rows(planned: CellPlan, evaluation: Evaluation) -> Iterator[_Record]:
    """Yield a cell's rows of `estimates.csv`. All slopes share one, which has no bias."""
    replications, cell = evaluation.replications, planned.case.cell
    for name, estimates, truth in [
        ("intercept", replications["intercept"], 0.0),
        ("sigma_v", replications["sigma_v_hat"], 1.0),
        ("scale", _estimates_of_scale(planned.case, replications), cell.scale),
    ]:
        errors = estimates - truth
        yield (name, truth, *accuracy(errors, errors**2))
    squares = with_slopes(planned.case, replications["slopes_mse"])
    if not np.isnan(squares).any():
        yield ("slopes", 0.0, *accuracy(np.full(len(squares), np.nan), squares))


def _estimates_of_scale(case: Case, replications: Replications) -> Array:
    """Return the estimates of what the cell calls its scale, where its null is true."""
    null, multipliers = case.procedure.null, replications["scale_hat"]
    variance = null.u(replications["shape_hat"]).cumulants[1]
    if case.cell.scale_is == "sd":
        return np.asarray(multipliers * np.sqrt(variance))
    if null.free_shape:
        return multipliers
    # Two names of one model can differ in their units, as rayleigh and weibull(2) do.
    ratio = np.sqrt(variance / case.truth.inefficiency.cumulants[1])
    return multipliers * ratio if abs(ratio - 1) > 1e-9 else multipliers
