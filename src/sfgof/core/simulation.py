"""Monte Carlo replications of one cell, at warp speed or with the full bootstrap."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sfgof.core.bootstrap import Tested, batches, fit_and_test, fit_resamples, resample
from sfgof.core.laws import Array, Normal
from sfgof.core.models import Model
from sfgof.core.procedure import Column, Procedure
from sfgof.core.pvalues import bootstrap_test
from sfgof.core.regression import Regressors
from sfgof.core.streams import draw_rows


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
    name = f"{int(seed)}|{truth.name}|{float(scale)!r}|{n}|{regressors}"
    cell = _Cell(procedure, truth, scale, n, regressors, name)
    parts = [cell.replicate(batch, resamples) for batch in batches(indices, n, regressors)]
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
    name: str  # of its random streams

    def replicate(self, batch: range, resamples: int | None) -> dict[str, Any]:
        y, X = self.draw(batch)
        regressors = Regressors.of(X)
        sample = fit_and_test(
            self.procedure, y, regressors, lambda row: f"replication {batch[row]}"
        )
        if resamples is None:
            null, name = self.procedure.null, f"{self.name}|warp"
            y = resample(null, sample.fits, np.arange(len(batch)), name, batch)
            first = fit_and_test(
                self.procedure,
                y,
                regressors,
                lambda row: f"the resample of replication {batch[row]}",
            )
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
        v = draw_rows(self.truth.noise, f"{self.name}|v", batch, self.n)
        u = draw_rows(self.truth.inefficiency, f"{self.name}|u", batch, self.n)
        X = np.empty((1, self.n, 0))
        if self.regressors:
            X = draw_rows(Normal(), f"{self.name}|X", batch, self.n * self.regressors)
        return v - self.scale * u, X.reshape(len(X), self.n, self.regressors)

    def full_bootstrap(
        self, sample: Tested, batch: range, X: Array, row: int, resamples: int
    ) -> tuple[Array, Array, Array, np.int8]:
        regressors = Regressors.of(X[row : row + 1] if self.regressors else X)
        name, label = f"{self.name}|full {batch[row]}", f"replication {batch[row]}"
        values, boundaries = [sample.statistics[row : row + 1]], []
        for numbers in batches(range(resamples), self.n):
            tested = fit_resamples(
                self.procedure, sample.fits, row, regressors, name, numbers, label
            )
            values.append(tested.statistics)
            boundaries.append(tested.fits.boundary[0])
        statistics, pvalues = bootstrap_test(self.procedure, np.concatenate(values))
        return statistics[0], statistics[1], pvalues, boundaries[0]
