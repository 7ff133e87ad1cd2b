"""Define the designs, which turn draws of v and u into samples.

Each built-in design is one function under `@design`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sfgof.core.distributions import Normal
from sfgof.core.names import Parameter, canonical_name
from sfgof.numerics import Array
from sfgof.numerics.streams import draw_rows


class Draws(NamedTuple):
    """These are the independent draws of some replications, one replication in each row."""

    v: Array
    u: Array  # already times the scale
    X: Array  # (replications, n, regressors), or (1, n, regressors) if all have the same
    streams: str  # the name that seeds any further random numbers that a design needs
    indices: range


# `y`, and any of `X` and the names in STRUCTURE. Each array starts with an axis as X does.
Drawn: TypeAlias = dict[str, Array]


@dataclass(frozen=True)
class Design:
    """A design holds a function that makes samples from the draws, and its parameters."""

    base_name: str
    apply: Callable[..., Drawn]  # takes the draws, then the parameters
    parameter: Parameter | None = None
    parameters: tuple[float, ...] = ()
    user_function: Any = None  # a user's function, as `extensions` wraps it

    @property
    def name(self) -> str:
        """Return the name with its parameters, such as `panel(5)`."""
        return canonical_name(self.base_name, self.parameters)

    @property
    def usage(self) -> str:
        """Return the name with a placeholder for its parameter, such as `panel(PERIODS)`."""
        return f"{self.base_name}({self.parameter.label})" if self.parameter else self.base_name


DESIGNS: dict[str, Design] = {}


def design(parameter: Parameter | None = None) -> Callable[[Callable[..., Drawn]], Design]:
    """Return a decorator that registers a function as the design of the same name."""

    def register(apply: Callable[..., Drawn]) -> Design:
        DESIGNS[apply.__name__] = Design(apply.__name__, apply, parameter)
        return DESIGNS[apply.__name__]

    return register


@design()
def independent(draws: Draws) -> Drawn:
    """Leave the errors independent and identically distributed, as the paper does."""
    return {"y": draws.v - draws.u}


@design(Parameter("SLOPE", -5, 5))
def heteroskedastic(draws: Draws, slope: float) -> Drawn:
    """Multiply u by exp(slope z), where z is standard normal."""
    z = draw_rows(Normal(), draws.streams, draws.indices, draws.u.shape[1])
    return {"y": draws.v - np.exp(slope * z) * draws.u, "scale_on": z[..., None]}


@design(Parameter("PERIODS", 2, 100_000, whole=True))
def panel(draws: Draws, periods: int) -> Drawn:
    """Give each firm `periods` consecutive rows and one u. The last firm has the remaining rows."""
    firm = np.arange(draws.u.shape[1]) // periods
    return {"y": draws.v - draws.u[:, firm * periods], "cluster": firm[None]}
