"""Fit a frontier where determinants give each row its own error distribution.

log(scale), log(sigma_v) and the mean of a truncated normal distribution can each be linear in
determinants. The noise is normal.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sfgof.core.distributions import Gamma, TruncatedNormal
from sfgof.core.estimators import Estimator
from sfgof.core.fits import NO_INEFFICIENCY, NO_NOISE, DeterminantFit, Fits, RowParameters
from sfgof.core.models import Model
from sfgof.core.row_distributions import has_negligible_inefficiency, row_density, row_logliks
from sfgof.numerics import Array, determinant_likelihood
from sfgof.numerics.determinant_likelihood import FRONTIER, MEAN, NOISE, SCALE, Penalty
from sfgof.numerics.likelihood import Bounds
from sfgof.numerics.regression import Line, Regressors, least_squares

INDICES = {"noise_on": NOISE, "scale_on": SCALE, "mean_on": MEAN}

# The penalised fit treats these as the standard deviations of normal priors about zero.
_SLOPE_PRIOR_SD = 2.0  # of a log scale, for a determinant with a standard deviation of one
_SHAPE_PRIOR_SD = 30.0
# The weight of the penalty on vanishing noise, once the frontier's slopes are fixed. With a free
# mean it also keeps the fit away from the exponential limit, so there it is smaller.
_SECOND_PENALTY, _SECOND_PENALTY_WITH_MEAN = 1.0, 0.2

_NOISE_SHARES = (0.4, 0.8, 0.05)  # of the variance, at the starts; the first is the default
_LEVELLING_STEP = 0.01  # after a last Newton step this long, the likelihood has no maximum
_CLEARLY_HIGHER = 1.92  # in log-likelihood: a likelihood-ratio test at the 5% level


def can_fit(model: Model) -> bool:
    """Return whether determinants can be fitted: the model's density needs a closed form."""
    u = model.u(np.nan)
    is_fixed_gamma = isinstance(u, Gamma) and not model.free_shape
    return model.noise.is_normal and (is_fixed_gamma or isinstance(u, TruncatedNormal))


def fit_with_determinants(
    estimator: Estimator,
    model: Model,
    y: Array,
    regressors: Regressors,
    determinants: Mapping[str, Regressors],
    bounds: Bounds,
) -> Fits:
    """Fit by maximum likelihood or, for any other estimator, by the penalised likelihood."""
    if "mean_on" in determinants and not model.free_shape:
        # The other model of an LR test, if it has no mean to vary, gets those determinants
        # in its scale.
        others = dict(determinants)
        determinants = {"scale_on": Regressors.of(others.pop("mean_on").X)} | others
    search = _Search(model, least_squares(y, regressors), regressors, determinants)
    if estimator.maximizes_over_slopes:
        return search.fits(search.maximize_multistart(), bounds)
    return search.fits(search.maximize_penalised(), bounds)


class _Maximum(NamedTuple):
    """A maximum holds the point that a search has found for each sample."""

    theta: Array
    last_step: Array  # see `determinant_likelihood.maximize_locally`
    ignored_loglik_gain: Array  # see `DeterminantFit`


@dataclass(frozen=True)
class _Search:
    """A search maximises the likelihood of the least-squares residuals, whose variance is one."""

    model: Model
    line: Line
    regressors: Regressors
    determinants: Mapping[str, Regressors]

    @cached_property
    def bases(self) -> dict[int, Regressors]:
        """Return the regressors of each index: the frontier, the two log scales and any mean."""
        constant = Regressors.none(self.line.residuals.shape[1])
        bases = {FRONTIER: self.regressors, NOISE: constant, SCALE: constant}
        if self.model.free_shape:
            bases[MEAN] = constant
        return bases | {INDICES[key]: z for key, z in self.determinants.items()}

    @cached_property
    def index_of(self) -> Array:
        """Return the index that each parameter belongs to."""
        return np.repeat(list(self.bases), [z.size for z in self.bases.values()])

    @cached_property
    def is_slope(self) -> Array:
        """Return whether each parameter is a slope, and not an intercept."""
        return np.concatenate([np.arange(z.size) >= z.size - z.count for z in self.bases.values()])

    @cached_property
    def columns(self) -> Array:
        """Return the regressor of each parameter."""
        samples = max(len(z.basis) for z in self.bases.values())
        blocks = (
            np.broadcast_to(z.basis, (samples, *z.basis.shape[1:])) for z in self.bases.values()
        )
        return np.ascontiguousarray(np.concatenate(list(blocks), axis=1))

    def start(self, noise_share: float, shape: float = 0.0) -> Array:
        """Return starting parameters without slopes that match the residuals' mean and variance."""
        mean_u, variance_u = self.model.u(shape).cumulants[:2]
        scale = np.sqrt((1 - noise_share) / variance_u)
        intercepts = np.array(
            [scale * mean_u, np.log(noise_share) / 2, np.log(scale), shape * scale]
        )
        return np.where(self.is_slope, 0.0, intercepts[self.index_of])

    def maximize_from(self, start: Array, penalty: Penalty) -> tuple[Array, Array, Array]:
        """Run Newton's method for each sample from the same starting parameters."""
        y = self.line.residuals
        starts = np.tile(start, (len(y), 1))
        return determinant_likelihood.maximize_locally(
            row_density(self.model), penalty, self.index_of, self.columns, y, starts
        )

    def maximize_penalised(self) -> _Maximum:
        """Find the penalised fit: first the frontier's slopes under a penalty, then the rest."""
        first = self.maximize_from(self.start(_NOISE_SHARES[0]), self.penalty(self.is_slope.sum()))
        theta, _, first_step = first
        is_fixed = self.is_slope & (self.index_of == FRONTIER)
        residuals = self.line.residuals - self.index(theta * is_fixed, FRONTIER)
        line = self.line._replace(residuals=residuals)
        rest = replace(self, line=line, regressors=Regressors.none(residuals.shape[1]))
        weight = _SECOND_PENALTY_WITH_MEAN if self.model.free_shape else _SECOND_PENALTY
        second = rest.maximize_from(rest.start(_NOISE_SHARES[0]), rest.penalty(weight))
        theta[:, ~is_fixed], _, second_step = second
        last_step = np.where(np.isnan(first_step), np.nan, second_step)
        return _Maximum(theta, last_step, np.zeros(len(theta)))

    def penalty(self, on_noise: float) -> Penalty:
        """Return the penalty with this weight on vanishing noise, and with the normal priors."""
        is_log_slope = self.is_slope & np.isin(self.index_of, (NOISE, SCALE))
        return Penalty(float(on_noise), 1 / _SHAPE_PRIOR_SD**2, is_log_slope / _SLOPE_PRIOR_SD**2)

    def maximize_multistart(self) -> _Maximum:
        """Return the best of the local maxima that are reached from many starting points.

        One without noise must be clearly higher than any with noise, because a maximum with noise
        is what other software reports.
        """
        no_penalty = Penalty(0.0, 0.0, np.zeros(len(self.index_of)))
        maxima = [self.maximize_from(start, no_penalty) for start in self.starts()]
        thetas, values, last_steps = map(np.array, zip(*maxima, strict=True))
        scores = values - _CLEARLY_HIGHER * np.array([self.lacks_noise(t) for t in thetas])
        # Among those that differ by rounding only, the earliest start wins.
        winner = (scores >= scores.max(axis=0) - 1e-7).argmax(axis=0)
        best = winner, np.arange(len(winner))
        return _Maximum(thetas[best], last_steps[best], values.max(axis=0) - values[best])

    def starts(self) -> Iterator[Array]:
        """Yield starting points without slopes, then with one determinant's slope far from zero."""
        for share in _NOISE_SHARES:
            for shape in (0.0, 2.0, -2.0) if self.model.free_shape else (0.0,):
                yield self.start(share, shape)
        for position in np.flatnonzero(self.is_slope & (self.index_of != FRONTIER)):
            for slope in -1.5, 1.5:
                start = self.start(_NOISE_SHARES[1])
                start[position] = slope
                yield start

    def index(self, theta: Array, which: int) -> Array:
        """Return one linear index of each row, as (samples, n), or (samples, 1) if constant."""
        return self.bases[which].fitted(theta[:, self.index_of == which])

    def lacks_noise(self, theta: Array) -> Array:
        """Return whether the noise of some row is at its soft lower bound."""
        log_noise = self.index(theta, NOISE)
        rho = log_noise - self.index(theta, SCALE)
        relative = rho.min(axis=1) < determinant_likelihood.MIN_RHO + 1
        absolute = log_noise.min(axis=1) < determinant_likelihood.MIN_LOG_NOISE + 1
        return np.asarray(relative | absolute)

    def weights_in_units_of_y(self, theta: Array) -> dict[int, Array]:
        """Return the weights of each index's basis, rescaled from the residuals' units to y's."""
        spread = self.line.spread[:, None]
        weights = {which: theta[:, self.index_of == which] for which in self.bases}
        for which in FRONTIER, MEAN:
            if which in weights:
                weights[which] *= spread
        for which in NOISE, SCALE:
            weights[which][:, :1] += np.log(spread)
        return weights

    def fits(self, maximum: _Maximum, bounds: Bounds) -> Fits:
        """Convert a maximum to fits in the units of y, and flag those on a boundary."""
        model, spread = self.model, self.line.spread[:, None]
        theta = np.where(np.isnan(maximum.last_step)[:, None], np.nan, maximum.theta)
        weights = self.weights_in_units_of_y(theta)
        indices = {which: z.fitted(weights[which]) for which, z in self.bases.items()}
        residuals = spread * self.line.residuals - indices[FRONTIER]
        sigma_v, scale = np.exp(weights[NOISE][:, 0]), np.exp(weights[SCALE][:, 0])
        shape = np.full(len(theta), model.inefficiency.shape)
        parameters = RowParameters(np.exp(indices[NOISE]), np.exp(indices[SCALE]), shape[:, None])
        if model.free_shape:
            shape = indices[MEAN].mean(axis=1) / scale
            parameters = parameters._replace(shape=indices[MEAN] / parameters.scale)

        is_negligible = has_negligible_inefficiency(model, parameters, np.exp(bounds.high))
        at_bound = (indices[NOISE] - indices[SCALE]).max(
            axis=1
        ) > determinant_likelihood.MAX_RHO - 1
        shape_at_bound = np.abs(parameters.shape).max(axis=1) > determinant_likelihood.MAX_SHAPE - 1
        has_no_maximum = (maximum.last_step > _LEVELLING_STEP) | at_bound | shape_at_bound
        vanishes = is_negligible.all(axis=1) | (has_no_maximum & is_negligible.any(axis=1))
        boundary = np.select([self.lacks_noise(theta), vanishes], [NO_NOISE, NO_INEFFICIENCY])
        of_determinants = {key: weights[INDICES[key]] for key in self.determinants}
        loglik = row_logliks(model, residuals, parameters).sum(axis=1)
        return Fits(
            model=model,
            weights=self.line.weights + weights[FRONTIER],
            residuals=residuals,
            sigma_v=sigma_v,
            scale=scale,
            ratio=sigma_v / scale,
            shape=shape,
            boundary=boundary.astype(np.int8),
            shape_on_bound=shape_at_bound,
            determinant_fit=DeterminantFit(
                parameters, of_determinants, loglik, maximum.ignored_loglik_gain
            ),
        )
