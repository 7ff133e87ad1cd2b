import os
import subprocess
import sys
import tomllib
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
