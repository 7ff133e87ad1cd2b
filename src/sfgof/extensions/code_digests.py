"""Digests of a user's code, which comments, docstrings and layout do not change."""

import ast
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache

from sfgof.extensions.user_inputs import Source, Sources
from sfgof.utils.digests import digest

_WITH_DOCSTRING = (ast.Module, ast.ClassDef, ast.FunctionDef)
# Code that mentions one of these may find a function without naming it.
_INTROSPECTION = {
    *("globals", "locals", "vars", "eval", "exec", "inspect", "importlib", "modules"),
    *("__import__", "__globals__", "__dict__", "f_globals"),
}
_HARMLESS_IMPORTS = {*sys.stdlib_module_names, "numba", "numpy", "pandas", "scipy", "sfgof"}


@cache
def strict_digest(text: str, base_name: str) -> str:
    """Return a digest of all in a file that may affect one of its functions."""
    return digest(_spelt(_reachable(text, base_name)))


@cache
def strings_behind(text: str, base_name: str) -> frozenset[str]:
    """Return the strings in the part of a file that may affect one of its functions."""
    return frozenset(_strings_in(_reachable(text, base_name)))


@lru_cache(maxsize=100)
def module_digest(source: bytes) -> str:
    """Return a digest of a whole module."""
    return digest(_spelt(_statements(source)))


@lru_cache(maxsize=100)
def strings_of_module(source: bytes) -> frozenset[str]:
    """Return the strings in a module, or none if the file is not Python after all."""
    try:
        return frozenset(_strings_in(_statements(source)))
    except (SyntaxError, ValueError):
        return frozenset()


def _reachable(text: str, base_name: str) -> list[ast.stmt]:
    """Return a file's statements, but for plain definitions that the function cannot reach."""
    statements = _statements(text)
    used = _closure(statements, {base_name.lower()}, _plainly_defined, _mentioned)
    attributes = {node.attr for node in _nodes(used) if isinstance(node, ast.Attribute)}
    imported = {node.name for node in _nodes(used) if isinstance(node, ast.alias)}
    return statements if _INTROSPECTION & (_names_in(used) | attributes | imported) else used


def _plainly_defined(statement: ast.stmt) -> set[str]:
    """Return the names that a statement binds, if it can have no other effect."""
    match statement:
        case ast.FunctionDef(name=name, decorator_list=[], args=arguments):
            return {name.lower()} if _is_inert(arguments) else set()
        case ast.Assign(targets=[target], value=value) | ast.AnnAssign(target=target, value=value):
            targets = target.elts if isinstance(target, ast.Tuple) else [target]
            is_plain = all(isinstance(each, ast.Name) for each in targets)
            if is_plain and value and _is_inert(value):
                return {node.id.lower() for node in targets if isinstance(node, ast.Name)}
        case ast.Import(names=names):
            if all(name.name.partition(".")[0] in _HARMLESS_IMPORTS for name in names):
                return _defined(statement)
        case ast.ImportFrom(module=str(module), names=names) if names[0].name != "*":
            if module.partition(".")[0] in _HARMLESS_IMPORTS - {"__future__"}:
                return _defined(statement)
    return set()


def _is_inert(expression: ast.AST) -> bool:
    """Return whether evaluating an expression runs no function and binds no name."""
    match expression:
        case ast.Lambda(args=arguments):
            return _is_inert(arguments)
        case ast.Call(func=ast.Name(id="partial") | ast.Attribute(attr="partial")):
            pass
        case ast.Call() | ast.NamedExpr() | ast.Starred() | ast.comprehension():
            return False
    return all(map(_is_inert, ast.iter_child_nodes(expression)))


def _mentioned(statements: list[ast.stmt]) -> set[str]:
    """Return the names in some statements, with those in strings, which a formula may evaluate."""
    return _names_in(statements) | set(
        re.findall(r"\w+", " ".join(_strings_in(statements)).lower())
    )


# The digest below names the folders of released shards, so it must never change.


@cache
def code_digest(sources: Sources, *functions: tuple[Source | None, str]) -> str:
    """Return a digest of these functions, each with its file, and of all that they name there."""
    lines = []
    for source in dict.fromkeys(sources):
        if words := {base_name.lower() for home, base_name in functions if home == source}:
            lines += _spelt(_closure(_statements(source.text), words, _defined, _names_in))
    return digest(lines)


def _defined(statement: ast.stmt) -> set[str]:
    """Return the names that a statement defines; none for one that could do anything."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return {name.lower()}
        case ast.Import(names=names) | ast.ImportFrom(names=names):
            return {(n.asname or n.name).partition(".")[0].lower() for n in names} - {"*"}
        case ast.Assign(targets=[ast.Name(id=name)]):
            return {name.lower()}
    return set()


def _closure(
    statements: list[ast.stmt],
    words: set[str],
    defined: Callable[[ast.stmt], set[str]],
    mentioned: Callable[[list[ast.stmt]], set[str]],
) -> list[ast.stmt]:
    """Return the statements that define these words or nothing, and all that those mention."""
    needed = set(words)
    while True:
        used = [line for line in statements if not defined(line) or defined(line) & needed]
        if mentioned(used) <= needed:
            return used
        needed |= mentioned(used)


def _statements(source: str | bytes) -> list[ast.stmt]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, _WITH_DOCSTRING) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree.body


def _spelt(statements: Iterable[ast.stmt]) -> list[str]:
    """Return the statements in one spelling. Python versions differ in how they write quotes."""
    return [ast.unparse(line).replace('"', "'") for line in statements]


def _nodes(statements: Iterable[ast.stmt]) -> Iterator[ast.AST]:
    return (node for statement in statements for node in ast.walk(statement))


def _names_in(statements: list[ast.stmt]) -> set[str]:
    return {node.id.lower() for node in _nodes(statements) if isinstance(node, ast.Name)}


def _strings_in(statements: list[ast.stmt]) -> set[str]:
    constants = (node.value for node in _nodes(statements) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}
