"""A design turns a cell's usual draws into a sample. Each built-in one is under `@design`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sfgof.core.distributions import Normal
from sfgof.core.names import Parameter, canonical_name
from sfgof.numerics import Array
from sfgof.numerics.streams import draw_rows


class Draws(NamedTuple):
    """The usual draws of some replications, one in each row."""

    v: Array
    u: Array  # already times the scale
    X: Array  # (replications, n, regressors), or (1, n, regressors) if all have the same
    streams: str  # the name from which a design's own random numbers follow
    indices: range


# `y`, and any of `X` and the names in STRUCTURE. Each array starts with an axis as X does.
Drawn: TypeAlias = dict[str, Array]


@dataclass(frozen=True)
class Design:
    """A function that makes samples of the draws, with the parameters that it was given."""

    base_name: str
    apply: Callable[..., Drawn]  # to the draws and its parameters
    parameter: Parameter | None = None
    parameters: tuple[float, ...] = ()
    user_function: Any = None  # a user's function, as `extensions` wraps it

    @property
    def name(self) -> str:
        return canonical_name(self.base_name, self.parameters)

    @property
    def usage(self) -> str:
        return f"{self.base_name}({self.parameter.label})" if self.parameter else self.base_name


DESIGNS: dict[str, Design] = {}


def design(parameter: Parameter | None = None) -> Callable[[Callable[..., Drawn]], Design]:
    """Make a function a design of the same name."""

    def enter(apply: Callable[..., Drawn]) -> Design:
        DESIGNS[apply.__name__] = Design(apply.__name__, apply, parameter)
        return DESIGNS[apply.__name__]

    return enter


@design()
def independent(draws: Draws) -> Drawn:
    """The paper's design: the errors are independent, and all have one law."""
    return {"y": draws.v - draws.u}


@design(Parameter("SLOPE", -5, 5))
def heteroskedastic(draws: Draws, slope: float) -> Drawn:
    """u is multiplied by exp(slope z), where z is standard normal."""
    z = draw_rows(Normal(), draws.streams, draws.indices, draws.u.shape[1])
    return {"y": draws.v - np.exp(slope * z) * draws.u, "scale_on": z[..., None]}


@design(Parameter("PERIODS", 2, 100_000, whole=True))
def panel(draws: Draws, periods: int) -> Drawn:
    """Each firm has so many consecutive rows and one u. The last firm has the rows left over."""
    firm = np.arange(draws.u.shape[1]) // periods
    return {"y": draws.v - draws.u[:, firm * periods], "cluster": firm[None]}
