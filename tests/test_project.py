import os
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement
from ruamel.yaml import YAML

import sfgof

ROOT = Path(__file__).parents[1]


def pins(name):
    lines = (ROOT / name).read_text().splitlines()
    return [Requirement(line) for line in lines if not line.startswith(("#", "-r"))]


def test_every_dependency_is_pinned_and_installed_at_that_version():
    pinned = {}
    for pin in pins("requirements.txt") + pins("requirements-dev.txt"):
        (specifier,) = pin.specifier
        assert specifier.operator == "=="
        if pin.marker is None or pin.marker.evaluate():
            assert version(pin.name) == specifier.version
            pinned[pin.name] = specifier.version
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for need in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["slurm"]
    ):
        if need.marker is None or need.marker.evaluate():
            assert pinned[need.name.replace(".", "-")] in need.specifier


def test_conda_gets_the_pinned_versions():
    environment = YAML(typ="safe").load(ROOT / "environment.yml")
    assert environment["dependencies"][-1] == {"pip": ["-r requirements.txt", "-e ."]}


def test_the_citation_names_this_version():
    assert YAML(typ="safe").load(ROOT / "CITATION.cff")["version"] == sfgof.__version__


LAYERS = {  # what each part of the package may import, beside itself and the top-level helpers
    "numerics": set(),
    "core": {"numerics"},
    "extensions": {"core", "numerics"},
    "data": set(),
    "analysis": {"data", "extensions", "core", "numerics"},
    "study": {"data", "extensions", "core", "numerics"},
    "store": {"study", "extensions", "core", "numerics"},
    "planning": {"store", "study", "extensions", "core"},
    "rates": {"planning", "store", "study", "extensions", "core", "numerics"},
    "report": {"study", "extensions", "core", "numerics"},
    "runner": {"report", "rates", "planning", "store", "study", "extensions"},
    "cli": {"runner", "analysis", "data", "extensions", "core"},
}


def test_imports_point_one_way():
    graph = {}
    for path in (ROOT / "src" / "sfgof").glob("*/**/*.py"):
        parts = path.relative_to(ROOT / "src").with_suffix("").parts
        found = re.findall(r"^ *from (sfgof\.[\w.]+) import", path.read_text("utf-8"), re.MULTILINE)
        graph[".".join(parts).removesuffix(".__init__")] = set(found)
        helpers = {helper.stem for helper in (ROOT / "src" / "sfgof").glob("*.py")}
        layers = {module.split(".")[1] for module in found} - {parts[1]} - helpers
        assert layers <= LAYERS[parts[1]], path
    TopologicalSorter({name: uses - {name} for name, uses in graph.items()}).prepare()


IMPORTING = """\
import importlib, os, pkgutil, sys, warnings
import formulaic, loky, matplotlib.figure, numba, pandas, pyarrow.parquet, tqdm
import numba.extending, ruamel.yaml, scipy.stats
import sfgof

def state():
    return dict(os.environ), warnings.filters[:], sys.path[:], dict(matplotlib.rcParams)

before = state()
for module in pkgutil.walk_packages(sfgof.__path__, "sfgof."):
    if module.name != "sfgof.__main__":
        importlib.import_module(module.name)
        assert state() == before, module.name
"""


def test_importing_a_module_changes_nothing_in_the_process():
    env = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    assert subprocess.run([sys.executable, "-c", IMPORTING], env=env).returncode == 0
