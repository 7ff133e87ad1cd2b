"""Match `labels`, `across` and `plot` with what each experiment holds. None affects a number."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sfgof.core.names import canonical_name, short_model_name
from sfgof.errors import InputError, suggestion
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.families import families_of_setting
from sfgof.pipeline.study.reader import LocatedValue, SettingValues
from sfgof.utils.formatting import join_first

# The columns of the rates that hold names, which can have labels and parameters.
NAME_COLUMNS = ("alternative", "null_model", "design", "estimator", "test")
_SETTINGS_WITH_NAMES = {"tests", *NAME_COLUMNS, "cells"}
_WANTED = {
    "labels": "a test, distribution, design or estimator of the study",
    "across": "a setting that takes several values",
    "plot": "a number that takes several values",
}


@dataclass(frozen=True)
class Presentation:
    """A presentation holds what an experiment's tables and figures need beside its rates."""

    labels: Mapping[str, str] = field(default_factory=dict)  # of each name in it, or ""
    arguments: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of the user's functions
    unused_designs: Sequence[str] = ()  # which no fit or bootstrap allows for, even if known
    across: str = ""


class Axis(NamedTuple):
    """An axis of a plot shows a column of the rates, or the parameter of a name in that column."""

    name: str  # as `plot` has it
    column: str


class _Request(NamedTuple):
    """A request is one name in `labels`, `across` or `plot`."""

    setting: str
    name: str
    location: str


class Presenter:
    """A presenter resolves each experiment's requests, and rejects one that suits none of them."""

    def __init__(self, overridden: Collection[str]) -> None:
        self._overridden = set(overridden)
        self._met: set[_Request] = set()
        self._choices: dict[_Request, dict[str, None]] = {}

    def present(
        self,
        values: SettingValues,
        labels: Iterable[LocatedValue],
        cases: Sequence[Case],
        unused_designs: Sequence[str],
    ) -> tuple[Presentation, tuple[Axis, ...]]:
        """Return an experiment's presentation and the axes of its plots. Later `labels` win."""
        kinds = list(dict.fromkeys(case.kind for case in cases))
        taken = _values_taken(values, cases)
        label_of = dict.fromkeys(_names_in(taken, kinds), "")
        for (name, label), location in labels:
            if match := self._match(_Request("labels", name, location), label_of):
                label_of[match] = label
        axes = _axes(taken, kinds)
        swept = [key for key in (*CELL_SETTINGS, "alpha") if len(taken[key]) > 1]
        presentation = Presentation(
            labels=label_of,
            arguments={
                function.base_name: function.parameter_names
                for kind in kinds
                for function in kind.user_functions
            },
            unused_designs=unused_designs,
            across="".join(self._matches(values, "across", swept)),
        )
        plotted = dict.fromkeys(self._matches(values, "plot", axes))
        return presentation, tuple(Axis(name, axes[name]) for name in plotted)

    def check(self) -> None:
        """Raise InputError for a request that no experiment meets, unless an override is why."""
        for request, choices in self._choices.items():
            if request in self._met or self._is_narrowed(request):
                continue
            setting, name, location = request
            advice = "The study has none."
            if choices:
                advice = f"The choices are {join_first(list(choices), most=40)}."
            raise InputError(
                f"{location}: '{name}' in {setting} is not {_WANTED[setting]}."
                f"{suggestion(name, choices)} {advice}"
            )

    def _matches(self, values: SettingValues, setting: str, choices: Iterable[str]) -> list[str]:
        """Return those of the choices that a setting names."""
        if setting not in values.entries:
            return []
        location = values.entries[setting].location
        requests = (_Request(setting, name, location) for name in values.as_tuple(setting))
        return list(filter(None, (self._match(request, choices) for request in requests)))

    def _match(self, request: _Request, choices: Iterable[str]) -> str | None:
        """Return the choice that a request names, or None, and record the outcome."""
        self._choices.setdefault(request, {}).update(dict.fromkeys(choices))
        if match := find_name(request.name, choices):
            self._met.add(request)
        return match

    def _is_narrowed(self, request: _Request) -> bool:
        """Return whether an override may have removed what the study file asks for."""
        if request.setting in self._overridden:
            return False
        if request.name in (*CELL_SETTINGS, "alpha"):
            return bool(self._overridden & {request.name, "cells"})
        return bool(self._overridden & {request.name, *_SETTINGS_WITH_NAMES})


def find_name(text: str, names: Iterable[str]) -> str | None:
    """Return the name that a text spells as a study may, such as `Half-Normal` or `mgf(1.0)`."""
    wanted = _spelling(text)
    spellings = {_spelling(name): name for name in names}
    return spellings.get(wanted) or spellings.get(re.sub("(?<=[a-z])[-_](?=[a-z])", "", wanted))


def _spelling(name: str) -> str:
    """Return a name in lower case, without spaces or normal noise, and with canonical numbers."""
    return re.sub(
        r"(?<=[(,])[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(?=[,)])",
        lambda number: canonical_name("", [float(number[0])]).strip("()"),
        short_model_name("".join(name.lower().split())),
    )


def _values_taken(values: SettingValues, cases: Sequence[Case]) -> dict[str, list[str]]:
    """Return the distinct values of each setting of an experiment's rates, as text."""
    found = {key: [getattr(case.cell, key) for case in cases] for key in CELL_SETTINGS}
    found["resamples"] = [case.cell.resamples for case in cases if case.cell.bootstrap == "full"]
    found["test"] = [test for case in cases for test in case.tests]
    found["alpha"] = values["alpha"]
    return {key: list(map(str, dict.fromkeys(each))) for key, each in found.items()}


def _names_in(taken: Mapping[str, list[str]], kinds: Sequence[Case]) -> Iterator[str]:
    """Yield each name that can have a label: with and without its brackets, and a model's parts."""
    names = [name for column in NAME_COLUMNS for name in taken[column]]
    names += [model.name for kind in kinds for model in kind.procedure.named_models]
    for name in dict.fromkeys(map(short_model_name, names)):
        for part in [name] if name in taken["test"] else name.split("/"):
            yield from (part.partition("(")[0], part)
        yield name


def _axes(taken: Mapping[str, list[str]], kinds: Sequence[Case]) -> dict[str, str]:
    """Return the name of each number that varies, with the column of the rates that holds it."""
    numeric = [key for key, setting in CELL_SETTINGS.items() if setting.allowed.limits]
    axes = {key: key for key in (*numeric, "alpha") if len(taken[key]) > 1}
    for procedure in (kind.procedure for kind in kinds if len(kind.lambdas) > 1):
        if tests := [test.name for test in procedure.tests if test.takes_lambda]:
            axes |= dict.fromkeys(["lambda", *tests], "lambda")
    for column in NAME_COLUMNS:
        for family in families_of_setting(column, taken[column]):
            axes.setdefault(family.base_name, column)
    return axes
