"""Name the tests, models, designs and estimators in tables and figures, by the user's labels."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from sfgof.core.designs import DESIGNS
from sfgof.core.distributions import Inefficiency, Noise
from sfgof.core.names import short_model_name
from sfgof.core.statistics import TESTS
from sfgof.errors import InputError
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.families import Family, families_of, families_of_setting
from sfgof.pipeline.study.presentation import Presentation
from sfgof.pipeline.tables.labels import join_with_commas
from sfgof.pipeline.tables.markup import equation, from_dollars, math
from sfgof.utils.formatting import format_number, pluralize

LAMBDA_SYMBOL = math(r"\lambda")
NULL_IS_TRUE = " (null true)"  # follows a true model that is in the null under another name

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


class Placement(NamedTuple):
    """A placement says in which family a test stands. A test on its own is a family of one."""

    family: int  # its position among the families, from the left
    symbol: str  # of the family
    variable: str  # the symbol of the family's parameter, or "" if it has none
    parameter: float  # NaN if it has none, or if it is in the column `lambda`


@dataclass(frozen=True)
class Notation:
    """A notation gives the names that a reader sees, for an experiment or for a whole study."""

    presentation: Presentation = field(default_factory=Presentation)
    tests: tuple[str, ...] = ()  # in the study's order

    @classmethod
    def shared(cls, notations: Sequence[Self]) -> Self:
        """Return the notation of several experiments, without labels on which they disagree."""
        labels, arguments = defaultdict(set), defaultdict(set)
        for each in (notation.presentation for notation in notations):
            for name, label in each.labels.items():
                labels[name].add(label)
            for name, names in each.arguments.items():
                arguments[name].add(tuple(names))
        tests = dict.fromkeys(test for notation in notations for test in notation.tests)
        return cls(Presentation(_undisputed(labels), _undisputed(arguments)), tuple(tests))

    def label(self, name: str, default: str = "") -> str:
        """Return the label of a name, or that of its base name with the brackets, or `default`."""
        labels, base_name = self.presentation.labels, _base_name(name)
        if labels.get(name):
            return from_dollars(labels[name])
        if labels.get(base_name):
            return from_dollars(labels[base_name]) + name.removeprefix(base_name)
        return default

    def model(self, name: str, *, with_noise: bool = False) -> str:
        """Return a model's name. Normal noise is left out, unless asked for and unlabelled."""
        short = short_model_name(name)
        shown = "/".join(self.label(part, part) for part in short.split("/"))
        if self.presentation.labels.get(short):
            shown = self.label(short)
        return name if with_noise and shown == short else shown

    def test(self, name: str) -> str:
        """Return a test's label or symbol, with its brackets. A user's test may have neither."""
        if self.presentation.labels.get(name):
            return self.label(name)
        base_name, bracket, inside = name.partition("(")
        symbol = from_dollars(TESTS[base_name].symbol) if base_name in TESTS else base_name
        symbol = self.label(base_name, symbol)
        return f"{symbol}({self.model(inside[:-1])})" if bracket else symbol  # as lr's is a model

    def variable(self, family: Family) -> str:
        """Return the symbol of a family's parameter, from the name of its function's argument."""
        names = self.presentation.arguments.get(family.base_name)
        if names is None:
            names = _built_in_arguments(family.base_name)
        name = names[family.position].rstrip("_") if family.position < len(names) else "x"
        letter, _, subscript = name.partition("_")
        is_latin = len(letter) == 1 and letter.isascii()
        if not (is_latin or letter in _GREEK.split()) or not re.fullmatch(r"\d*|[a-z]", subscript):
            return name or "x"
        return math((letter if is_latin else f"\\{letter}") + (subscript and f"_{{{subscript}}}"))

    def with_families(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows with the fields of their tests' `Placement` as further columns.

        A test that takes lambda is a family with that parameter, so no other code tells them apart.
        """
        placements = pd.DataFrame(self._placements.values(), list(self._placements))
        columns = {key: rows["test"].map(placements[key]) for key in Placement._fields}
        columns["parameter"] = rows["lambda"].astype(float).fillna(columns["parameter"])
        return rows.assign(**columns)

    @cached_property
    def _placements(self) -> dict[str, Placement]:
        """Return each test's placement. The paper's tests come first, and the user's last."""
        papers_first = sorted(TESTS, key=lambda base_name: not TESTS[base_name].in_paper)
        rank = {base_name: position for position, base_name in enumerate(papers_first)}
        positions: dict[str, int] = {}
        placements = {}
        for test in sorted(self.tests, key=lambda test: rank.get(_base_name(test), len(rank))):
            if family := self._families.get(test):
                name, symbol = family.name, self.family_heading(family)
                variable, value = self.variable(family), families_of(test)[family]
            else:
                name, symbol, value = test, self.test(test), np.nan
                variable = LAMBDA_SYMBOL if test in TESTS and TESTS[test].takes_lambda else ""
            position = positions.setdefault(name, len(positions))
            placements[test] = Placement(position, symbol, variable, value)
        return placements

    @cached_property
    def _families(self) -> dict[str, Family]:
        """Return the family of each test that has one: that of its last parameter that varies.

        A test with a label of its own stands alone. A family with a label may have one member.
        """
        labels = self.presentation.labels
        tests = [test for test in self.tests if not labels.get(test)]
        found = {
            test: family
            for test in tests
            for family in families_of(test)
            if labels.get(_base_name(test))
        }
        for family, members in families_of_setting("test", tests).items():
            found |= dict.fromkeys(members, family)
        return found

    def family_heading(self, family: Family) -> str:
        """Return the symbol of a family of tests, with brackets only if they hold more than x."""
        if family.name == f"{family.base_name}(x)":
            return self.test(family.base_name)
        return family.substitute(self.test(family.name), self.variable(family))

    def describe_tests(self, rates: pd.DataFrame) -> list[str]:
        """Return a phrase such as "KS: Kolmogorov-Smirnov test" for each built-in test here."""
        phrases, present = [], set(rates["test"].unique())
        for test in filter(present.__contains__, self._placements):
            if definition := TESTS.get(_base_name(test)):
                name = test if self.presentation.labels.get(test) else definition.base_name
                phrases.append(f"{self.test(name)}: {definition.description}")
        return list(dict.fromkeys(phrases))

    def describe(self, setting: str, value: Any) -> str:
        """Return a setting's value in words, or an empty string if it needs no mention."""
        if setting == "truth":
            if not value:
                return "samples from the null's laws"
            return f"{'under' if value.endswith(NULL_IS_TRUE) else 'against'} {self.truth(value)}"
        if setting == "null_model":
            return f"{self.model(value)} null"
        if setting in ("design", "estimator"):
            return self.label(value, CELL_SETTINGS[setting].words(value))
        if setting == "regressors_file":
            return f"X from {value}" if value else ""
        if setting == "replications":
            return pluralize(value, "replication")
        if setting in CELL_SETTINGS:
            return CELL_SETTINGS[setting].words(value)
        return str(value)

    def truth(self, value: str) -> str:
        """Return the name of the true model, given a value of the derived column `truth`."""
        model, mark, _ = value.partition(NULL_IS_TRUE)
        return self.model(model) + mark if value else "the null"

    def describe_rows(self, rows: pd.DataFrame, settings: Sequence[str]) -> list[str]:
        """Return, for each row, its values of these settings in words."""
        if not settings:
            return [""] * len(rows)
        combinations = list(zip(*(rows[setting] for setting in settings), strict=True))
        words = {
            values: join_with_commas(map(self.describe, settings, values))
            for values in set(combinations)
        }
        return [words[values] for values in combinations]


def member_names(rates: pd.DataFrame) -> list[str]:
    """Return the name of each rate's test with its parameter, from the columns of `Placement`."""
    return [
        f"{symbol}, {equation(variable, format_number(value))}" if variable else symbol
        for symbol, variable, value in rates[["symbol", "variable", "parameter"]].to_numpy()
    ]


def in_table_order(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rates in the order of a table's columns, from the columns of `Placement`."""
    return rates.sort_values(["family", "parameter"], kind="stable")


def check_distinct(presentation: Presentation, cases: Sequence[Case]) -> None:
    """Raise InputError if labels make two rows or two columns of a table look the same."""
    kinds = dict.fromkeys(case.kind for case in cases)
    columns = dict.fromkeys(column for kind in kinds for column in kind.procedure.reported)
    tests = pd.DataFrame(list(columns), columns=["test", "lambda"])
    notation, cells = Notation(presentation, tuple(tests["test"])), [kind.cell for kind in kinds]
    shown = [
        zip(tests["test"], member_names(notation.with_families(tests)), strict=True),
        [(cell.null_model, notation.model(cell.null_model)) for cell in cells],
        [
            ("the null", notation.truth("")),
            *((cell.alternative, notation.model(cell.alternative)) for cell in cells),
        ],
        [(cell.design, notation.label(cell.design, cell.design)) for cell in cells],
        [(cell.estimator, notation.label(cell.estimator, cell.estimator)) for cell in cells],
        [(cell.estimator, notation.describe("estimator", cell.estimator)) for cell in cells],
    ]
    for pairs in shown:
        first: dict[str, str] = {}
        for name, text in pairs:
            if first.setdefault(text, name) != name:
                raise InputError(
                    f"With these labels, a table could not tell {first[text]} from {name}. "
                    "Give each its own."
                )


def _undisputed(values: Mapping[str, set[Any]]) -> dict[str, Any]:
    """Return the one value of each key that has no other."""
    return {key: next(iter(found)) for key, found in values.items() if len(found) == 1}


def _built_in_arguments(base_name: str) -> list[str]:
    """Return the name of the parameter of a built-in test, design or distribution, as a list."""
    registries: list[Mapping[str, Any]] = [TESTS, DESIGNS, Noise.registry, Inefficiency.registry]
    found = (registry[base_name] for registry in registries if base_name in registry)
    return [each.parameter.label.lower() for each in found if each.parameter][:1]


def _base_name(name: str) -> str:
    """Return a name without its parameters in brackets."""
    return name.partition("(")[0]
