"""The laws, tests, designs and estimators that a user defines in a Python file."""

import ast
import random
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from sfgof.choices.models import parse_model
from sfgof.choices.own import OwnFunctions, OwnLaw
from sfgof.core.models import Model
from sfgof.errors import InputError
from sfgof.study.cells import digest
from sfgof.study.supplied import Sources

Runner: TypeAlias = Callable[[str], OwnFunctions]  # runs a text, and returns its functions

_WITH_DOCSTRING = (ast.Module, ast.ClassDef, ast.FunctionDef)
_ONE_AT_A_TIME = threading.RLock()  # a user's function need not be safe for threads


def read_source(path: Path, role: str) -> str:
    """The text of a user's Python file, which is run once to see that it can be."""
    try:
        source = decode_source(path.read_bytes())
    except (OSError, SyntaxError, UnicodeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the {role} file {path}: {reason}.") from None
    try:
        _run_once(source)
    except (Exception, SystemExit) as error:
        message = f"The {role} file failed with {type(error).__name__}: {error}."
        if isinstance(error, ModuleNotFoundError):
            message += " Install it or, if it is a file of yours, add its folder to PYTHONPATH."
        raise InputError(message) from None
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
def _run_once(source: str) -> OwnFunctions:
    return run_file(source)


@contextmanager
def fresh_start(seed: str) -> Iterator[None]:
    """A context in which a user's file, run again, knows nothing of earlier calls.

    The user's own modules will be imported anew, and the global random generators are seeded.
    """
    with _ONE_AT_A_TIME:
        for name in set(sys.modules) - _modules_before_any_file():
            if _is_users_module(name):
                del sys.modules[name]
        random.seed(seed)
        np.random.seed(random.getrandbits(32))  # noqa: NPY002
        yield


@cache
def _modules_before_any_file() -> frozenset[str]:
    return frozenset(sys.modules)


def _is_users_module(name: str) -> bool:
    """Whether it comes from a Python file that is neither ours, nor Python's, nor installed."""
    path = str(getattr(sys.modules.get(name), "__file__", ""))
    installed = "-packages" in path or path.startswith(sysconfig.get_path("stdlib"))
    return path.endswith(".py") and not installed and name.partition(".")[0] != "sfgof"


def run_file(source: str) -> OwnFunctions:
    """Run a user's text as a new module, and return its public functions by lower-case name."""
    _modules_before_any_file()  # remembers them
    module = ModuleType(f"sfgof_own_{digest(source)}")
    sys.modules[module.__name__] = module
    exec(compile(source, "your file", "exec"), vars(module))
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
            lines += _lines_behind(source, defined_here)
            left -= defined_here
    return digest(lines)


def _lines_behind(source: str, words: Iterable[str]) -> list[str]:
    """The statements of a file that these functions rest on, in one standard spelling."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, _WITH_DOCSTRING) and ast.get_docstring(node) is not None:
            del node.body[0]
    needed = set(words)
    while True:
        used = [line for line in tree.body if not _defined(line) or _defined(line) & needed]
        if _names_in(used) <= needed:
            break
        needed |= _names_in(used)
    # Python versions differ in how they write quotes.
    return [ast.unparse(line).replace('"', "'") for line in used]


def own_laws_in(model: Model) -> list[str]:
    """The names of the user's laws in a model."""
    return [law.label for law in (model.noise, model.inefficiency) if isinstance(law, OwnLaw)]


def parse_truth(text: str, own_laws: OwnFunctions) -> Model:
    """Read a model that samples are to be drawn from."""
    truth = parse_model(text, own_laws)
    if truth.free_shape:
        raise InputError(
            f"Samples cannot be drawn from {truth.name}, which has no shape. "
            f"Name an alternative with one, such as {truth.inefficiency.name}(2)."
        )
    if own_laws_in(truth):
        _check_repeatable(truth)
    return truth


def _check_repeatable(model: Model) -> None:
    laws = model.noise, model.inefficiency
    first, second = ([law.draw(np.random.default_rng(0), 100) for law in laws] for _ in range(2))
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
