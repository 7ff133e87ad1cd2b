"""Define a cell, which is one point of a study's grid, and declare its settings.

To add a setting that varies between cells, add a field made by `setting` to the end of `Cell`'s
fields; docs/extending.md lists the further steps. Any other setting belongs in `settings`.
"""

import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from sfgof.core.bootstrap import resamples_needed
from sfgof.core.designs import DESIGNS
from sfgof.core.estimators import ESTIMATORS
from sfgof.core.models import is_true_null
from sfgof.core.names import short_model_name
from sfgof.core.simulation import BootstrapMethod
from sfgof.core.statistics import HypothesisTest
from sfgof.extensions.combinations import DEFAULT_MAX_RATIO, FRONTIERS, MAX_RATIO
from sfgof.pipeline.study.declarations import (
    BOOLEAN,
    MODEL_NAME,
    Setting,
    between,
    builtin_or_user,
    choice,
    number_or_file,
    setting,
)
from sfgof.utils.digests import digest
from sfgof.utils.formatting import format_number, pluralize

MAX_CELL_REGRESSORS = 100
MIN_SPARE_ROWS = 10  # n must exceed the number of slopes by at least this
_BOOTSTRAP_WORDS = {"warp": "warp-speed bootstrap", "full": "full bootstrap", "none": "limit laws"}
_SCALE_WORDS = {"multiplier": "scale as a multiplier", "sd": "scale as a standard deviation"}

# The fields of the first release, which are always in `Cell.identity`. Never add to them.
ORIGINAL_FIELDS = (
    "null_model",
    "alternative",
    "scale",
    "n",
    "frontier",
    "regressors",
    "estimator",
    "bootstrap",
    "resamples",
    "max_ratio",
    "seed",
    "law_digest",
)


def _describe_estimator(name: str) -> str:
    return ESTIMATORS[name].description if name in ESTIMATORS else f"estimator {name}"


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A cell holds everything that determines a replication's samples and fits."""

    null_model: str = setting(
        "The model that is tested",
        MODEL_NAME,
        default="exponential",
        words=lambda name: f"{short_model_name(name)} null",
    )
    alternative: str = setting(
        "The model that samples are drawn from; `null_model` stands for the cell's own null",
        MODEL_NAME,
        default="null_model",
        in_sample=True,
    )
    scale: float = setting(
        "Scale of the inefficiency, in the sense of `scale_is`; the noise has scale 1",
        between(1e-6, 1e6),
        default=(0.5, 1.0, 3.0, 5.0, 8.0, 10.0),
        in_sample=True,
    )
    n: int = setting(
        "Sample size",
        between(10, 10**6, integer=True),
        default=(100, 200, 300, 500),
        in_sample=True,
    )
    frontier: str = setting(
        "Sign of the inefficiency",
        choice(*FRONTIERS),
        default="production",
        in_sample=True,
        words="{} frontier".format,
    )
    regressors: int = setting(
        "Standard normal regressors beside the intercept, or a file whose columns they are",
        number_or_file(between(0, MAX_CELL_REGRESSORS, integer=True)),
        default=0,
        in_sample=True,
        words=lambda count: pluralize(count, "regressor") if count else "intercept only",
    )
    estimator: str = setting(
        "How the null is fitted",
        builtin_or_user(*ESTIMATORS),
        default="ml",
        words=_describe_estimator,
    )
    bootstrap: BootstrapMethod = setting(
        "One resample for each replication, many, or none and the asymptotic distribution",
        choice(*_BOOTSTRAP_WORDS),
        default="warp",
        words=lambda method: _BOOTSTRAP_WORDS[method],
    )
    resamples: int = setting(
        "Resamples for each replication of the full bootstrap",
        between(1, 10**5, integer=True),
        default=199,
    )
    max_ratio: float = setting(
        "Upper bound on the fitted sigma_v / scale",
        between(MAX_RATIO.low, MAX_RATIO.high),
        default=DEFAULT_MAX_RATIO,
        words=lambda ratio: f"noise-to-scale ratio at most {format_number(ratio)}",
    )
    seed: int = setting(
        "Source of all random numbers",
        between(0, 2**63 - 1, integer=True),
        default=2022,
        in_sample=True,
        words="seed {}".format,
    )
    law_digest: str = ""  # of the user-defined distributions in the alternative, if any
    design: str = setting(
        "How the draws of the noise and the inefficiency become a sample",
        builtin_or_user(*(design.usage for design in DESIGNS.values())),
        default="independent",
        in_sample=True,
        words="design {}".format,
    )
    design_known: bool = setting(
        "Whether the tests allow for the design's determinants and clusters",
        BOOLEAN,
        default=True,
        words=lambda known: "design known" if known else "design ignored",
    )
    code_digest: str = ""  # of the user-defined design and estimator, if any
    regressors_digest: str = ""  # of the numbers in a file of regressors
    regressors_file: str = field(default="", compare=False)  # that file's name, for display only
    scale_is: str = setting(
        "What `scale` is: the number that multiplies the inefficiency, or its standard deviation",
        choice(*_SCALE_WORDS),
        default="multiplier",
        in_sample=True,
        words=lambda meaning: _SCALE_WORDS[meaning],
    )
    null_digest: str = ""  # of the user's distributions in the null and in `lr(MODEL)`, if any

    @property
    def warp(self) -> bool:
        """Return whether it uses the warp-speed bootstrap."""
        return self.bootstrap == "warp"

    @property
    def is_independent(self) -> bool:
        """Return whether it has the paper's design, with independent observations."""
        return bool(self.design == DEFAULTS["design"])

    @property
    def null_is_true(self) -> bool:
        """Return whether the true model belongs to the null."""
        return is_true_null(self.null_model, self.alternative)

    def can_reject(self, test: HypothesisTest, alpha: float, replications: int) -> bool:
        """Return whether the test has enough resamples ever to reject at this level."""
        if self.bootstrap == "none" or test.decides:
            return True
        return self.resamples_compared(replications) >= self.min_resamples(test, alpha)

    def resamples_compared(self, replications: int) -> int:
        """Return the number of resamples that a sample is compared with."""
        return replications if self.warp else self.resamples

    def min_resamples(self, test: HypothesisTest, alpha: float) -> int:
        """Return the fewest resamples with which the test can reject at this level.

        At warp speed a sample is not counted among the resamples, so it needs one more.
        """
        needed = resamples_needed(alpha, test.two_sided)
        return needed + 1 if self.warp else needed

    @property
    def values(self) -> dict[str, Any]:
        """Return all its fields by name."""
        return {name: getattr(self, name) for name in DEFAULTS}

    @property
    def identity(self) -> dict[str, Any]:
        """Return the fields whose digest names its folder.

        A field added after the first release is included only if it differs from its default, so
        that adding a setting renames no folder.
        """
        return {
            name: getattr(self, name)
            for name in _IDENTIFYING_FIELDS
            if name in ORIGINAL_FIELDS or getattr(self, name) != DEFAULTS[name]
        }

    @cached_property
    def folder(self) -> str:
        """Return the name of the folder that holds its shards."""
        null, truth = (
            "-".join(re.findall(r"[a-z0-9.]+", short_model_name(name)))[:50]
            for name in (self.null_model, self.alternative)
        )
        return f"{null}_vs_{truth}_scale{self.scale:g}_n{self.n}_{digest(self.identity)}"

    def __str__(self) -> str:
        models = f"{self.null_model} against {self.alternative}"
        design = "" if self.is_independent else f", design {self.design}"
        scale = "sd(u)" if self.scale_is == "sd" else "scale"
        return f"{models}, {scale} {self.scale:g}, n = {self.n}{design}"


# All of these follow from the fields of `Cell`.
DEFAULTS: dict[str, Any] = {entry.name: entry.default for entry in fields(Cell)}
CELL_SETTINGS: dict[str, Setting] = {
    entry.name: entry.metadata["setting"] for entry in fields(Cell) if entry.metadata
}
ADDED_SETTINGS = tuple(name for name in CELL_SETTINGS if name not in ORIGINAL_FIELDS)
# Their columns in the results. Those of a new setting follow the three that have been released.
ADDED_COLUMNS = tuple(dict.fromkeys(["design", "design_known", "regressors_file", *ADDED_SETTINGS]))
_IDENTIFYING_FIELDS = tuple(entry.name for entry in fields(Cell) if entry.compare)
