"""A user's function in one of its roles, and the one way in which it is called."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from sfgof.core.names import canonical_name
from sfgof.errors import InputError
from sfgof.extensions.calls import calling
from sfgof.extensions.code_digests import strict_digest
from sfgof.extensions.seeding import Generators
from sfgof.extensions.user_inputs import Source
from sfgof.numerics.streams import stream


class Role(NamedTuple):
    """What a function serves as, and the arguments that it gets before those in its brackets."""

    noun: str
    key: str  # in shards and in the names of random streams, so it must not change
    arguments: tuple[str, ...]


DISTRIBUTION = Role("distribution", "law", ("rng", "size"))
TEST = Role("test", "test", ("sample",))
DESIGN = Role("design", "design", ("rng", "v", "u", "X"))
ESTIMATOR = Role("estimator", "estimator", ("y", "X"))


@dataclass(unsafe_hash=True)  # the fields that are compared never change
class UserFunction:
    """A callable of the user's, with the numbers in its brackets."""

    role: Role
    base_name: str
    parameters: tuple[float, ...]
    function: Callable[..., Any] = field(compare=False)
    generators: Generators = field(compare=False)  # that it may draw from
    source: Source | None = field(default=None, compare=False)  # the file that has it, if any
    _was_called: bool = field(default=False, compare=False)

    @cached_property
    def name(self) -> str:
        return canonical_name(self.base_name, self.parameters)

    @cached_property
    def who(self) -> str:
        """The subject of a sentence about it."""
        return f"{'The' if self.role == DISTRIBUTION else 'Your'} {self.role.noun} {self.name}"

    @property
    def key(self) -> str:
        """What a shard calls its code, which is the same for all numbers in its brackets."""
        return f"{self.role.key} {self.base_name}"

    @property
    def digest(self) -> str:
        """The strict digest of its code, if that is in a file."""
        return strict_digest(self.source.text, self.base_name) if self.source else ""

    @cached_property
    def numbers(self) -> tuple[float, ...]:
        """Its parameters, with each whole one as an int, which can serve as a count."""
        return tuple(int(number) if number.is_integer() else number for number in self.parameters)

    def check_arguments(self) -> None:
        """Refuse it if it cannot take the arguments of its role and the numbers in its brackets."""
        arguments, named = self._with_rng([*self.role.arguments, *self.parameters], "")
        try:
            if self._signature:
                self._signature.bind(*arguments, **named)
        except TypeError as error:
            raise InputError(f"'{self.name}' does not fit your function: {error}.") from None

    def seed(self, sample: object) -> str:
        """Return the name from which its random numbers follow on one sample."""
        return f"{sample}|{self.role.key} {self.name.lower()}"

    def call(self, seed: str, *arguments: object) -> Any:
        """Seed every generator that it may draw from, and return what it gives.

        Its first call after loading may fill a cache, say with simulated critical values, which
        must not depend on the sample. So that call finds the generators as the file left them,
        and is repeated if it draws from them.
        """
        if self.source and not self._was_called:
            self.generators.rewind(self.source)
            states, unspoilt = self.generators.states(), deepcopy(arguments)
            returned = self._call(seed, arguments)
            self._was_called = True
            if self.generators.states() == states:
                return returned
            arguments = unspoilt
        self.generators.seed(seed)
        return self._call(seed, arguments)

    def _call(self, seed: str, arguments: tuple[object, ...]) -> Any:
        given, named = self._with_rng([*arguments], seed)
        with calling(self.who, self._file):
            return self.function(*given, **named)

    def _with_rng(self, arguments: list[Any], seed: str) -> tuple[list[Any], dict[str, Any]]:
        """Return the arguments by position and by name, with a generator if it asks for one."""
        position = self._position_of_rng
        if position is None:
            return arguments, {}
        if position < len(arguments):
            return [*arguments[:position], stream(seed), *arguments[position:]], {}
        return arguments, {"rng": stream(seed)}

    @cached_property
    def _position_of_rng(self) -> int | None:
        """Where an estimator takes a generator. An `rng` that has a value already keeps it."""
        declared = self._signature.parameters if self._signature else {}
        if self.role != ESTIMATOR or "rng" not in declared:
            return None
        rng, given = declared["rng"], len(self.role.arguments) + len(self.parameters)
        if not (rng.default is None or rng.default is rng.empty):
            return None
        if rng.kind == rng.KEYWORD_ONLY:
            return given
        position = list(declared).index("rng")
        positional = [each for each in declared.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
        required = sum(each.default is each.empty for each in positional)
        is_given_by_brackets = position < given and required <= given
        return None if is_given_by_brackets else position

    @cached_property
    def _signature(self) -> inspect.Signature | None:
        try:
            return inspect.signature(self.function)
        except ValueError:  # a compiled function may have none
            return None

    @cached_property
    def _file(self) -> str:
        """The file whose lines a message names."""
        plain = inspect.unwrap(getattr(self.function, "func", self.function))
        if not inspect.isfunction(plain):
            plain = type(plain).__call__
        if inspect.isfunction(plain):
            return plain.__code__.co_filename
        return self.source.name if self.source else ""
