"""From fits to test statistics: how each test standardises the residuals, and what it computes."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sfgof.core.cf_statistics import General, Tailored, cf_statistics, contrast_curves
from sfgof.core.distribution import cdf
from sfgof.core.estimation import Fits
from sfgof.core.laws import Array, Gamma
from sfgof.core.models import Model
from sfgof.core.procedure import RATIO, Column


class Residuals:
    """The sorted residuals of a batch of fits, as each test sees them."""

    def __init__(self, model: Model, fits: Fits) -> None:
        self.model, self.fits = model, fits
        self.sorted = np.sort(fits.residuals)

    @cached_property
    def departures(self) -> Array:
        """The fitted distribution function, less the middle of each step of the empirical one."""
        fits, n = self.fits, self.sorted.shape[1]
        w, rho = self.sorted / fits.sigma_v[:, None], np.log(fits.ratio)
        return np.asarray(cdf(self.model, w, rho, fits.shape) - (np.arange(n) + 0.5) / n)

    def curves(self, step: float, count: int) -> Array:
        """D(t) for the paper's contrast if the model has one, else for the two general ones."""
        tailored = isinstance(self.model.inefficiency, Gamma)
        standardized, contrast = self.tailored() if tailored else self.general()
        return contrast_curves(standardized, contrast, step, count)

    def tailored(self) -> tuple[Array, Tailored]:
        return self.sorted / self.fits.scale[:, None], Tailored(float(self.fits.shape[0]))

    def general(self) -> tuple[Array, General]:
        """In units of sqrt(sigma_v^2 + Var u), which stays finite on both bounds."""
        fits = self.fits
        noise, inefficiency = self.model.laws(fits.shape)
        unit = np.hypot(fits.sigma_v, fits.scale * np.sqrt(inefficiency.cumulants[1]))
        sigma_v, scale = (fits.sigma_v / unit)[:, None], (fits.scale / unit)[:, None]

        def model_cf(t: Array, rows: Array) -> tuple[Array, Array]:
            _, u = self.model.laws(fits.shape[rows, None])
            of_noise = noise.cf(sigma_v[rows] * t)
            forward = of_noise * u.cf(-scale[rows] * t)
            return forward, forward.conj() if np.isrealobj(t) else of_noise * u.cf(scale[rows] * t)

        return self.sorted / unit[:, None], General(model_cf, smooth=noise.is_normal)


def _cf(residuals: Residuals, lambdas: Array) -> Array:
    standardized, contrast = residuals.tailored()
    return cf_statistics(standardized, lambdas, contrast)


def _cf_general(residuals: Residuals, lambdas: Array) -> Array:
    standardized, contrast = residuals.general()
    return cf_statistics(standardized, lambdas, contrast)


def _ks(residuals: Residuals, _: Array) -> Array:
    d = residuals.departures
    return np.asarray(np.abs(d).max(axis=1) + 1 / (2 * d.shape[1]))


def _cvm(residuals: Residuals, _: Array) -> Array:
    d = residuals.departures
    return np.asarray(np.einsum("ij,ij->i", d, d) + 1 / (12 * d.shape[1]))


STATISTICS: dict[str, Callable[[Residuals, Array], Array]] = {
    "cf": _cf,
    "cf_general": _cf_general,
    "ks": _ks,
    "cvm": _cvm,
    RATIO.test: lambda residuals, _: residuals.fits.ratio,
}


def statistics(model: Model, fits: Fits, columns: tuple[Column, ...]) -> Array:
    """One row for each fit and one column for each of `columns`, which are grouped by test."""
    residuals = Residuals(model, fits)
    lambdas: dict[str, list[float | None]] = {}
    for test, lam in columns:
        lambdas.setdefault(test, []).append(lam)
    return np.column_stack(
        [STATISTICS[test](residuals, np.array(lams, float)) for test, lams in lambdas.items()]
    )
