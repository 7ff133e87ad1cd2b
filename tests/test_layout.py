"""The layout that docs/internals.md describes."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "sfgof"

# A package may import only from those below it. Packages in one layer do not import each other.
LAYERS = [
    {"cli"},
    {"pipeline/runner"},
    {"pipeline/archive", "pipeline/report"},
    {"pipeline/tables"},
    {"pipeline/rates"},
    {"pipeline/shards"},
    {"pipeline/study"},
    {"analysis"},
    {"extensions", "data"},
    {"core"},
    {"numerics"},
    {"utils"},
]
DEPTH = {package: depth for depth, layer in enumerate(LAYERS) for package in layer}
MODULES = {path: ast.parse(path.read_text("utf-8")) for path in SOURCE.rglob("*.py")}


def package_of(path):
    """Return the package that a file is in, or "" for a module at the top level."""
    parts = path.relative_to(SOURCE).parent.parts
    return "/".join(parts[: 2 if parts[:1] == ("pipeline",) else 1])


def file_of(name):
    """Return the file of one of our modules, or None for any other dotted name."""
    path = SOURCE.parent.joinpath(*name.split("."))
    files = path.with_suffix(".py"), path / "__init__.py"
    return next((file for file in files if file in MODULES), None)


def imports_of(path):
    """Yield each dotted name that a file imports, also inside a function."""
    for node in ast.walk(MODULES[path]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_files(path):
    files = (file_of(name) or file_of(name.rpartition(".")[0]) for name in imports_of(path))
    return {file for file in files if file and file != SOURCE / "__init__.py"}


def may_import(package, other):
    if package.startswith("pipeline") and other == "analysis":
        return False  # the two products share only what lies below both
    if package == "data":
        return other in ("data", "utils")
    return package == other or DEPTH[package] < DEPTH[other]


def test_imports_point_one_way():
    for path in filter(package_of, MODULES):
        for file in imported_files(path) - {SOURCE / "errors.py"}:
            assert may_import(package_of(path), package_of(file)), f"{path} imports {file}"
    assert not imported_files(SOURCE / "errors.py")
    TopologicalSorter({path: imported_files(path) - {path} for path in MODULES}).prepare()


def test_only_two_modules_import_snakemake():
    importers = {
        path.name for path in MODULES for name in imports_of(path) if name.startswith("snakemake")
    }
    assert importers == {"snakemake_api.py", "slurm_executor.py"}


def test_no_module_imports_anothers_private_name():
    """Private attributes are left to ruff."""
    names = {name for path in MODULES for name in imports_of(path) if name.startswith("sfgof")}
    assert not {name for name in names if re.search(r"\._[^_]", name)}


def test_the_map_in_the_docs_lists_the_packages_in_the_order_of_their_layers():
    page = (ROOT / "docs" / "internals.md").read_text("utf-8")
    mapped = re.findall(r"^\| `([a-z/]+)/` \|", page.partition("\n## ")[0], re.MULTILINE)
    assert set(mapped) == set(map(package_of, MODULES)) - {"", "pipeline"}
    assert mapped == sorted(mapped, key=DEPTH.get)


def test_every_package_has_a_folder_of_tests():
    folders = {
        path.parent.relative_to(ROOT / "tests").as_posix()
        for path in (ROOT / "tests").glob("*/**/test_*.py")
    }
    assert folders == {*DEPTH, "cluster"}
