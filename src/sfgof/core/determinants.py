"""The fit where determinants give each row its own law, and the tests' view of such a fit.

log(scale), log(sigma_v) and the mean of a truncated normal law can each be linear in determinants.
The noise is normal.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sfgof.core.estimators import MIN_RATIO, Estimator
from sfgof.core.fits import NO_INEFFICIENCY, NO_NOISE, Determined, Fits, RowLaws
from sfgof.core.laws import Gamma, TruncatedNormal
from sfgof.core.models import Model
from sfgof.numerics import Array, distribution, varying
from sfgof.numerics.density import Density, log_density_of_points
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
_LEVEL = 0.01  # a last Newton step this long means that the likelihood levels off without a peak
_CLEARLY_HIGHER = 1.92  # in log-likelihood: a likelihood-ratio test at the 5% level
_SHAPES_OF_COMMON_LAW = (-10, 3)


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
    """By maximum likelihood or, for any other estimator, by the penalised likelihood."""
    if not model.free_shape:  # a rival without a mean to vary gets those determinants in its scale
        others = dict(determinants)
        of_mean = others.pop("mean_on", None)
        determinants = {"scale_on": of_mean} | others if of_mean else others
    search = _Search(model, least_squares(y, regressors), regressors, determinants)
    return search.fits(
        search.highest() if estimator.fits_slopes_too else search.penalised(), bounds
    )


def with_common_law(fits: Fits) -> Fits:
    """The fit as if all rows had one law, which has the average of their parameters.

    Each residual is replaced by the value that has the same probability under that law. So under
    the null they are alike, and every test of a plain sample applies to them. A fit without
    determinants has one law already, and comes back as it is.
    """
    if not fits.determined:
        return fits
    model, laws = fits.model, fits.row_laws
    mean_u, variance_u = model.u(laws.shape).cumulants[:2]
    sd_u = laws.scale * np.sqrt(variance_u)
    shape = fits.shape
    if model.free_shape:
        shape = np.clip(laws.shape.mean(axis=1), *_SHAPES_OF_COMMON_LAW)
    common_mean_u, common_variance_u = model.u(shape).cumulants[:2]
    sigma_v = laws.sigma_v.mean(axis=1)
    ratio = sigma_v * np.sqrt(common_variance_u) / sd_u.mean(axis=1)
    ratio = np.clip(ratio, MIN_RATIO, 1 / MIN_RATIO)

    odds = _by_own_law(distribution.log_odds, model, fits.residuals, laws)
    standardised = (fits.residuals + laws.scale * mean_u) / np.hypot(laws.sigma_v, sd_u)
    spread_of_w = np.sqrt(1 + common_variance_u / ratio**2)
    start = np.sort(standardised) * spread_of_w[:, None] - (common_mean_u / ratio)[:, None]
    residuals = np.empty_like(start)
    order = np.argsort(odds)
    sorted_w = model.quantiles(np.take_along_axis(odds, order, 1), ratio, shape, start)
    np.put_along_axis(residuals, order, sigma_v[:, None] * sorted_w, 1)
    scales = sigma_v, sigma_v / ratio, ratio
    return Fits(model, fits.weights, residuals, *scales, shape, fits.boundary, fits.shape_on_bound)


def faint_rows(model: Model, laws: RowLaws, max_ratio: float) -> Array:
    """Whether each row's inefficiency is too small beside its noise to be seen."""
    mean_u = laws.scale * model.u(laws.shape).cumulants[0]
    return laws.sigma_v > max_ratio * mean_u


def row_logliks(model: Model, residuals: Array, laws: RowLaws) -> Array:
    """The log-density of each residual under its own law."""
    return _by_own_law(log_density_of_points, model, residuals, laws) - np.log(laws.sigma_v)


def _by_own_law(
    function: Callable[..., Array], model: Model, residuals: Array, laws: RowLaws
) -> Array:
    density = _density(model)
    shape = laws.shape if model.free_shape else density.shape
    w, rho = residuals / laws.sigma_v, np.log(laws.sigma_v / laws.scale)
    flat = (np.broadcast_to(values, w.shape).flatten() for values in (w, rho, shape))
    return function(density, *flat).reshape(w.shape)


def _density(model: Model) -> Density:
    """A free mean is put in row by row."""
    return model.density(0.0)


class _Peak(NamedTuple):
    theta: Array
    last_step: Array  # see `varying.climb`
    passed_over: Array  # see `Determined`


@dataclass(frozen=True)
class _Search:
    """The likelihood of the least-squares residuals, which have a variance of one."""

    model: Model
    line: Line
    regressors: Regressors
    determinants: Mapping[str, Regressors]

    @cached_property
    def bases(self) -> dict[int, Regressors]:
        constant = Regressors.none(self.line.residuals.shape[1])
        bases = {FRONTIER: self.regressors, NOISE: constant, SCALE: constant}
        if self.model.free_shape:
            bases[MEAN] = constant
        return bases | {INDICES[key]: z for key, z in self.determinants.items()}

    @cached_property
    def owner(self) -> Array:
        """The index that each parameter belongs to."""
        return np.repeat(list(self.bases), [1 + z.count for z in self.bases.values()])

    @cached_property
    def is_slope(self) -> Array:
        return np.diff(self.owner, prepend=-1) == 0

    @cached_property
    def columns(self) -> Array:
        samples = max(len(z.basis) for z in self.bases.values())
        each = (
            np.broadcast_to(z.basis, (samples, *z.basis.shape[1:])) for z in self.bases.values()
        )
        return np.ascontiguousarray(np.concatenate(list(each), axis=1))

    def start(self, noise_share: float, shape: float = 0.0) -> Array:
        """The parameters at which all rows are alike, and the residuals' two moments are met."""
        mean_u, variance_u = self.model.u(shape).cumulants[:2]
        scale = np.sqrt((1 - noise_share) / variance_u)
        intercepts = np.array(
            [scale * mean_u, np.log(noise_share) / 2, np.log(scale), shape * scale]
        )
        return np.where(self.is_slope, 0.0, intercepts[self.owner])

    def climb(self, start: Array, penalty: Penalty) -> tuple[Array, Array, Array]:
        y = self.line.residuals
        starts = np.tile(start, (len(y), 1))
        return varying.climb(_density(self.model), penalty, self.owner, self.columns, y, starts)

    def penalised(self) -> _Peak:
        """As without determinants: first the frontier's slopes under a penalty, then the rest."""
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
        best = (merits >= merits.max(axis=0) - 1e-7).argmax(axis=0), np.arange(values.shape[1])
        return _Peak(thetas[best], last_steps[best], values.max(axis=0) - values[best])

    def starts(self) -> Iterator[Array]:
        for share in _NOISE_SHARES:
            for shape in (0.0, 2.0, -2.0) if self.model.free_shape else (0.0,):
                yield self.start(share, shape)
        for position in np.flatnonzero(self.is_slope & (self.owner != FRONTIER)):
            for slope in -1.5, 1.5:
                start = self.start(_NOISE_SHARES[1])
                start[position] = slope
                yield start

    def index(self, theta: Array, which: int) -> Array:
        """One index of each row, as (samples, n), or as (samples, 1) if all are alike."""
        return self.bases[which].fitted(theta[:, self.owner == which])

    def lacks_noise(self, theta: Array) -> Array:
        log_noise = self.index(theta, NOISE)
        rho = log_noise - self.index(theta, SCALE)
        return (rho.min(axis=1) < varying.LOWEST_RHO + 1) | (
            log_noise.min(axis=1) < varying.LOWEST_LOG_NOISE + 1
        )

    def fits(self, peak: _Peak, bounds: Bounds) -> Fits:
        """From the parameters to a fit in the units of y."""
        model, spread = self.model, self.line.spread[:, None]
        theta = np.where(np.isnan(peak.last_step)[:, None], np.nan, peak.theta)
        weights = {which: theta[:, self.owner == which] for which in self.bases}
        for which in FRONTIER, MEAN:
            if which in weights:
                weights[which] *= spread
        for which in NOISE, SCALE:
            weights[which][:, :1] += np.log(spread)
        indices = {which: z.fitted(weights[which]) for which, z in self.bases.items()}
        residuals = spread * self.line.residuals - indices[FRONTIER]
        sigma_v, scale = np.exp(weights[NOISE][:, 0]), np.exp(weights[SCALE][:, 0])
        shape = np.full(len(theta), model.inefficiency.shape)
        laws = RowLaws(np.exp(indices[NOISE]), np.exp(indices[SCALE]), shape[:, None])
        if model.free_shape:
            shape = weights[MEAN][:, 0] / scale
            laws = laws._replace(shape=indices[MEAN] / laws.scale)

        is_faint = faint_rows(model, laws, np.exp(bounds.high))
        at_wall = (indices[NOISE] - indices[SCALE]).max(axis=1) > varying.HIGHEST_RHO - 1
        shape_at_wall = np.abs(laws.shape).max(axis=1) > varying.LARGEST_SHAPE - 1
        has_no_peak = (peak.last_step > _LEVEL) | at_wall | shape_at_wall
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
