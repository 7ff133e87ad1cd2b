"""Simulate the Monte Carlo replications of one cell."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from sfgof.core.bootstrap import (
    TestedBatch,
    apply_tests,
    bootstrap_test,
    fit_null,
    resample,
    resample_one,
    with_returned_pvalues,
)
from sfgof.core.designs import Design, Drawn, Draws, independent
from sfgof.core.distributions import Normal
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.statistics import Batch
from sfgof.core.structure import NO_STRUCTURE, Structure
from sfgof.numerics import Array
from sfgof.numerics.regression import Regressors
from sfgof.numerics.streams import batches, draw_rows
from sfgof.utils.sample_names import Label, SampleName, naming_rows

# One row for each replication, under the names of a shard's columns. The statistics and p-values
# have a column for each of `procedure.stored`.
Replications: TypeAlias = dict[str, Array]
STATISTICS = ("statistic", "bootstrap_statistic", "pvalue")

# Where critical values come from: one resample for each replication (warp speed), many for each,
# or none and the asymptotic distribution.
BootstrapMethod: TypeAlias = Literal["warp", "full", "none"]


@dataclass(frozen=True)
class Population:
    """A population says how samples are drawn.

    They depend on nothing else, so all procedures see the same ones.
    """

    truth: Model
    scale: float
    n: int
    regressors: int
    seed: int
    fixed_X: Array | None = None  # in place of standard normal regressors, drawn anew each time
    design: Design = independent
    design_known: bool = True  # the tests allow for the design's determinants and clusters
    # Names the random streams in place of the true model and the scale. Set it if those are
    # estimates, whose last digits differ between processors.
    name: str = ""
    where: Callable[[SampleName], str] | None = None  # says how a user gets a sample's data
    unit: float = 1.0  # the scale at which u is multiplied by one; it changes no random number

    @property
    def streams(self) -> str:
        """Return the name that seeds its random streams."""
        name = self.name or f"{self.truth.name}|{float(self.scale)!r}"
        return f"{self.seed}|{name}|{self.n}|{self.regressors}"

    @property
    def warp_streams(self) -> str:
        """Return the name that seeds the warp-speed resamples, numbered as their replications."""
        return f"{self.streams}|warp"

    def full_streams(self, index: int) -> str:
        """Return the name that seeds one replication's resamples in the full bootstrap."""
        return f"{self.streams}|full {index}"

    def label(self, indices: range) -> Label:
        """Return a function that names the sample in each row of these replications."""
        streams = self.streams
        return lambda row: SampleName(streams, indices[row], where=self.where)

    def draw(self, indices: range) -> Drawn:
        """Draw y, X and any structure (step B1). The true frontier is zero."""
        with naming_rows(self.label(indices)):
            draws = self.draw_components(indices)
            return {"X": draws.X} | self.design.apply(draws, *self.design.parameters)

    def draw_components(self, indices: range) -> Draws:
        """Draw v, u and X, from which the design makes the samples."""
        v = draw_rows(self.truth.noise, f"{self.streams}|v", indices, self.n)
        u = draw_rows(self.truth.inefficiency, f"{self.streams}|u", indices, self.n)
        X = self._draw_regressors(indices)
        return Draws(v, self.scale / self.unit * u, X, f"{self.streams}|design", indices)

    def _draw_regressors(self, indices: range) -> Array:
        """Draw one matrix for each replication, or return a single one if all have the same."""
        if self.fixed_X is not None:
            return self.fixed_X.reshape(1, self.n, self.regressors)
        if not self.regressors:
            return np.empty((1, self.n, 0))
        X = draw_rows(Normal(), f"{self.streams}|X", indices, self.n * self.regressors)
        return X.reshape(len(indices), self.n, self.regressors)


def simulate(
    procedure: Procedure,
    population: Population,
    indices: range,
    bootstrap: BootstrapMethod = "warp",
    resamples: int = 199,
) -> Replications:
    """Simulate the replications with these numbers. Only the full bootstrap uses `resamples`."""
    work = batches(indices, population.n, population.regressors)
    return concatenate_replications(
        _replicate(procedure, population, batch, bootstrap, resamples) for batch in work
    )


def concatenate_replications(parts: Iterable[Replications]) -> Replications:
    """Join the replications of all parts, in order."""
    first, *others = parts
    return {key: np.concatenate([part[key] for part in (first, *others)]) for key in first}


def fitted_samples(procedure: Procedure, population: Population, batch: range) -> Batch:
    """Draw the samples of some replications, and fit the null to each."""
    drawn = population.draw(batch)  # a cost sample is its mirror image, and is mirrored back
    structure = Structure.of(drawn) if population.design_known else NO_STRUCTURE
    regressors, label = Regressors.of(drawn["X"]), population.label(batch)
    return fit_null(procedure, drawn["y"], regressors, label, structure)


def _replicate(
    procedure: Procedure,
    population: Population,
    batch: range,
    bootstrap: BootstrapMethod,
    resamples: int,
) -> Replications:
    """Draw, fit and test one batch of replications."""
    sample = fitted_samples(procedure, population, batch)
    tested, fits = apply_tests(procedure, sample), sample.fits
    if bootstrap == "none" or not procedure.needs_resamples:
        outcome = _without_resamples(procedure, tested)
    elif bootstrap == "warp":
        outcome = _warp_bootstrap(procedure, tested, population.warp_streams, batch)
    else:
        outcome = concatenate_replications(
            _full_bootstrap(procedure, tested, row, population.full_streams(index), resamples)
            for row, index in enumerate(batch)
        )
    coefficients = sample.regressors.coefficients(fits.weights)
    slopes = coefficients[:, 1:] if sample.regressors.count else np.full((len(batch), 1), np.nan)
    return outcome | {
        "intercept": procedure.sign * coefficients[:, 0],
        "slopes_mse": np.square(slopes).mean(axis=1),
        "sigma_v_hat": fits.sigma_v,
        "scale_hat": fits.scale,
        "shape_hat": fits.shape,
        "boundary": fits.boundary,
        "shape_on_bound": fits.shape_on_bound,
    }


def _warp_bootstrap(
    procedure: Procedure, tested: TestedBatch, streams: str, batch: range
) -> Replications:
    """Test one resample for each replication (step B7). The p-values must wait for all of them."""
    sample, rows = tested.sample, np.arange(len(batch))

    def label(row: int) -> SampleName:
        return sample.label(row)._replace(resample=0, warp=True)

    resampled = resample(procedure, sample, rows, streams, batch, label)
    pending = np.full_like(tested.statistics, np.nan)
    return {
        "statistic": tested.statistics,
        "bootstrap_statistic": resampled.statistics,
        "pvalue": with_returned_pvalues(procedure, tested.statistics, pending),
        "bootstrap_boundary": resampled.sample.fits.boundary,
    }


def _without_resamples(procedure: Procedure, tested: TestedBatch) -> Replications:
    """Take the p-values from the asymptotic distributions, or as the tests returned them."""
    pairs = zip(procedure.computed.values(), tested.statistics.T, strict=True)
    return {
        "statistic": tested.statistics,
        "bootstrap_statistic": np.full_like(tested.statistics, np.nan),
        "pvalue": np.column_stack(
            [(test.asymptotic_pvalues or test.returned_pvalues)(x) for test, x in pairs]
        ),
        "bootstrap_boundary": np.zeros_like(tested.sample.fits.boundary),
    }


def _full_bootstrap(
    procedure: Procedure, tested: TestedBatch, row: int, streams: str, resamples: int
) -> Replications:
    """Run the full bootstrap for one replication. Only the first resample's results are kept."""
    values, boundaries = [tested.statistics[[row]]], []
    for numbers in batches(range(resamples), tested.sample.y.shape[1]):
        resampled = resample_one(procedure, tested.sample, row, streams, numbers)
        values.append(resampled.statistics)
        boundaries.append(resampled.sample.fits.boundary[:1])
    statistics, pvalues = bootstrap_test(procedure, np.concatenate(values))
    return {
        "statistic": statistics[:1],
        "bootstrap_statistic": statistics[1:2],
        "pvalue": pvalues[None],
        "bootstrap_boundary": boundaries[0],
    }
