"""Find families: names that differ only in one number in their brackets, as mgf(1) and mgf(2)."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple, TypeAlias

from sfgof.core.models import names_of

_NAME_WITH_NUMBERS = re.compile(r"(\w+)\((-?\d[-+.,\de]*)\)")
_PLACEHOLDER = re.compile(r"(?<=[(,])x(?=[,)])")


class Family(NamedTuple):
    """A family is a name with one of its parameters written as x, such as normal/gamma(x)."""

    name: str
    base_name: str  # whose brackets hold the parameter
    position: int  # of the parameter in them

    @staticmethod
    def substitute(text: str, parameter: str) -> str:
        """Return a family's name, or a text made of it, with `parameter` in place of x."""
        return _PLACEHOLDER.sub(lambda _: parameter, text)


Members: TypeAlias = dict[str, float]  # each name with its value of the parameter


def families_of(name: str) -> dict[Family, float]:
    """Return a family for each number in a name's brackets, with that number."""
    families = {}
    for match in _NAME_WITH_NUMBERS.finditer(name):
        before, numbers, after = name[: match.start(2)], match[2].split(","), name[match.end(2) :]
        for position, number in enumerate(numbers):
            inside = ",".join([*numbers[:position], "x", *numbers[position + 1 :]])
            families[Family(before + inside + after, match[1], position)] = float(number)
    return families


def families_of_model(model: str, any_scale: bool = False) -> dict[Family, float]:
    """Return the families that a model is in under any name: exponential is gamma(x) at 1."""
    families: dict[Family, float] = {}
    for name in sorted(names_of(model, any_scale)):
        families |= families_of(name)
    return families


def families_in(
    names: Collection[str], of: Callable[[str], dict[Family, float]]
) -> dict[Family, Members]:
    """Return the families whose parameter takes several values among these names."""
    families = _all_families(names, of)
    return {family: each for family, each in families.items() if len(set(each.values())) > 1}


def families_of_setting(setting: str, values: Collection[str]) -> dict[Family, Members]:
    """Return the families among a setting's values, for each function's last parameter that varies.

    Where one of a function's families has several members, the others may have only one.
    """
    of = families_of_model if setting in ("null_model", "alternative") else families_of
    last: dict[str, int] = {}
    for _, base_name, position in families_in(values, of):
        last[base_name] = max(position, last.get(base_name, 0))
    return {
        family: members
        for family, members in _all_families(values, of).items()
        if family.position == last.get(family.base_name)
    }


def _all_families(
    names: Collection[str], of: Callable[[str], dict[Family, float]]
) -> dict[Family, Members]:
    """Return each family that one of these names is written in, with all its members."""
    members: dict[Family, Members] = defaultdict(dict)
    for name in names:
        for family, value in of(name).items():
            members[family][name] = value
    # A distribution has several names, but a family counts only if the study uses its spelling.
    written = {family for name in names for family in families_of(name)}
    return {family: each for family, each in members.items() if family in written}
