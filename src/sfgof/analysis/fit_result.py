"""A fitted frontier as a user receives it, and how it is shown."""

from collections.abc import Sequence
from dataclasses import dataclass

from sfgof.analysis.text import Block, Table, as_html, as_text
from sfgof.core.estimators import ESTIMATORS, Fits
from sfgof.numerics import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted frontier.

    Attributes:
        model, frontier, estimator: what was fitted, and how.
        coefficients: the intercept, then the slopes; `names` has their names.
        sigma_v: the scale of the noise.
        scale: the scale of the inefficiency: theta, or sigma_u for the half-normal law.
        shape: the gamma shape, fixed or estimated; None for other laws.
        loglik: the log-likelihood; None if the model has no density.
        residuals: y less the frontier, for the rows at the positions `rows`.
        boundary: None, or the bound that the fit is on: "no_inefficiency" or "no_noise".
        shape_on_bound: whether an estimated shape is on one of its bounds.
        interior_peak: the local maximum that the no-noise bound beats, if there is one.
        notes: sentences on what deserves attention, which are also issued as warnings.
    """

    model: str
    frontier: str
    estimator: str
    names: tuple[str, ...]
    coefficients: Array
    sigma_v: float
    scale: float
    shape: float | None
    loglik: float | None
    residuals: Array
    rows: Array
    boundary: str | None
    shape_on_bound: bool
    interior_peak: "Fit | None" = None
    notes: tuple[str, ...] = ()
    _fits: Fits

    @property
    def n(self) -> int:
        return len(self.residuals)

    def __repr__(self) -> str:
        return as_text([*describe_fits([self]), *noted(self.notes)])

    def _repr_html_(self) -> str:
        return as_html([*describe_fits([self]), *noted(self.notes)])


def describe_fits(fits: Sequence[Fit]) -> list[Block]:
    """One or more models of the same data, side by side."""
    first = fits[0]
    title = f"{first.frontier.title()} frontier, {first.n:,} observations, "
    return [title + ESTIMATORS[first.estimator].meaning, _estimates(fits)]


def noted(notes: Sequence[str]) -> list[Block]:
    return [f"Note: {note}" for note in notes]


def _estimates(fits: Sequence[Fit]) -> Table:
    rows: list[tuple[str, list[float | None]]] = [
        *((name, [fit.coefficients[j] for fit in fits]) for j, name in enumerate(fits[0].names)),
        ("noise scale (sigma_v)", [fit.sigma_v for fit in fits]),
        ("inefficiency scale", [fit.scale for fit in fits]),
        ("estimated shape", [fit.shape if fit._fits.model.free_shape else None for fit in fits]),
        ("log-likelihood", [fit.loglik for fit in fits]),
    ]
    return [["", *(fit.model for fit in fits)]] + [
        [name, *map(_number, values)]
        for name, values in rows
        if any(value is not None for value in values)
    ]


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.6f}" if 1e-3 <= abs(value) < 1e9 else f"{value:.4e}"
