"""Define the characteristic function (CF) tests of Meintanis and Papadimitriou (2022).

phi_n(t) is the empirical CF of standardised residuals e, the mean of exp(i t e). Each statistic is

    T = n * integral over all t of |D(t)|^2 exp(-lambda |t|)

for a contrast D that vanishes under the null. examples/plain_paper.py has the paper's double sums
for it; `weighted_integral` gives the same numbers in time proportional to n.
"""

import numpy as np

from sfgof.core.fits import Fits
from sfgof.core.models import Model
from sfgof.core.statistics.definition import Batch, hypothesis_test
from sfgof.numerics import Array
from sfgof.numerics.cf_integral import Difference, ImaginaryPart, weighted_integral
from sfgof.numerics.cf_on_axis import integral_on_axis


def _not_gamma_reason(null: Model) -> str | None:
    if null.inefficiency.is_gamma:
        return None
    return "it is tailored to gamma laws of known shape, whereas cf_general serves any law"


@hypothesis_test(
    r"$T_{n,\lambda}$",
    "characteristic-function test",
    unsupported_null_reason=_not_gamma_reason,
    takes_lambda=True,
    in_paper=True,
)
def cf(sample: Batch, lambdas: Array) -> Array:
    """Compute T with D(t) = Im[(1 + it)^k phi_n(t)], for e = residual / theta and gamma shape k.

    Under the null, (1 + it)^k cancels the CF of -u and leaves that of the noise, which is real.
    With phi_n = C + iS, this is the paper's S + tC for k = 1, and (1 - t^2) S + 2tC for k = 2.
    """
    return weighted_integral(*tailored_contrast(sample), lambdas)


@hypothesis_test(
    r"$T^{\mathrm{gen}}_{n,\lambda}$", "general characteristic-function test", takes_lambda=True
)
def cf_general(sample: Batch, lambdas: Array) -> Array:
    """Compute T with D(t) = phi_n(t) - phi(t), where phi is the CF of the fitted null.

    The paper's conclusions suggest this test. Here e = residual / sqrt(sigma_v^2 + Var u), which
    stays finite on both bounds of the fit. If u has no variance, its quantiles give its spread.
    """
    residuals, contrast = general_contrast(sample)
    fits = sample.transformed
    if fits.model.has_analytic_cf:
        return weighted_integral(residuals, contrast, lambdas)
    centres = -fits.model.u(fits.shape).centre_and_spread[0] * fits.scale / _unit(fits)
    return integral_on_axis(residuals, centres, contrast, lambdas)


def tailored_contrast(sample: Batch) -> tuple[Array, ImaginaryPart]:
    """Return the sorted standardised residuals e and the contrast D of the test `cf`."""
    e = sample.sorted / sample.transformed.scale[:, None]
    return e, ImaginaryPart(float(sample.fits.shape[0]))


def general_contrast(sample: Batch) -> tuple[Array, Difference]:
    """Return the sorted standardised residuals e and the contrast D of the test `cf_general`."""
    fits, model = sample.transformed, sample.fits.model
    unit = _unit(fits)
    sigma_v, scale = (fits.sigma_v / unit)[:, None], (fits.scale / unit)[:, None]

    def noise_cf(t: Array, rows: Array) -> Array:
        return model.v.cf(sigma_v[rows] * t)

    def u_cf(t: Array, rows: Array) -> Array:
        return model.u(fits.shape[rows, None]).cf(scale[rows] * t)

    return sample.sorted / unit[:, None], Difference(noise_cf, u_cf, smooth=model.noise.is_normal)


def _unit(fits: Fits) -> Array:
    """Return the number by which `cf_general` divides each sample's residuals."""
    return np.hypot(fits.sigma_v, fits.scale * fits.model.u(fits.shape).centre_and_spread[1])
