"""From shards to the files of results, with one cell in memory at a time."""

import csv
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sfgof.core.models import is_true_null
from sfgof.core.rates import accuracy, spread
from sfgof.study.cells import Cell
from sfgof.study.evaluation import Entry, Evaluation, Evaluator
from sfgof.study.files import atomic
from sfgof.study.plan import Plan
from sfgof.study.ranking import Ranking
from sfgof.study.settings import Experiment
from sfgof.study.shards import DamagedShardError, read_shard, set_aside

DESIGN = ("frontier", "regressors", "estimator", "bootstrap", "resamples", "max_ratio", "seed")
GRID = ("null_model", "alternative", "scale", "n")
_CELL = ("experiment", *GRID, *DESIGN, "replications")
_FIGURE = ("test", "lambda", "alpha", "replications", "percent", "mc_se")
_BOUNDS = ("no_inefficiency_percent", "no_noise_percent", "shape_bound_percent")
_ADJUSTED = ("size_adjusted", "size_adjusted_se")
_RATE = ("experiment", "caption", *GRID, *_FIGURE, *_BOUNDS, *DESIGN, "compared", *_ADJUSTED)
_DIFFERENCE = ("test", "lambda", "other_test", "other_lambda", "alpha", "difference", "mc_se")
_ACCURACY = ("parameter", "truth", "bias", "rmse", "bias_se", "rmse_se")

Row = tuple[Any, ...]


class Summary(NamedTuple):
    rates: pd.DataFrame
    estimates: pd.DataFrame
    ranking: pd.DataFrame


def write_results(plan: Plan, folder: Path) -> None:
    with (
        atomic(folder / "differences.csv") as path,
        path.open("w", encoding="utf-8", newline="") as file,
    ):
        differences = csv.writer(file, lineterminator="\n")  # too many rows to hold in memory
        differences.writerow((*_CELL, *_DIFFERENCE))
        rates, estimates, ranking = summarize(plan, differences.writerows)
    shards = pd.DataFrame(
        [
            (f"{plan.root.name}/{s.path.as_posix()}", s.start, s.stop, s.fingerprint)
            for s in plan.shards
        ],
        columns=["path", "start", "stop", "fingerprint"],
    )
    with atomic(folder / "rejection_rates.parquet") as path:
        rates.to_parquet(path, index=False)
    frames = {
        "rejection_rates": rates,
        "estimates": estimates,
        "ranking": ranking,
        "shards": shards,
    }
    for name, frame in frames.items():
        with atomic(folder / f"{name}.csv") as path:
            frame.to_csv(path, index=False, lineterminator="\n")


def summarize(
    plan: Plan, differences: Callable[[Iterable[Row]], object] = lambda _: None
) -> Summary:
    """Evaluate every cell. The rows of `differences.csv` are handed on as they are found."""
    evaluator, ranking = Evaluator(plan), Ranking()
    rates: list[Row] = []
    estimates: list[Row] = []
    for experiment in plan.study.experiments:
        for case in experiment.cases:
            try:
                found = evaluator.evaluate(Entry(experiment.name, case), experiment.alphas)
            except DamagedShardError:
                raise _set_aside_all_damaged(plan) from None
            cell = case.cell
            place = (
                experiment.name,
                *(getattr(cell, key) for key in _CELL[1:-1]),
                experiment.replications,
            )
            rates += _rates(experiment, cell, found)
            differences((*place, *row) for row in _differences(found, experiment.alphas))
            if is_true_null(cell.null_model, cell.alternative):
                estimates += [(*place, *row) for row in _estimates(cell, found)]
            else:
                ranking.add(experiment.name, cell, found)
    return Summary(
        pd.DataFrame(rates, columns=_RATE).astype({"lambda": float}),
        pd.DataFrame(estimates, columns=[*_CELL, *_ACCURACY]),
        ranking.frame(),
    )


def _rates(experiment: Experiment, cell: Cell, found: Evaluation) -> Iterator[Row]:
    """Rows under the headings `_RATE`. As dictionaries they would take far more memory."""
    count, boundary = experiment.replications, found.replications["boundary"]
    flags = boundary == 1, boundary == 2, found.replications["shape_on_bound"]
    bounds = [100 * int(flag.sum()) / count for flag in flags]
    place = experiment.name, experiment.caption, *(getattr(cell, key) for key in GRID)
    design = *(getattr(cell, key) for key in DESIGN), experiment.compares(cell)
    for (column, alpha), rate in found.rates.items():
        figure = rate[0], found.decisions[column].standard_error(rate)
        power = found.adjusted.get((column, alpha))
        adjusted = (np.nan, np.nan) if power is None else (power[0], spread(power))
        yield (*place, *column, alpha, count, *figure, *bounds, *design, *adjusted)


def _differences(found: Evaluation, alphas: Iterable[float]) -> Iterator[Row]:
    """Each test less each later one. Both see the same resamples, so the error is paired."""
    for alpha in alphas:
        columns = [column for column, level in found.rates if level == alpha]
        rates = np.array([found.rates[column, alpha] for column in columns])
        for first, column in enumerate(columns, start=1):
            gaps = rates[first - 1] - rates[first:]
            for other, gap, error in zip(columns[first:], gaps[:, 0], spread(gaps), strict=True):
                yield (*column, *other, alpha, round(float(gap), 10), float(error))


def _estimates(cell: Cell, found: Evaluation) -> Iterator[Row]:
    for name, column, truth in [
        ("intercept", "intercept", 0.0),
        ("sigma_v", "sigma_v_hat", 1.0),
        ("scale", "scale_hat", cell.scale),
    ]:
        yield (name, truth, *accuracy(found.replications[column] - truth))


def _set_aside_all_damaged(plan: Plan) -> DamagedShardError:
    """Look through all the shards, so that one rerun mends them all."""
    listed = ""
    for shard in plan.shards:
        try:
            read_shard(plan.root, shard, ())
        except DamagedShardError as error:
            set_aside(plan.root / shard.path)
            listed += f"{error}; it is set aside.\n"
    return DamagedShardError(f"{listed}Run the same command again to recompute what is missing.")
