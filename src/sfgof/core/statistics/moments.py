"""Define the tests on the moments of the least-squares residuals e, whatever the estimator.

m2, m3 and m4 are the moments of e, and c1 to c4 the cumulants of u at scale one. Each test divides
a contrast by a standard error from its influence function, which allows for the estimated scales.
"""

import numpy as np
from scipy import special

from sfgof.core.estimators import missing_moments_reason
from sfgof.core.models import Model
from sfgof.core.names import Parameter
from sfgof.core.statistics.definition import Batch, hypothesis_test
from sfgof.errors import InputError
from sfgof.numerics import Array, Function
from sfgof.numerics.regression import least_squares

_OMEGA = Parameter("OMEGA", 1e-9, 1e9)
_MIN_FREQUENCY = 1e-3  # the contrast is of order frequency^4, so below this mostly rounding


def _chen_wang_unsupported_reason(null: Model, *_: float) -> str | None:
    if null.noise.is_normal and not null.free_shape:
        return missing_moments_reason(null.inefficiency, 6, "no sixth moment")
    return "it needs normal noise and an inefficiency of known shape"


_CHEN_WANG = {
    "unsupported_null_reason": _chen_wang_unsupported_reason,
    "on_least_squares": True,
    "asymptotic_pvalues": lambda value: special.chdtrc(1, value),
}


@hypothesis_test(
    r"CW$_{\mathrm{cos}}$", "cosine test of Chen and Wang (2012)", parameter=_OMEGA, **_CHEN_WANG
)
def chen_wang_cos(sample: Batch, omega: float) -> Array:
    """Compare the mean of cos(omega e) with its value under the null.

    The result depends on the units of y.
    """
    return _trigonometric(sample, omega * sample.least_squares.spread, np.real)


@hypothesis_test(
    r"CW$_{\mathrm{sin}}$", "sine test of Chen and Wang (2012)", parameter=_OMEGA, **_CHEN_WANG
)
def chen_wang_sin(sample: Batch, omega: float) -> Array:
    """Compare the mean of sin(omega e) with its value under the null.

    The result depends on the units of y.
    """
    return _trigonometric(sample, omega * sample.least_squares.spread, np.imag)


@hypothesis_test(
    "CW", "cosine test of Chen and Wang (2012) on standardised residuals", **_CHEN_WANG
)
def chen_wang(sample: Batch) -> Array:
    """Apply the cosine test at omega = 1 to e / sqrt(m2), which has no units."""
    return _trigonometric(sample, np.ones(len(sample.y)), np.real)


def _trigonometric(sample: Batch, frequency: Array, part: Function) -> Array:
    """Return n mean(d)^2 / mean(x^2), for the real or imaginary part of d = exp(i w e) - psi.

    x is the same part of the influence function of d.

    psi is the null's CF at the moment estimates s and v of the scale and the noise's variance. They
    are used as they come: s from |m3| if the skew is wrong, and v even if it is negative.
    """
    if frequency.min() < _MIN_FREQUENCY:
        raise InputError(
            "OMEGA is too small for residuals in these units. Raise it, or use chen_wang."
        )
    u, e, w = sample.fits.model.inefficiency, sample.least_squares.residuals, frequency[:, None]
    c1, c2, c3, _ = u.cumulants
    s = np.cbrt(np.abs(_mean(e * e * e) / c3))
    v = 1 - c2 * s**2  # m2 is one
    # A negative v makes psi huge. Dividing both d and x by that size keeps them finite.
    log_size = np.maximum(-(w**2) * v / 2, 0)
    b = np.exp(-(w**2) * v / 2 - log_size + 1j * w * c1 * s)
    psi = b * u.cf(-w * s)
    by_m2 = -(w**2) * psi / 2
    by_m3 = -(psi * (w**2 * c2 * s + 1j * w * c1) - w * b * u.cf_derivative(-w * s)) / (
        3 * c3 * s**2
    )
    wave = np.cos if part is np.real else np.sin
    d = np.exp(-log_size) * wave(w * e) - part(psi)
    x = d - part(1j * w * psi) * e - part(by_m2) * (e * e - 1)
    x -= part(by_m3) * (e * e * e + c3 * s**3 - 3 * e)
    return e.shape[1] * (_mean(d) ** 2 / _mean(x * x))[:, 0]


def _no_kurtosis_reason(null: Model) -> str | None:
    noise = null.noise
    if noise.tail_index > 8 and np.isfinite(noise.excess_kurtosis) and not null.free_shape:
        return missing_moments_reason(null.inefficiency, 8, "no eighth moment")
    return "it needs noise with eight moments and an inefficiency of known shape"


@hypothesis_test(
    "PP",
    "skewness-kurtosis test of Papadopoulos and Parmeter",
    unsupported_null_reason=_no_kurtosis_reason,
    two_sided=True,
    on_least_squares=True,
    asymptotic_pvalues=lambda value: 2 * special.ndtr(-np.abs(value)),
)
def skew_kurtosis(sample: Batch) -> Array:
    """Compare the excess kurtosis of e with the one that the null implies at its skewness.

    The statistic is their standardised difference.

    The skewness gives R, the share of the variance that is due to u.
    """
    model, e = sample.fits.model, sample.least_squares.residuals  # with m2 = 1
    _, c2, c3, c4 = model.inefficiency.cumulants
    of_u, of_v, e2 = c4 / c2**2, model.noise.excess_kurtosis, e * e
    m3, m4 = _mean(e2 * e), _mean(e2 * e2)
    R = c2 * np.abs(m3 / c3) ** (2 / 3)
    contrast = m4 - 3 - of_v * (1 - R) ** 2 - of_u * R**2
    by_R = 2 * of_v * (1 - R) - 2 * of_u * R
    influence = (-2 * m4 - by_R * R) * (e2 - 1) + (e2 * e2 - m4 - 4 * m3 * e)
    influence += 2 * by_R * R / (3 * m3) * (e2 * e - m3 - 3 * e)
    return np.sqrt(e.shape[1]) * (contrast / np.sqrt(_mean(influence**2)))[:, 0]


@hypothesis_test("BP", "whether the residuals' spread varies with the regressors", hidden=True)
def varying_spread(sample: Batch) -> Array:
    """Test for heteroskedasticity by n R^2 in the regression of |e| on the regressors.

    This is the test of Glejser, in Koenker's form.
    """
    sizes = np.abs(sample.least_squares.residuals)
    fit_of_sizes = least_squares(sizes, sample.regressors)
    return sizes.shape[1] * (1 - fit_of_sizes.spread**2 / sizes.var(axis=1))


def _mean(values: Array) -> Array:
    return values.mean(axis=1, keepdims=True)
