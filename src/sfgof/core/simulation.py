"""Monte Carlo replications of one cell, at warp speed or with the full bootstrap."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sfgof.core.bootstrap import Tested, batches, fit_and_test, resample
from sfgof.core.laws import Array
from sfgof.core.models import Model
from sfgof.core.procedure import Column, Procedure
from sfgof.core.pvalues import bootstrap_test
from sfgof.core.regression import Regressors
from sfgof.core.streams import Streams


@dataclass(frozen=True)
class Replications:
    """One row for each replication. With the full bootstrap, the first resample is the one kept."""

    columns: tuple[Column, ...]
    statistic: Array
    bootstrap_statistic: Array
    pvalue: Array  # NaN at warp speed
    estimates: dict[str, Array]
    boundary: Array
    bootstrap_boundary: Array
    shape_on_bound: Array


def simulate(
    procedure: Procedure,
    truth: Model,
    *,
    scale: float,
    n: int,
    regressors: int,
    seed: int,
    indices: range,
    resamples: int | None,
) -> Replications:
    """Run the replications with these indices; no `resamples` means warp speed.

    The samples depend on the truth and not on the procedure, so procedures that are compared
    see the same ones.
    """
    procedure.check_size(n, regressors)
    streams = Streams(f"{int(seed)}|{truth.name}|{float(scale)!r}|{n}|{regressors}")
    cell = _Cell(procedure, truth, scale, n, regressors, streams)
    parts = [cell.replicate(batch, resamples) for batch in batches(indices, n * (1 + regressors))]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    estimates = {
        name: joined.pop(name) for name in ("intercept", "sigma_v_hat", "scale_hat", "shape_hat")
    }
    return Replications(procedure.stored(resamples is not None), estimates=estimates, **joined)


@dataclass(frozen=True)
class _Cell:
    procedure: Procedure
    truth: Model
    scale: float
    n: int
    regressors: int
    streams: Streams

    def replicate(self, batch: range, resamples: int | None) -> dict[str, Any]:
        y, X = self.draw(batch)
        regressors = Regressors.of(X)
        sample = fit_and_test(
            self.procedure, y, regressors, lambda row: f"replication {batch[row]}"
        )
        if resamples is None:
            draws = [(row, 0) for row in range(len(batch))]
            first = self.bootstrap(sample, batch, regressors, draws)
            statistic, bootstrap_statistic = sample.statistics, first.statistics
            pvalue, bootstrap_boundary = np.full_like(statistic, np.nan), first.fits.boundary
        else:
            rows = (
                self.full_bootstrap(sample, batch, X, row, resamples) for row in range(len(batch))
            )
            statistic, bootstrap_statistic, pvalue, bootstrap_boundary = map(
                np.array, zip(*rows, strict=True)
            )
        fits = sample.fits
        return {
            "statistic": statistic,
            "bootstrap_statistic": bootstrap_statistic,
            "pvalue": pvalue,
            "intercept": self.procedure.sign * regressors.coefficients(fits.weights)[:, 0],
            "sigma_v_hat": fits.sigma_v,
            "scale_hat": fits.scale,
            "shape_hat": fits.shape,
            "boundary": fits.boundary,
            "bootstrap_boundary": bootstrap_boundary,
            "shape_on_bound": fits.shape_on_bound,
        }

    def draw(self, batch: range) -> tuple[Array, Array]:
        """Step B1. The true frontier is zero, since no test depends on where it lies.

        A cost sample is the mirror image of this one, and its fit would mirror it back.
        """
        y = np.empty((len(batch), self.n))
        X = np.empty((len(batch) if self.regressors else 1, self.n, self.regressors))
        for row, index in enumerate(batch):
            rng = self.streams.at(index)
            y[row] = self.truth.draw(rng, self.n, 1.0, self.scale)
            if self.regressors:
                rng.standard_normal(out=X[row])
        return y, X

    def bootstrap(
        self, sample: Tested, batch: range, regressors: Regressors, draws: list[tuple[int, int]]
    ) -> Tested:
        """Steps B3 to B6 for pairs of a row of the batch and the number of a resample."""
        generators = ((row, self.streams.at(batch[row], number)) for row, number in draws)
        return fit_and_test(
            self.procedure,
            resample(self.procedure.null, sample.fits, generators),
            regressors,
            lambda at: f"resample {draws[at][1]} of replication {batch[draws[at][0]]}",
        )

    def full_bootstrap(
        self, sample: Tested, batch: range, X: Array, row: int, resamples: int
    ) -> tuple[Array, Array, Array, np.int8]:
        regressors = Regressors.of(X[row : row + 1] if self.regressors else X)
        values, boundaries = [sample.statistics[row : row + 1]], []
        for numbers in batches(range(resamples), self.n):
            tested = self.bootstrap(sample, batch, regressors, [(row, b) for b in numbers])
            values.append(tested.statistics)
            boundaries.append(tested.fits.boundary[0])
        statistics, pvalues = bootstrap_test(self.procedure, np.concatenate(values))
        return statistics[0], statistics[1], pvalues, boundaries[0]
