"""Hold what a case needs from the user's files: their contents, and not their paths."""

import base64
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from sfgof.numerics import Array


class Source(NamedTuple):
    """A source holds the text of a user's Python file or template."""

    name: str  # for messages
    text: str


Sources: TypeAlias = tuple[Source, ...]  # the first that defines a name wins


@dataclass(frozen=True)
class UserInputs:
    """User inputs are the code and regressors that a case needs. Unused fields are empty."""

    distributions: Sources = ()
    tests: Sources = ()
    design: Sources = ()
    estimator: Sources = ()
    regressors: str = ""  # the matrix, as `encode_matrix` returns it
    returns: tuple[tuple[str, str], ...] = ()  # each test that decides, with its return kind
    depends_on: tuple[str, ...] = ()  # further files that the code reads
    # The file that each setting names, for messages only.
    paths: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Rebuild it from its fields as JSON returns them, with lists in place of tuples."""
        roles = "distributions", "tests", "design", "estimator"
        sources: Any = {role: tuple(Source(*each) for each in record[role]) for role in roles}
        pairs: Any = {key: tuple(map(tuple, record[key])) for key in ("returns", "paths")}
        files = {"regressors": record["regressors"], "depends_on": tuple(record["depends_on"])}
        return cls(**sources, **files, **pairs)

    @property
    def has_code(self) -> bool:
        """Return whether the case runs any user-defined function."""
        return bool(self.distributions or self.design or self.has_slow_code)

    @property
    def has_slow_code(self) -> bool:
        """Return whether it has a test or an estimator, which runs on every sample and resample."""
        return bool(self.tests or self.estimator)


def encode_matrix(X: Array) -> str:
    """Encode a matrix exactly as text, which can be hashed and stored in JSON."""
    without_negative_zero = X + 0.0
    return base64.b64encode(without_negative_zero.astype("<f8").tobytes()).decode()


def decode_matrix(text: str, columns: int) -> Array:
    """Return the matrix that `encode_matrix` turned into this text."""
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, columns)
