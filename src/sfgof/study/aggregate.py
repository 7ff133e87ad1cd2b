"""From shards to rejection rates, with one cell in memory at a time."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sfgof.core.rates import ByPValue, Decisions, warp_decisions
from sfgof.core.simulation import Replications, joined
from sfgof.core.statistics import Column
from sfgof.numerics.resampling import blocks_of_counts
from sfgof.study.cases import Case
from sfgof.study.files import atomic
from sfgof.study.plan import Piece, Plan
from sfgof.study.settings import Experiment
from sfgof.study.shards import STATISTICS, DamagedShardError, read_shard, set_aside

DESIGN = ("frontier", "regressors", "estimator", "bootstrap", "resamples", "max_ratio", "seed")


def rejection_rates(plan: Plan) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    damaged = []
    for experiment in plan.study.experiments:
        for case in experiment.cases:
            parts = []
            for piece in plan.pieces[experiment.name, case.cell]:
                try:
                    parts.append(_read(plan.root, piece, case))
                except DamagedShardError as error:  # go on, so that one rerun mends them all
                    damaged.append((plan.root / piece.shard.path, error))
            if not damaged:
                rows += _rows(experiment, case, joined(parts))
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


def _read(root: Path, piece: Piece, case: Case) -> Replications:
    rows = slice(piece.start - piece.shard.start, piece.stop - piece.shard.start)
    return {key: array[rows] for key, array in read_shard(root, piece.shard, case.columns).items()}


def _decisions(case: Case, found: Replications) -> dict[Column, Decisions]:
    statistic, bootstrap, pvalue = (
        dict(zip(case.columns, found[name].T, strict=True)) for name in STATISTICS
    )
    if case.cell.warp:
        return warp_decisions(case.procedure, statistic, bootstrap)
    return {column: ByPValue(pvalue[column]) for column in case.procedure.reported}


def _rows(experiment: Experiment, case: Case, found: Replications) -> Iterator[dict[str, Any]]:
    cell, count = case.cell, experiment.replications
    flags = found["boundary"] == 1, found["boundary"] == 2, found["shape_on_bound"]
    names = "no_inefficiency_percent", "no_noise_percent", "shape_bound_percent"
    shares = {name: 100 * int(flag.sum()) / count for name, flag in zip(names, flags, strict=True)}
    for (column, test), alpha in product(_decisions(case, found).items(), experiment.alphas):
        rate = np.concatenate([test.percent(alpha, counts) for counts in blocks_of_counts(count)])
        yield {
            "experiment": experiment.name,
            "caption": experiment.caption,
            "null_model": cell.null_model,
            "alternative": cell.alternative,
            "scale": cell.scale,
            "n": cell.n,
            "test": column.test,
            "lambda": column.lam,
            "alpha": alpha,
            "replications": count,
            "percent": rate[0],
            "mc_se": test.standard_error(rate),
            **shares,
            **{key: getattr(cell, key) for key in DESIGN},
            "compared": experiment.compared,
        }
