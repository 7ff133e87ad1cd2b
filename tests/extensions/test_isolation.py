"""User code has no effect on its surroundings, and no public function changes global state."""

import os
import pickle
import random
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import sfgof
from sfgof.errors import InputError

WITH_SIDE_EFFECTS = """\
import os, random, sys, warnings
import numpy as np
import helper

os.environ["SET_BY_USER_CODE"] = "yes"
sys.path.append("nowhere")
os.chdir("..")
warnings.simplefilter("ignore", ImportWarning)
np.seterr(under="warn")

def mine(rng, size):
    np.random.seed(random.getrandbits(8))
    return rng.gamma(helper.Shape().value, size=size)
"""


def state():
    return {
        "generators": pickle.dumps([random.getstate(), np.random.get_state()]),  # noqa: NPY002
        "modules": dict(sys.modules),
        "surroundings": (dict(os.environ), sys.path[:], Path.cwd(), np.geterr()),
        "warnings": (warnings.filters[:], warnings.showwarning),
    }


@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
def test_no_public_function_changes_global_state(tmp_path, monkeypatch, farms):
    (tmp_path / "helper.py").write_text("class Shape:\n    value = 2")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "helper", __import__("helper"))
    formula, file = "log(output) ~ log(land)", tmp_path / "mine.py"

    def run_tests():
        result = sfgof.goodness_of_fit(
            formula, farms, tests=["cf_combined", lambda sample: sample.scale], n_resamples=19
        )
        return repr(result), result.plot(), result.power("halfnormal")

    calls = {
        "cf_statistic": lambda: sfgof.cf_statistic([0.0, 1.0], [1]),
        "fit": lambda: repr(sfgof.fit(formula, farms)),
        "goodness_of_fit": run_tests,
        "sample": lambda: sfgof.sample(
            alternative="mine", scale=1, n=20, replication=0, code_file=file
        ),
    }
    assert calls.keys() == {name for name in sfgof.__all__ if name.islower()}
    for name, call in calls.items():
        file.write_text("def mine(rng, size): return rng.random(size)")
        call()  # which imports the libraries that it needs
        file.write_text(WITH_SIDE_EFFECTS)
        before = state()
        call()
        assert state() == before, name
    del sys.modules["helper"]


ROLES = {
    "alternative": "def bad(rng, size): fail()",
    "tests": "def bad(sample): fail()",
    "design": "def bad(rng, v, u, X): fail()",
    "estimator": "def bad(y, X): fail()",
    "caption": "def bad(): pass\nfail()",  # on loading
}
EXCEPTIONS = [
    "SystemExit(3)",
    "GeneratorExit",
    "BaseException('two\\nlines')",
    "StopIteration",
    "Unprintable",
]


@pytest.mark.parametrize("exception", EXCEPTIONS)
@pytest.mark.parametrize("role", ROLES)
def test_whatever_a_users_code_raises_is_one_line(lab, role, exception):
    unprintable = "class Unprintable(Exception): __str__ = __repr__ = None"
    (lab.folder / "mine.py").write_text(
        f"{unprintable}\ndef fail(): raise {exception}\n{ROLES[role]}"
    )
    with pytest.raises(InputError, match=r"^.*mine.py, line 2\) raised .*\.\Z"):
        lab.run(code_file="mine.py", **{role: "bad"})
