"""The fit where determinants give each row its own law.

log(scale), log(sigma_v) and the mean of a truncated normal law can each be linear in determinants.
The noise is normal.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sfgof.core.distributions import Gamma, TruncatedNormal
from sfgof.core.estimators import Estimator
from sfgof.core.fits import NO_INEFFICIENCY, NO_NOISE, Determined, Fits, RowParameters
from sfgof.core.models import Model
from sfgof.core.row_distributions import faint_rows, row_density, row_logliks
from sfgof.numerics import Array, varying
from sfgof.numerics.likelihood import Bounds
from sfgof.numerics.regression import Line, Regressors, least_squares
from sfgof.numerics.varying import FRONTIER, MEAN, NOISE, SCALE, Penalty

INDICES = {"noise_on": NOISE, "scale_on": SCALE, "mean_on": MEAN}

# The penalised fit treats these as the standard deviations of normal priors about zero.
_PRIOR_OF_SLOPE = 2.0  # of a log scale, for a determinant with a standard deviation of one
_PRIOR_OF_SHAPE = 30.0
# The weight of the penalty on vanishing noise, once the frontier's slopes are held. With a free
# mean it also holds the fit back from the exponential limit, so there it is lighter.
_LAST_PENALTY, _LAST_PENALTY_WITH_MEAN = 1.0, 0.2

_NOISE_SHARES = (0.4, 0.8, 0.05)  # of the variance, in the starting points; the first is usual
_LEVELLING_STEP = 0.01  # after a last Newton step this long, the likelihood has no peak
_CLEARLY_HIGHER = 1.92  # in log-likelihood: a likelihood-ratio test at the 5% level


def can_fit(model: Model) -> bool:
    """Whether the model's density has a closed form for any scales of a row."""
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
    """The fit by maximum likelihood or, for any other estimator, by the penalised likelihood."""
    if "mean_on" in determinants and not model.free_shape:
        # A rival model that has no mean to vary gets those determinants in its scale.
        others = dict(determinants)
        determinants = {"scale_on": Regressors.of(others.pop("mean_on").X)} | others
    search = _Search(model, least_squares(y, regressors), regressors, determinants)
    peak = search.highest() if estimator.fits_slopes_too else search.penalised()
    return search.fits(peak, bounds)


class _Peak(NamedTuple):
    """The maximum that a search has found for each sample."""

    theta: Array
    last_step: Array  # see `varying.climb`
    passed_over: Array  # see `Determined`


@dataclass(frozen=True)
class _Search:
    """The search for the maximum, on the least-squares residuals, whose variance is one."""

    model: Model
    line: Line
    regressors: Regressors
    determinants: Mapping[str, Regressors]

    @cached_property
    def bases(self) -> dict[int, Regressors]:
        """The regressors of each index: the frontier, the two log scales and any mean."""
        constant = Regressors.none(self.line.residuals.shape[1])
        bases = {FRONTIER: self.regressors, NOISE: constant, SCALE: constant}
        if self.model.free_shape:
            bases[MEAN] = constant
        return bases | {INDICES[key]: z for key, z in self.determinants.items()}

    @cached_property
    def owner(self) -> Array:
        """The index that each parameter belongs to."""
        return np.repeat(list(self.bases), [z.size for z in self.bases.values()])

    @cached_property
    def is_slope(self) -> Array:
        """Whether each parameter is a slope, and not an intercept."""
        return np.concatenate([np.arange(z.size) >= z.size - z.count for z in self.bases.values()])

    @cached_property
    def columns(self) -> Array:
        """The regressor of each parameter."""
        samples = max(len(z.basis) for z in self.bases.values())
        each = (
            np.broadcast_to(z.basis, (samples, *z.basis.shape[1:])) for z in self.bases.values()
        )
        return np.ascontiguousarray(np.concatenate(list(each), axis=1))

    def start(self, noise_share: float, shape: float = 0.0) -> Array:
        """The parameters at which all rows have one law, and the residuals' two moments are met."""
        mean_u, variance_u = self.model.u(shape).cumulants[:2]
        scale = np.sqrt((1 - noise_share) / variance_u)
        intercepts = np.array(
            [scale * mean_u, np.log(noise_share) / 2, np.log(scale), shape * scale]
        )
        return np.where(self.is_slope, 0.0, intercepts[self.owner])

    def climb(self, start: Array, penalty: Penalty) -> tuple[Array, Array, Array]:
        y = self.line.residuals
        starts = np.tile(start, (len(y), 1))
        return varying.climb(row_density(self.model), penalty, self.owner, self.columns, y, starts)

    def penalised(self) -> _Peak:
        """The penalised fit: first the frontier's slopes under a penalty, then the rest."""
        first = self.climb(self.start(_NOISE_SHARES[0]), self.penalty(self.is_slope.sum()))
        theta, _, first_step = first
        is_held = self.is_slope & (self.owner == FRONTIER)
        residuals = self.line.residuals - self.index(theta * is_held, FRONTIER)
        line = self.line._replace(residuals=residuals)
        rest = replace(self, line=line, regressors=Regressors.none(residuals.shape[1]))
        weight = _LAST_PENALTY_WITH_MEAN if self.model.free_shape else _LAST_PENALTY
        second = rest.climb(rest.start(_NOISE_SHARES[0]), rest.penalty(weight))
        theta[:, ~is_held], _, second_step = second
        last_step = np.where(np.isnan(first_step), np.nan, second_step)
        return _Peak(theta, last_step, np.zeros(len(theta)))

    def penalty(self, on_noise: float) -> Penalty:
        """The penalty with this weight on vanishing noise, and the priors above."""
        is_log_slope = self.is_slope & np.isin(self.owner, (NOISE, SCALE))
        return Penalty(float(on_noise), 1 / _PRIOR_OF_SHAPE**2, is_log_slope / _PRIOR_OF_SLOPE**2)

    def highest(self) -> _Peak:
        """The best of the maxima that are reached from many starting points.

        One without noise must be clearly higher than any with noise, which is what others report.
        """
        none = Penalty(0.0, 0.0, np.zeros(len(self.owner)))
        climbs = [self.climb(start, none) for start in self.starts()]
        thetas, values, last_steps = map(np.array, zip(*climbs, strict=True))
        merits = values - _CLEARLY_HIGHER * np.array([self.lacks_noise(t) for t in thetas])
        # Among those that differ by rounding only, the earliest start wins.
        winner = (merits >= merits.max(axis=0) - 1e-7).argmax(axis=0)
        best = winner, np.arange(len(winner))
        return _Peak(thetas[best], last_steps[best], values.max(axis=0) - values[best])

    def starts(self) -> Iterator[Array]:
        """Starting points without slopes, then with one determinant's slope far from zero."""
        for share in _NOISE_SHARES:
            for shape in (0.0, 2.0, -2.0) if self.model.free_shape else (0.0,):
                yield self.start(share, shape)
        for position in np.flatnonzero(self.is_slope & (self.owner != FRONTIER)):
            for slope in -1.5, 1.5:
                start = self.start(_NOISE_SHARES[1])
                start[position] = slope
                yield start

    def index(self, theta: Array, which: int) -> Array:
        """One index of each row, as (samples, n), or as (samples, 1) if it is constant."""
        return self.bases[which].fitted(theta[:, self.owner == which])

    def lacks_noise(self, theta: Array) -> Array:
        """Whether the noise of some row is at its wall."""
        log_noise = self.index(theta, NOISE)
        rho = log_noise - self.index(theta, SCALE)
        beside_scale = rho.min(axis=1) < varying.LOWEST_RHO + 1
        in_itself = log_noise.min(axis=1) < varying.LOWEST_LOG_NOISE + 1
        return np.asarray(beside_scale | in_itself)

    def weights_in_units_of_y(self, theta: Array) -> dict[int, Array]:
        """The weights of each index's basis."""
        spread = self.line.spread[:, None]
        weights = {which: theta[:, self.owner == which] for which in self.bases}
        for which in FRONTIER, MEAN:
            if which in weights:
                weights[which] *= spread
        for which in NOISE, SCALE:
            weights[which][:, :1] += np.log(spread)
        return weights

    def fits(self, peak: _Peak, bounds: Bounds) -> Fits:
        """From the parameters to a fit in the units of y."""
        model, spread = self.model, self.line.spread[:, None]
        theta = np.where(np.isnan(peak.last_step)[:, None], np.nan, peak.theta)
        weights = self.weights_in_units_of_y(theta)
        indices = {which: z.fitted(weights[which]) for which, z in self.bases.items()}
        residuals = spread * self.line.residuals - indices[FRONTIER]
        sigma_v, scale = np.exp(weights[NOISE][:, 0]), np.exp(weights[SCALE][:, 0])
        shape = np.full(len(theta), model.inefficiency.shape)
        laws = RowParameters(np.exp(indices[NOISE]), np.exp(indices[SCALE]), shape[:, None])
        if model.free_shape:
            shape = indices[MEAN].mean(axis=1) / scale
            laws = laws._replace(shape=indices[MEAN] / laws.scale)

        is_faint = faint_rows(model, laws, np.exp(bounds.high))
        at_wall = (indices[NOISE] - indices[SCALE]).max(axis=1) > varying.HIGHEST_RHO - 1
        shape_at_wall = np.abs(laws.shape).max(axis=1) > varying.LARGEST_SHAPE - 1
        has_no_peak = (peak.last_step > _LEVELLING_STEP) | at_wall | shape_at_wall
        vanishes = is_faint.all(axis=1) | (has_no_peak & is_faint.any(axis=1))
        boundary = np.select([self.lacks_noise(theta), vanishes], [NO_NOISE, NO_INEFFICIENCY])
        of_determinants = {key: weights[INDICES[key]] for key in self.determinants}
        loglik = row_logliks(model, residuals, laws).sum(axis=1)
        return Fits(
            model=model,
            weights=self.line.weights + weights[FRONTIER],
            residuals=residuals,
            sigma_v=sigma_v,
            scale=scale,
            ratio=sigma_v / scale,
            shape=shape,
            boundary=boundary.astype(np.int8),
            shape_on_bound=shape_at_wall,
            determined=Determined(laws, of_determinants, loglik, peak.passed_over),
        )
