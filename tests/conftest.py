import gc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from lab import Lab

from sfgof.cli import main
from sfgof.utils.workers import limit_to_one_thread

FARMS = Path(__file__).parents[1] / "examples" / "simulated_farms.csv"
FORMULA = "log(output) ~ log(land) + log(labour)"

# The same examples on every run, and no clock: the first call of a kernel compiles it.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # compiling and drawing make many objects and little garbage
limit_to_one_thread()  # each core has its own worker
np.empty(30_000_000, np.uint8)  # after this, glibc keeps large blocks and need not map them anew


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "runner":
            item.add_marker("workflow")


@pytest.fixture
def farms():
    return pd.read_csv(FARMS)


@pytest.fixture
def command(capsys, tmp_path):
    def run(*options, frame=None, formula=FORMULA):
        file = FARMS
        if frame is not None:
            frame.to_csv(file := tmp_path / "my data.csv", index=False)
        status = main(["test", str(file), formula, "--resamples=99", "--seed=1", *options])
        out, error = capsys.readouterr()
        return status, out, " ".join(error.split())

    return run


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path / "lab")


@pytest.fixture
def other_lab(tmp_path):
    return Lab(tmp_path / "other")
