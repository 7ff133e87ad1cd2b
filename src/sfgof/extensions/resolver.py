"""Which function of the user's, if any, a name or a callable stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sfgof.errors import InputError
from sfgof.extensions.brackets import numbers_in, word_and_brackets
from sfgof.extensions.functions import TEST, Role, UserFunction
from sfgof.extensions.seeding import Generators
from sfgof.extensions.user_inputs import Source


class Member(NamedTuple):
    """A public callable at the top level of a user's file."""

    function: Callable[..., Any]
    source: Source
    is_defined: bool  # there, and not imported or made of another, as a partial is


@dataclass(frozen=True)
class UserCode:
    """The callables of a user's files by lower-case name, and the generators in those files."""

    members: Mapping[str, Member] = field(default_factory=dict)
    generators: Generators = field(default_factory=Generators)

    @property
    def defined(self) -> list[str]:
        """The names that a message offers."""
        return [base_name for base_name, member in self.members.items() if member.is_defined]


NO_CODE = UserCode()


def resolve(
    role: Role,
    asked: str | Callable[..., Any],
    code: UserCode,
    is_built_in: Callable[[str], bool],
) -> UserFunction | None:
    """Return the user's function that is asked for, or None if the name is not the user's.

    A built-in name wins over one that a file only imports, and clashes with one that it defines.
    """
    if callable(asked):
        generators = Generators()
        generators.find_in(asked, "")
        found = UserFunction(role, _name_of(asked), (), asked, generators)
    else:
        base_name = word_and_brackets(str(asked))[0]
        member = code.members.get(base_name)
        if member is None or (is_built_in(base_name) and not member.is_defined):
            return None
        if role == TEST and _name_of(member.function).lower() == base_name:
            base_name = _name_of(member.function)  # its column keeps its capitals
        parameters = numbers_in(asked)
        found = UserFunction(
            role, base_name, parameters, member.function, code.generators, member.source
        )
    if is_built_in(found.base_name.lower()):
        raise InputError(
            f"Your {role.noun} '{found.base_name}' has the name of a built-in one. Rename it."
        )
    found.check_arguments()
    return found


def _name_of(function: Callable[..., Any]) -> str:
    """Return a callable's own name, or else that of the function in a partial, or of its class."""
    wrapped = getattr(function, "func", function)
    return str(getattr(function, "__name__", getattr(wrapped, "__name__", type(wrapped).__name__)))
