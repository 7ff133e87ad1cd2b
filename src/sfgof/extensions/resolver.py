"""Find the user's function, if any, that a name or a callable stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sfgof.errors import InputError
from sfgof.extensions.brackets import parse_parameters, split_name
from sfgof.extensions.functions import DISTRIBUTION, TEST, Role, UserFunction
from sfgof.extensions.scipy_objects import is_scipy_distribution
from sfgof.extensions.seeding import Generators
from sfgof.extensions.user_inputs import Source


class Member(NamedTuple):
    """A member is a public callable or SciPy distribution at the top level of a user's file."""

    function: Callable[..., Any]
    source: Source
    is_defined: bool  # in that file, unlike an import or a `partial`
    is_imported: bool
    is_ambiguous: bool = False

    @property
    def precedence(self) -> tuple[bool, ...]:
        """Return its rank among members whose names differ only in case, as `Chi` and `chi` do."""
        is_scipy_class = isinstance(self.function, type) and is_scipy_distribution(self.function)
        return not is_scipy_class, self.is_defined, not self.is_imported, callable(self.function)

    def clashes_with(self, other: "Member") -> bool:
        """Return whether both are SciPy distributions of one file, and neither takes precedence."""
        return (
            (self.source, self.precedence) == (other.source, other.precedence)
            and self.function is not other.function
            and all(is_scipy_distribution(each.function) for each in (self, other))
        )


@dataclass(frozen=True)
class UserCode:
    """User code holds the callables of a user's files by lower-case name, and their generators."""

    members: Mapping[str, Member] = field(default_factory=dict)
    generators: Generators = field(default_factory=Generators)

    @property
    def defined_names(self) -> list[str]:
        """Return the names of the callables that the files define, for messages to suggest."""
        return [base_name for base_name, member in self.members.items() if member.is_defined]

    @property
    def only_scipy(self) -> "UserCode":
        """Return the code without any member but its SciPy distributions."""
        members = {name: m for name, m in self.members.items() if is_scipy_distribution(m.function)}
        return UserCode(members, self.generators)


NO_CODE = UserCode()


def resolve(
    role: Role,
    requested: str | Callable[..., Any],
    code: UserCode,
    is_built_in: Callable[[str], bool],
) -> UserFunction | None:
    """Return the requested user-defined function, or None if the name is not the user's.

    A built-in name wins over one that a file only imports, and clashes with one that it defines.
    """
    if callable(requested):
        generators = Generators()
        generators.register_reachable(requested, "")
        function = UserFunction(role, _name_of(requested), (), requested, generators)
    else:
        base_name = split_name(str(requested))[0]
        member = code.members.get(base_name)
        if member is None or (is_built_in(base_name) and not member.is_defined):
            return None
        if member.is_ambiguous:
            raise InputError(
                f"{member.source.name} has two distributions whose names differ from "
                f"'{base_name}' only in case, which a study ignores. Rename one."
            )
        if role == TEST and _name_of(member.function).lower() == base_name:
            base_name = _name_of(member.function)  # its column keeps its capitals
        parameters = parse_parameters(requested)
        function = UserFunction(
            role, base_name, parameters, member.function, code.generators, member.source
        )
    if is_built_in(function.base_name.lower()):
        raise InputError(
            f"Your {role.noun} '{function.base_name}' has the name of a built-in one. Rename it."
        )
    if not (role == DISTRIBUTION and is_scipy_distribution(function.function)):
        function.check_arguments()
    return function


def _name_of(function: Callable[..., Any]) -> str:
    """Return a callable's name, or else that of the function in a partial, or of its class."""
    wrapped = getattr(function, "func", function)
    return str(getattr(function, "__name__", getattr(wrapped, "__name__", type(wrapped).__name__)))
