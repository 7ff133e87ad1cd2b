"""The laws, tests, designs and estimators that a user defines in a Python file."""

import ast
import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from sfgof.core.models import Model
from sfgof.digests import digest
from sfgof.errors import InputError
from sfgof.extensions.calls import calling, counted_warnings
from sfgof.extensions.isolation import OWN_MODULE, fresh_start
from sfgof.extensions.models import parse_model
from sfgof.extensions.own import OwnFunctions, OwnLaw
from sfgof.extensions.supplied import Source, Sources

Runner: TypeAlias = Callable[[Source], OwnFunctions]  # runs a file, and returns its functions

_WITH_DOCSTRING = (ast.Module, ast.ClassDef, ast.FunctionDef)


def read_source(path: Path, role: str) -> Source:
    """A user's Python file, which is run once to see that it can be."""
    try:
        source = Source(str(path), decode_source(path.read_bytes()))
    except (OSError, SyntaxError, UnicodeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the {role} file {path}: {reason}.") from None
    try:
        _run_once(source)
    except InputError as error:
        if isinstance(error.__cause__, ModuleNotFoundError):
            advice = "Install it or, if it is a file of yours, add its folder to PYTHONPATH."
            raise InputError(f"{error} {advice}") from None
        raise
    return source


def functions(sources: Sources, run: Runner | None = None) -> OwnFunctions:
    """The public functions that these texts define, by lower-case name.

    Jobs get a file's text and not its path, so an edit during a run cannot reach them.
    """
    defined: dict[str, Callable[..., Any]] = {}
    for source in reversed(sources):  # so that the first one wins
        defined |= (run or _run_once)(source)
    return defined


@cache
def _run_once(source: Source) -> OwnFunctions:
    with fresh_start(""), counted_warnings():  # the jobs report them
        return run_file(source)


def run_file(source: Source) -> OwnFunctions:
    """Run a user's text as a new module, and return its public functions by lower-case name."""
    module = ModuleType(OWN_MODULE + digest(source.text))
    sys.modules[module.__name__] = module
    with calling("Your file", source.name):
        exec(compile(source.text, source.name, "exec"), vars(module))
    return {
        name.lower(): value
        for name, value in vars(module).items()
        if callable(value)
        and getattr(value, "__module__", None) == module.__name__
        and not name.startswith("_")
    }


@cache
def code_digest(sources: Sources, *words: str) -> str:
    """A hash of these functions and of all that they use from their files.

    Comments, docstrings, layout and unrelated definitions do not change it.
    """
    lines, left = [], {word.lower() for word in words}
    for source in sources:
        if defined_here := left & _run_once(source).keys():
            lines += _lines_behind(source.text, defined_here)
            left -= defined_here
    return digest(lines)


def module_digest(source: bytes) -> str:
    """A hash of a module that a user's file imports, likewise without comments or docstrings."""
    return digest(_spelt(_statements(source)))


def _lines_behind(source: str, words: Iterable[str]) -> list[str]:
    """The statements of a file that these functions rest on."""
    statements, needed = _statements(source), set(words)
    while True:
        used = [line for line in statements if not _defined(line) or _defined(line) & needed]
        if _names_in(used) <= needed:
            return _spelt(used)
        needed |= _names_in(used)


def _statements(source: str | bytes) -> list[ast.stmt]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, _WITH_DOCSTRING) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree.body


def _spelt(statements: Iterable[ast.stmt]) -> list[str]:
    """The statements in one standard spelling. Python versions differ in how they write quotes."""
    return [ast.unparse(line).replace('"', "'") for line in statements]


def own_laws_in(model: Model) -> list[str]:
    """The names of the user's laws in a model."""
    return [law.label for law in (model.noise, model.inefficiency) if isinstance(law, OwnLaw)]


def parse_truth(text: str, laws: Sources) -> Model:
    """Read a model that samples are to be drawn from."""
    truth = parse_model(text, functions(laws))
    if truth.free_shape:
        raise InputError(
            f"Samples cannot be drawn from {truth.name}, which has no shape. "
            f"Name an alternative with one, such as {truth.inefficiency.name}(2)."
        )
    if own_laws_in(truth):
        _check_repeatable(text, laws)
    return truth


def _check_repeatable(text: str, sources: Sources) -> None:
    with fresh_start(""), counted_warnings():  # the jobs report them
        model = parse_model(text, functions(sources, run_file))
        laws = model.noise, model.inefficiency
        first, second = ([law.draw(np.random.default_rng(0), 100) for law in laws] for _ in (1, 2))
    if not np.array_equal(first, second):
        raise InputError(
            f"{model.name} gives other numbers each time, so its results could not be repeated. "
            "Draw from the argument `rng` only (in SciPy, pass random_state=rng)."
        )


def _defined(statement: ast.stmt) -> set[str]:
    """The names that a statement defines; none for one that could do anything, such as a loop."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return {name.lower()}
        case ast.Import(names=names) | ast.ImportFrom(names=names):
            return {(n.asname or n.name).partition(".")[0].lower() for n in names} - {"*"}
        case ast.Assign(targets=[ast.Name(id=name)]):
            return {name.lower()}
    return set()


def _names_in(statements: Iterable[ast.stmt]) -> set[str]:
    nodes = (node for statement in statements for node in ast.walk(statement))
    return {node.id.lower() for node in nodes if isinstance(node, ast.Name)}
