"""Compute digests of a user's code that ignore its comments, docstrings and layout.

`code_digest` is part of the names of a cell's folder and shards. `strict_digest` covers more of the
file, and is part of the provenance that decides whether a stored shard is still valid.
"""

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
# Importing one of these packages has no side effect on a user's functions.
_PURE_IMPORTS = {*sys.stdlib_module_names, "numba", "numpy", "pandas", "scipy", "sfgof"}


@cache
def strict_digest(text: str, base_name: str) -> str:
    """Return a digest of everything in a file's text that may affect the named function."""
    return digest(_canonical_text(_reachable_statements(text, base_name)))


@cache
def reachable_strings(text: str, base_name: str) -> frozenset[str]:
    """Return the strings in the part of a file that may affect one of its functions."""
    return frozenset(_strings_in(_reachable_statements(text, base_name)))


@lru_cache(maxsize=100)
def module_digest(source: bytes) -> str:
    """Return a digest of a whole module."""
    return digest(_canonical_text(_statements(source)))


@lru_cache(maxsize=100)
def module_strings(source: bytes) -> frozenset[str]:
    """Return the strings in a module, or none if the file is not Python after all."""
    try:
        return frozenset(_strings_in(_statements(source)))
    except (SyntaxError, ValueError):
        return frozenset()


def _reachable_statements(text: str, base_name: str) -> list[ast.stmt]:
    """Return a file's statements, without pure definitions that the function cannot reach."""
    statements = _statements(text)
    used = _dependency_closure(
        statements, {base_name.lower()}, _purely_defined_names, _referenced_names
    )
    attributes = {node.attr for node in _nodes(used) if isinstance(node, ast.Attribute)}
    imported = {node.name for node in _nodes(used) if isinstance(node, ast.alias)}
    return statements if _INTROSPECTION & (_names_in(used) | attributes | imported) else used


def _purely_defined_names(statement: ast.stmt) -> set[str]:
    """Return the names that a statement binds, or none if it may have a side effect."""
    match statement:
        case ast.FunctionDef(name=name, decorator_list=[], args=arguments):
            return {name.lower()} if _is_pure(arguments) else set()
        case ast.Assign(targets=[target], value=value) | ast.AnnAssign(target=target, value=value):
            targets = target.elts if isinstance(target, ast.Tuple) else [target]
            binds_only_names = all(isinstance(each, ast.Name) for each in targets)
            if binds_only_names and value and _is_pure(value):
                return {node.id.lower() for node in targets if isinstance(node, ast.Name)}
        case ast.Import(names=names):
            if all(name.name.partition(".")[0] in _PURE_IMPORTS for name in names):
                return _defined_names(statement)
        case ast.ImportFrom(module=str(module), names=names) if names[0].name != "*":
            if module.partition(".")[0] in _PURE_IMPORTS - {"__future__"}:
                return _defined_names(statement)
    return set()


def _is_pure(expression: ast.AST) -> bool:
    """Return whether evaluating an expression calls no function and binds no name."""
    match expression:
        case ast.Lambda(args=arguments):
            return _is_pure(arguments)
        case ast.Call(func=ast.Name(id="partial") | ast.Attribute(attr="partial")):
            pass
        case ast.Call() | ast.NamedExpr() | ast.Starred() | ast.comprehension():
            return False
    return all(map(_is_pure, ast.iter_child_nodes(expression)))


def _referenced_names(statements: list[ast.stmt]) -> set[str]:
    """Return the names in some statements, with those in strings, which a formula may evaluate."""
    return _names_in(statements) | set(
        re.findall(r"\w+", " ".join(_strings_in(statements)).lower())
    )


# The digest below names the folders of released shards, so it must never change.


@cache
def code_digest(sources: Sources, *functions: tuple[Source | None, str]) -> str:
    """Return a digest of these functions and of everything that they refer to in their files.

    Each function is given as its file and its base name.
    """
    lines = []
    for source in dict.fromkeys(sources):
        if names := {base_name.lower() for file, base_name in functions if file == source}:
            used = _dependency_closure(_statements(source.text), names, _defined_names, _names_in)
            lines += _canonical_text(used)
    return digest(lines)


def _defined_names(statement: ast.stmt) -> set[str]:
    """Return the names that a statement defines; none for one that could do anything."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return {name.lower()}
        case ast.Import(names=names) | ast.ImportFrom(names=names):
            return {(n.asname or n.name).partition(".")[0].lower() for n in names} - {"*"}
        case ast.Assign(targets=[ast.Name(id=name)]):
            return {name.lower()}
    return set()


def _dependency_closure(
    statements: list[ast.stmt],
    names: set[str],
    defined_by: Callable[[ast.stmt], set[str]],
    referenced_by: Callable[[list[ast.stmt]], set[str]],
) -> list[ast.stmt]:
    """Return the statements that define these names or none, and their transitive dependencies."""
    needed = set(names)
    while True:
        used = [line for line in statements if not defined_by(line) or defined_by(line) & needed]
        if referenced_by(used) <= needed:
            return used
        needed |= referenced_by(used)


def _statements(source: str | bytes) -> list[ast.stmt]:
    """Return the top-level statements of a module, with the docstrings removed."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, _WITH_DOCSTRING) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree.body


def _canonical_text(statements: Iterable[ast.stmt]) -> list[str]:
    """Return the statements as canonical text. Python versions differ in how they write quotes."""
    return [ast.unparse(line).replace('"', "'") for line in statements]


def _nodes(statements: Iterable[ast.stmt]) -> Iterator[ast.AST]:
    return (node for statement in statements for node in ast.walk(statement))


def _names_in(statements: list[ast.stmt]) -> set[str]:
    return {node.id.lower() for node in _nodes(statements) if isinstance(node, ast.Name)}


def _strings_in(statements: list[ast.stmt]) -> set[str]:
    constants = (node.value for node in _nodes(statements) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}
