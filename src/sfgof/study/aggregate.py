"""From shards to rejection rates, with one cell in memory at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sfgof.core.laws import Array
from sfgof.core.rates import full_rates, warp_rates
from sfgof.study.cells import Cell
from sfgof.study.files import atomic
from sfgof.study.plan import Piece, Plan
from sfgof.study.settings import Experiment
from sfgof.study.shards import FLAGS, STATISTICS, DamagedShardError, read_shard, set_aside

DESIGN = ("frontier", "regressors", "estimator", "bootstrap", "resamples", "max_ratio", "seed")


def rejection_rates(plan: Plan) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    damaged = []
    for experiment in plan.study.experiments:
        for cell in experiment.cells:
            parts = []
            for piece in plan.pieces[experiment.name, cell]:
                try:
                    parts.append(_read(plan.root, piece, experiment))
                except DamagedShardError as error:  # go on, so that one rerun mends them all
                    damaged.append((plan.root / piece.shard.path, error))
            if not damaged:
                joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
                rows += _rows(experiment, cell, joined)
    if damaged:
        for path in dict(damaged):
            set_aside(path)
        listed = "".join(f"{error}; it is set aside.\n" for error in dict(damaged).values())
        raise DamagedShardError(f"{listed}Run the same command again to recompute what is missing.")
    return pd.DataFrame(rows).astype({"lambda": float})


def write_rates(plan: Plan, folder: Path) -> None:
    """Write the rates, and the list of the shards behind them."""
    rates = rejection_rates(plan)
    shards = pd.DataFrame(
        {
            "path": f"{plan.root.name}/{shard.path.as_posix()}",
            "start": shard.start,
            "stop": shard.stop,
            "fingerprint": shard.fingerprint,
        }
        for shard in plan.shards
    )
    with atomic(folder / "rejection_rates.parquet") as path:
        rates.to_parquet(path, index=False)
    for name, frame in ("rejection_rates", rates), ("shards", shards):
        with atomic(folder / f"{name}.csv") as path:
            frame.to_csv(path, index=False, lineterminator="\n")


def _read(root: Path, piece: Piece, experiment: Experiment) -> dict[str, Array]:
    shard = piece.shard
    arrays = read_shard(root, shard)
    rows = slice(piece.start - shard.start, piece.stop - shard.start)
    columns = [shard.columns.index(column) for column in experiment.columns]
    return {key: a[rows, columns] if key in STATISTICS else a[rows] for key, a in arrays.items()}


def _rows(experiment: Experiment, cell: Cell, arrays: dict[str, Array]) -> Iterator[dict[str, Any]]:
    statistic, bootstrap_statistic, pvalue = (
        dict(zip(experiment.columns, arrays[name].T, strict=True)) for name in STATISTICS
    )
    if cell.full:
        rates = full_rates(experiment.procedure, pvalue, experiment.alphas)
    else:
        rates = warp_rates(experiment.procedure, statistic, bootstrap_statistic, experiment.alphas)
    count = experiment.replications
    shares = {f"{flag}_percent": 100 * int(arrays[flag].sum()) / count for flag in FLAGS}
    order = experiment.procedure.reported.index
    for rate in sorted(rates, key=lambda rate: (order(rate.column), rate.alpha)):
        yield {
            "experiment": experiment.name,
            "caption": experiment.caption,
            "null_model": cell.null_model,
            "alternative": cell.alternative,
            "scale": cell.scale,
            "n": cell.n,
            "test": rate.column.test,
            "lambda": rate.column.lam,
            "alpha": rate.alpha,
            "replications": count,
            "percent": rate.percent,
            "mc_se": rate.mc_se,
            **shares,
            **{key: getattr(cell, key) for key in DESIGN},
            "compared": experiment.compared,
        }
