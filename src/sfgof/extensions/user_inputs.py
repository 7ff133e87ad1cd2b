"""What a case takes from the user's files. It holds the text of their code, and not its path."""

import base64
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from sfgof.numerics import Array


class Source(NamedTuple):
    """A user's file of code, or their template."""

    name: str  # for messages
    text: str


Sources: TypeAlias = tuple[Source, ...]  # the first that defines a name wins


@dataclass(frozen=True)
class UserInputs:
    """The user's code and regressors that a case needs. What it does not use is empty."""

    distributions: Sources = ()
    tests: Sources = ()
    design: Sources = ()
    estimator: Sources = ()
    regressors: str = ""  # their numbers, as `encoded` gives them
    returns: tuple[tuple[str, str], ...] = ()  # by each of their tests that gives no number
    depends_on: tuple[str, ...] = ()  # further files that the code reads
    # The file that each setting names, for messages only.
    paths: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """From its fields as JSON gives them back, with lists in place of tuples."""
        roles = "distributions", "tests", "design", "estimator"
        sources: Any = {role: tuple(Source(*each) for each in record[role]) for role in roles}
        pairs: Any = {key: tuple(map(tuple, record[key])) for key in ("returns", "paths")}
        files = {"regressors": record["regressors"], "depends_on": tuple(record["depends_on"])}
        return cls(**sources, **files, **pairs)

    @property
    def has_code(self) -> bool:
        return bool(self.distributions or self.design or self.has_slow_code)

    @property
    def has_slow_code(self) -> bool:
        """Whether it has code that runs on every sample and every resample."""
        return bool(self.tests or self.estimator)


def encode_matrix(X: Array) -> str:
    """A matrix as exact text, which can be hashed and kept in JSON."""
    without_negative_zero = X + 0.0
    return base64.b64encode(without_negative_zero.astype("<f8").tobytes()).decode()


def decode_matrix(text: str, columns: int) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, columns)
