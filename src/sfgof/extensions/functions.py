"""Wrap a user's function, so that every call of it is seeded and its errors are reported."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from sfgof.core.names import canonical_name
from sfgof.errors import InputError
from sfgof.extensions.calls import guard_user_call
from sfgof.extensions.code_digests import strict_digest
from sfgof.extensions.seeding import Generators
from sfgof.extensions.user_inputs import Source
from sfgof.numerics.streams import stream


class Role(NamedTuple):
    """A role says what a user's function serves as, and the arguments before its parameters."""

    noun: str  # for messages
    key: str  # in shards and in the names of random streams, so it must not change
    arguments: tuple[str, ...]


DISTRIBUTION = Role("distribution", "law", ("rng", "size"))
TEST = Role("test", "test", ("sample",))
DESIGN = Role("design", "design", ("rng", "v", "u", "X"))
ESTIMATOR = Role("estimator", "estimator", ("y", "X"))


@dataclass(unsafe_hash=True)  # the fields that are compared never change
class UserFunction:
    """A user-defined callable in one role, with the parameters that its name gives it."""

    role: Role
    base_name: str
    parameters: tuple[float, ...]
    function: Callable[..., Any] = field(compare=False)
    generators: Generators = field(compare=False)  # that it may draw from
    source: Source | None = field(default=None, compare=False)  # the file that has it, if any
    _was_called: bool = field(default=False, compare=False)

    @cached_property
    def name(self) -> str:
        """Return its canonical name with its parameters, such as `mixture(0.3,2)`."""
        return canonical_name(self.base_name, self.parameters)

    @cached_property
    def subject(self) -> str:
        """Return the phrase that names it in a message, such as "Your test skew"."""
        return f"{'The' if self.role == DISTRIBUTION else 'Your'} {self.role.noun} {self.name}"

    @property
    def key(self) -> str:
        """Return the key under which a shard stores its digest, the same for all parameters."""
        return f"{self.role.key} {self.base_name}"

    @property
    def digest(self) -> str:
        """Return the strict digest of its code, or "" if it does not come from a file."""
        return strict_digest(self.source.text, self.base_name) if self.source else ""

    @cached_property
    def extra_arguments(self) -> tuple[float, ...]:
        """Return its parameters, with each whole number as an int so that it can be a count."""
        return tuple(int(number) if number.is_integer() else number for number in self.parameters)

    @property
    def parameter_names(self) -> list[str]:
        """Return the names of the arguments that its parameters go to, as far as they have any."""
        declared = self._signature.parameters.values() if self._signature else ()
        names = [each.name for each in declared if each.kind <= each.POSITIONAL_OR_KEYWORD]
        if self._position_of_rng is not None and "rng" in names:
            names.remove("rng")
        return names[len(self.role.arguments) :]

    def check_arguments(self) -> None:
        """Raise InputError unless it accepts the arguments of its role and its parameters."""
        arguments, keywords = self._with_rng([*self.role.arguments, *self.parameters], "")
        try:
            if self._signature:
                self._signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise InputError(
                f"'{self.name}' does not fit your function: {error}. As the {self.role.noun} it is "
                f"given {', '.join(self.role.arguments)} and any numbers in its brackets."
            ) from None

    def seed(self, sample: object) -> str:
        """Return the string that seeds its random numbers on one sample."""
        return f"{sample}|{self.role.key} {self.name.lower()}"

    def call(self, seed: str, *arguments: object) -> Any:
        """Seed every generator that the function may draw from, call it, and return its result.

        Its first call after loading may fill a cache, say with simulated critical values, which
        must not depend on the sample. So that call finds the generators as the file left them,
        and is repeated if it draws from them.
        """
        if self.source and not self._was_called:
            self.generators.restore_after_loading(self.source)
            states, original_arguments = self.generators.states(), deepcopy(arguments)
            returned = self._call(seed, arguments)
            self._was_called = True
            if self.generators.states() == states:
                return returned
            arguments = original_arguments
        self.generators.seed(seed)
        return self._call(seed, arguments)

    def _call(self, seed: str, arguments: tuple[object, ...]) -> Any:
        positional, keywords = self._with_rng([*arguments], seed)
        with guard_user_call(self.subject, self._file):
            return self.function(*positional, **keywords)

    def _with_rng(self, arguments: list[Any], seed: str) -> tuple[list[Any], dict[str, Any]]:
        """Return the positional and keyword arguments, with a generator if it asks for one."""
        position = self._position_of_rng
        if position is None:
            return arguments, {}
        if position < len(arguments):
            return [*arguments[:position], stream(seed), *arguments[position:]], {}
        return arguments, {"rng": stream(seed)}

    @cached_property
    def _position_of_rng(self) -> int | None:
        """Return the position of an estimator's argument `rng`, or None if we are not to fill it.

        An `rng` that has a value already, from its default or from the parameters, keeps it.
        """
        declared = self._signature.parameters if self._signature else {}
        if self.role != ESTIMATOR or "rng" not in declared:
            return None
        rng, argument_count = declared["rng"], len(self.role.arguments) + len(self.parameters)
        if not (rng.default is None or rng.default is rng.empty):
            return None
        if rng.kind == rng.KEYWORD_ONLY:
            return argument_count
        position = list(declared).index("rng")
        positional = [each for each in declared.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
        required = sum(each.default is each.empty for each in positional)
        is_a_parameter = position < argument_count and required <= argument_count
        return None if is_a_parameter else position

    @cached_property
    def _signature(self) -> inspect.Signature | None:
        try:
            return inspect.signature(self.function)
        except (TypeError, ValueError):  # a SciPy object or a compiled function may have none
            return None

    @cached_property
    def _file(self) -> str:
        """Return the name of the file whose lines error messages cite."""
        unwrapped = inspect.unwrap(getattr(self.function, "func", self.function))
        if not inspect.isfunction(unwrapped):
            unwrapped = type(unwrapped).__call__
        if inspect.isfunction(unwrapped):
            return unwrapped.__code__.co_filename
        return self.source.name if self.source else ""
