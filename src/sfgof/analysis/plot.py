"""Plot the residuals against the fitted density, and D(t) inside its bootstrap band."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sfgof.analysis.assessment import Assessment
from sfgof.analysis.cf_curves import FREQUENCIES
from sfgof.analysis.fitted_frontier import FittedFrontier
from sfgof.analysis.resamples import resampled_curves
from sfgof.core.models import Model
from sfgof.core.row_distributions import with_common_distribution
from sfgof.numerics import Array

_COLOUR, _SECOND_COLOUR, _FILL = "#0072B2", "#D55E00", "0.82"


def plot_results(results: Sequence[Assessment]) -> Figure:
    """Return a figure with one row of two plots for each model."""
    figure = Figure(figsize=(10, 3.8 * len(results)), layout="constrained")
    for result, row in zip(results, figure.subplots(len(results), 2, squeeze=False), strict=True):
        _draw_residuals(row[0], result.tested_fit)
        _draw_contrast(row[1], result)
        for axes in row:
            axes.spines[["top", "right"]].set_visible(False)
            axes.legend(frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    return figure


def _draw_residuals(axes: Axes, fit: FittedFrontier) -> None:
    """Draw a histogram of the residuals under the fitted density."""
    sign = -1 if fit.frontier == "cost" else 1
    common = with_common_distribution(fit.fits)
    residuals, sigma_v = sign * common.residuals[0], common.sigma_v[0]
    # A far outlier would squeeze everything else into one bar.
    low, high = np.quantile(residuals, [0.25, 0.75]) + np.array([-8, 8]) * _iqr(residuals)
    shown = residuals[(low <= residuals) & (residuals <= high)]
    edges = np.histogram_bin_edges(shown, bins=min(60, round(2 * len(shown) ** 0.4)))
    heights = np.histogram(shown, edges)[0] / (fit.n * np.diff(edges))
    hidden = f" ({fit.n - len(shown)} further out)" if len(shown) < fit.n else ""
    axes.stairs(heights, edges, fill=True, color=_FILL, label=f"residuals{hidden}")

    margin = 0.1 * (edges[-1] - edges[0])
    x = np.linspace(edges[0] - margin, edges[-1] + margin, 400)
    density = (
        _density_of_w(common.model, sign * x / sigma_v, common.ratio[0], common.shape[0]) / sigma_v
    )
    axes.plot(x, density, color=_COLOUR, label="fitted distribution")
    title = f"Residuals and {fit.model},\nas tested: fitted by {fit.method.description}"
    label = (
        "residual, transformed to the average distribution"
        if fit.fits.determinant_fit
        else "residual"
    )
    axes.set(title=title, xlabel=label, ylabel="density")
    axes.set_ylim(0, min(axes.get_ylim()[1], 2 * heights.max()))


def _draw_contrast(axes: Axes, result: Assessment) -> None:
    """Draw the data's D(t) inside the band of the resamples' curves."""
    curves = resampled_curves(result.tested_fit, result.n_resamples, result.seed)
    # The weight of lambda = 2 keeps the wide end of the band from dwarfing the rest.
    observed, *resampled = np.sqrt(result.tested_fit.n) * np.exp(-FREQUENCIES) * curves
    general = len(observed) > 1
    for part, name in enumerate(["imaginary part", "real part"] if general else ["data"]):
        low, high = np.quantile(np.array(resampled)[:, part], [0.025, 0.975], axis=0)
        if part == 0:
            axes.fill_between(FREQUENCIES, low, high, color=_FILL, label="95% pointwise band")
            axes.plot(FREQUENCIES, observed[part], color=_COLOUR, label=name)
        else:
            axes.plot(
                FREQUENCIES, np.transpose([low, high]), ":", color=_SECOND_COLOUR, linewidth=1
            )
            label = f"{name} (band dotted)"
            axes.plot(FREQUENCIES, observed[part], "--", color=_SECOND_COLOUR, label=label)
    axes.axhline(0, color="0.5", linewidth=0.5)
    title = r"$D(t) = \varphi_n(t) - \varphi(t)$" if general else "$D(t)$"
    if result.pvalue is not None:
        title += f" ({result.headline}: p = {result.pvalue:.3g})"
    axes.set(title=title, xlabel="$t$", ylabel=r"$\sqrt{n}\,D(t)\,e^{-t}$")


def _density_of_w(model: Model, w: Array, ratio: float, shape: float) -> Array:
    """Return the density of w, the error in units of sigma_v."""
    if model.has_density:
        return np.exp(model.exact_logpdf(w, ratio, shape))
    # Inverting the characteristic function is good enough to draw.
    step = 0.05 / np.abs(w).max()
    t = step * (np.arange(20_000) + 0.5)
    cf = model.noise.cf(t) * model.u(shape).cf(-t / ratio) * np.exp(-((3 * t / t[-1]) ** 4))
    return np.array([(cf * np.exp(-1j * t * at)).real.sum() * step / np.pi for at in w])


def _iqr(values: Array) -> float:
    """Return the interquartile range or, where that is zero, the range."""
    return float(np.ptp(np.quantile(values, [0.25, 0.75])) or np.ptp(values))
