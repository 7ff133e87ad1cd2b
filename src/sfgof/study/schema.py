"""The settings of a study: what each means, allows and defaults to.

A value is read as text and converted by its setting, so YAML's own guesses (`1e4` a string,
`010` eight, `no` false) play no part.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from sfgof.choices import procedure
from sfgof.choices.tests import listed_tests
from sfgof.core.estimators import ESTIMATORS
from sfgof.core.statistics.definition import LAMBDAS
from sfgof.errors import suggestion

MAX_FILE_BYTES = 250_000
MAX_LIST_LENGTH = 100
MAX_SHARDS = 20_000
RESERVED_NAMES = ("shards", "reference")


class Kind(NamedTuple):
    """A set of allowed values: `convert` returns None for any other text."""

    rule: str
    convert: Callable[[str], Any]
    words: tuple[str, ...] = ()

    def complaint(self, key: str, text: str) -> str:
        shown = text if len(text) <= 40 else f"{text[:37]}..."
        return f"{key} must be {self.rule}, not {shown!r}.{suggestion(shown, self.words)}"


def number(low: float, high: float, *, whole: bool = False) -> Kind:
    def convert(text: str) -> float | None:
        try:
            value = Decimal(text)
            if not Decimal(str(low)) <= value <= Decimal(str(high)):
                return None
        except InvalidOperation:
            return None
        if whole:
            return int(value) if value == int(value) else None
        return float(value)

    limits = [f"{Decimal(str(limit)).normalize():,f}".replace(",", "_") for limit in (low, high)]
    return Kind(f"a {'whole ' * whole}number from {limits[0]} to {limits[1]}", convert)


def choice(*words: str) -> Kind:
    rule = f"{', '.join(words[:-1])} or {words[-1]}"
    return Kind(rule, lambda text: text.lower() if text.lower() in words else None, words)


def pattern(rule: str, expression: str) -> Kind:
    return Kind(rule, lambda text: text if re.fullmatch(expression, text, re.DOTALL) else None)


_DEVICES = r"(?i)(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))"  # Windows has no files of these names
NAME = pattern(
    "1 to 60 letters, digits or `_`, with `-`, `.` or spaces between them"
    + ", and no device such as `aux`" * (os.name == "nt"),
    _DEVICES * (os.name == "nt") + r"\w([\w .-]{0,58}\w)?",
)
MODEL = pattern("a model such as `exponential` or `t(5)/gamma(2)`", ".{1,200}")
PATH = pattern("a path", r"[^\0]{1,1000}")
BOOLEAN = Kind(
    "true or false",
    lambda text: {"true": True, "yes": True, "false": False, "no": False}.get(text.lower()),
)


@dataclass(frozen=True)
class Setting:
    meaning: str
    kind: Kind
    default: Any = None
    otherwise: str = ""  # stands for the default where that is not one fixed value
    many: bool = False
    top_only: bool = False


SETTINGS = {
    "name": Setting(
        "The folder under `results/`", NAME, otherwise="the file's stem", top_only=True
    ),
    "null_model": Setting("The model that is tested", MODEL, ("exponential",), many=True),
    "alternative": Setting(
        "The model that samples are drawn from; `null_model` stands for the cell's own null",
        MODEL,
        ("null_model",),
        many=True,
    ),
    "scale": Setting(
        "Scale of the inefficiency; the noise has scale 1",
        number(1e-6, 1e6),
        (0.5, 1.0, 3.0, 5.0, 8.0, 10.0),
        many=True,
    ),
    "n": Setting("Sample size", number(10, 10**6, whole=True), (100, 200, 300, 500), many=True),
    "tests": Setting(
        "The tests, all applied to the same samples",
        pattern(f"{', '.join(listed_tests())} or your own", ".{1,200}"),
        otherwise="cf, ks, cvm; cf_general where the null has no cf",
        many=True,
    ),
    "lambda": Setting(
        "Weight parameter of cf and cf_general",
        number(procedure.LAMBDA.low, procedure.LAMBDA.high),
        LAMBDAS,
        many=True,
    ),
    "alpha": Setting("Nominal level", number(0.0001, 0.99), (0.05,), many=True),
    "replications": Setting("Samples in each cell", number(1, 10**6, whole=True), 1000),
    "seed": Setting(
        "Source of all random numbers", number(0, 2**63 - 1, whole=True), (2022,), many=True
    ),
    "frontier": Setting(
        "Sign of the inefficiency", choice(*procedure.FRONTIERS), ("production",), many=True
    ),
    "regressors": Setting(
        "Standard normal regressors beside the intercept",
        number(0, 100, whole=True),
        (0,),
        many=True,
    ),
    "estimator": Setting("How the null is fitted", choice(*ESTIMATORS), ("ml",), many=True),
    "max_ratio": Setting(
        "Upper bound on the fitted sigma_v / scale",
        number(procedure.MAX_RATIO.low, procedure.MAX_RATIO.high),
        (procedure.USUAL_MAX_RATIO,),
        many=True,
    ),
    "bootstrap": Setting(
        "One resample for each replication, many, or none and the limit law",
        choice("warp", "full", "none"),
        ("warp",),
        many=True,
    ),
    "resamples": Setting(
        "Resamples for each replication of the full bootstrap",
        number(1, 10**5, whole=True),
        (199,),
        many=True,
    ),
    "law_file": Setting(
        "Python file with your own laws, relative to the study file", PATH, otherwise="none"
    ),
    "test_file": Setting("Python file with your own tests, likewise", PATH, otherwise="none"),
    "caption": Setting(
        "Caption of the table",
        pattern("plain text of at most 1_000 characters", r"[^\0]{0,1000}"),
        otherwise="generated",
    ),
    "compare_with_paper": Setting(
        "Set the published figure beside ours, where there is one",
        BOOLEAN,
        otherwise="true for ml, warp, production and no regressors",
    ),
    "shard_size": Setting("Most replications in one shard", number(1, 10**6, whole=True), 1000),
    "job_minutes": Setting(
        "On a cluster, the estimated work packed into one submission",
        number(0, 10_000),
        10.0,
        top_only=True,
    ),
    "keep_shards_from": Setting(
        "Other versions of the numerical code whose shards are used without a check",
        pattern("a code fingerprint (12 hexadecimal digits)", "[0-9a-f]{12}"),
        (),
        otherwise="none",
        many=True,
        top_only=True,
    ),
}
