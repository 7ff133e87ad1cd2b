"""What is simulated, and the shard files that hold it. Names of studies play no part here."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from sfgof.core.bootstrap import resamples_needed
from sfgof.core.statistics import Column, Test

FORMAT = 1


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Cell:
    """Everything that decides a replication's samples and fits."""

    null_model: str
    alternative: str
    scale: float
    n: int
    frontier: str
    regressors: int
    estimator: str
    bootstrap: str
    resamples: int
    max_ratio: float
    seed: int
    law_digest: str  # of the user's code behind the alternative, or "" if it has none

    @property
    def warp(self) -> bool:
        return self.bootstrap == "warp"

    def can_reject(self, test: Test, alpha: float, replications: int) -> bool:
        return self.bootstrap == "none" or self.draws(replications) >= self.draws_needed(
            test, alpha
        )

    def draws(self, replications: int) -> int:
        """The bootstrap draws that a sample is compared with."""
        return replications if self.warp else self.resamples

    def draws_needed(self, test: Test, alpha: float) -> int:
        """At warp speed a sample is not counted among the draws, so it needs one more."""
        return resamples_needed(alpha, test.two_sided) + self.warp

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def folder(self) -> str:
        null, truth = (
            "-".join(re.findall(r"[a-z0-9.]+", name.removeprefix("normal/")))[:50]
            for name in (self.null_model, self.alternative)
        )
        return f"{null}_vs_{truth}_scale{self.scale:g}_n{self.n}_{digest(self.settings)}"

    def __str__(self) -> str:
        return f"{self.null_model} against {self.alternative}, scale {self.scale:g}, n = {self.n}"


@dataclass(frozen=True)
class Shard:
    """Replications start to stop - 1 of a cell, as computed by one version of the code."""

    cell: Cell
    start: int
    stop: int
    columns: tuple[Column, ...]
    fingerprint: str
    own_tests: tuple[tuple[str, str], ...] = ()  # each with the digest of its code
    version: str = field(default="", compare=False)

    def holds(self, columns: Iterable[Column], own_tests: Iterable[tuple[str, str]] = ()) -> bool:
        return set(columns) <= set(self.columns) and set(own_tests) <= set(self.own_tests)

    @cached_property
    def path(self) -> Path:
        """Where it lies under results/shards."""
        variant = digest([FORMAT, self.columns, self.fingerprint, *self.own_tests])
        return Path(self.cell.folder, f"{self.start:07}-{self.stop - 1:07}_{variant}.parquet")

    def to_json(self) -> dict[str, Any]:
        return {
            "settings": self.cell.settings,
            "start": self.start,
            "stop": self.stop,
            "columns": self.columns,
            "fingerprint": self.fingerprint,
            "own_tests": dict(self.own_tests),
            "version": self.version,
        }

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> Self:
        columns = tuple(Column(*column) for column in record["columns"])
        own_tests = tuple(record.get("own_tests", {}).items())
        place = Cell(**record["settings"]), record["start"], record["stop"]
        return cls(*place, columns, record["fingerprint"], own_tests, record["version"])
