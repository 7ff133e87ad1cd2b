"""A user-defined test, or a new built-in one, runs in a study, and edits to it are noticed."""

import re
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
from lab import Lab
from workflows import CHECKOUT, write_tables

from sfgof.core.statistics import TESTS, definition
from sfgof.errors import InputError
from sfgof.pipeline.report.charts import overview_chart
from sfgof.pipeline.report.figures import draw_chart
from sfgof.pipeline.tables.experiments import experiments

FILE = """\
import numpy as np

POWER = 3

def _centred(sample):
    return sample.residuals - sample.residuals.mean()

def skew(sample):
    return abs(np.mean(_centred(sample) ** POWER)) / sample.residuals.std() ** POWER

def my_CvM(sample):
    z = np.sort(sample.cdf(sample.residuals))
    sample.residuals[:] = sample.y[:] = sample.X[:] = 0
    return ((z - (np.arange(len(z)) + 0.5) / len(z)) ** 2).sum() + 1 / (12 * len(z))

def largest(sample, count):
    return np.sort(sample.residuals)[-count] / sample.sigma_v
"""
TWO = {"test_file": "mine.py", "experiments": "{a: {tests: skew}, b: {tests: my_cvm, n: 31}}"}


@pytest.fixture
def write(lab):
    (lab.folder / "mine.py").write_text(FILE)
    return (lab.folder / "mine.py").write_text


@pytest.mark.parametrize("design", [{}, {"bootstrap": "full", "resamples": 19}])
def test_a_user_test_is_calibrated_like_a_built_in_one_and_disturbs_no_other(
    lab, other_lab, write, design
):
    design = design | {"regressors": 2, "alpha": 0.3}
    found = lab.run(test_file="mine.py", tests="[skew, my_cvm, cvm, largest(2)]", **design)
    assert list(found["test"]) == ["cvm", "largest(2)", "my_CvM", "skew"]
    assert found["percent"][0] == found["percent"][2] > 0
    (other_lab.folder / "mine.py").write_text(FILE)
    assert (
        other_lab.run(test_file="mine.py", tests="skew", **design)["percent"][0]
        == found["percent"][3]
    )
    stored = pd.read_parquet(lab.root).pivot(index="replication", columns="test")["statistic"]
    np.testing.assert_allclose(stored["my_CvM"], stored["cvm"])


@pytest.fixture(scope="module")
def shards_before_edit(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("before_edit"))
    (lab.folder / "mine.py").write_text(FILE)
    lab.run(**TWO)
    return lab.root


@pytest.mark.parametrize(
    ("old", "new", "recomputed"),
    [
        ("POWER = 3", "POWER = 4", [30]),
        (".mean()\n\ndef skew", ".mean() + 0\n\ndef skew", [30]),
        ("+ 0.5", "+ 0.4", [31]),
        ("POWER = 3", "import math\nPOWER = (3)  # skew\ndef new(sample): return math.pi", []),
        ("def skew(sample):", 'def skew(sample):\n    """Documented."""', []),
    ],
)
def test_an_edit_recomputes_only_the_cells_that_use_what_was_edited(
    lab, write, shards_before_edit, old, new, recomputed
):
    shutil.copytree(shards_before_edit, lab.root)
    assert old in FILE
    write(FILE.replace(old, new))
    lab.run(**TWO)
    assert [shard.cell.n for shard in lab.computed] == recomputed


def test_a_change_in_what_the_file_reads_is_noticed(lab, write, monkeypatch):
    write(FILE.replace("** POWER", "** int(os.environ['POWER'])") + "\nimport os")
    monkeypatch.setenv("POWER", "3")
    lab.run(**TWO)
    monkeypatch.setenv("POWER", "5")
    lab.run(**TWO)
    assert [shard.cell.n for shard in lab.computed] == [30]
    assert "your own code now gives other numbers" in lab.notes
    assert lab.plan(**TWO).missing == []


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("1 / 0", "raised ZeroDivisionError"),
        ("sys.exit()", "raised SystemExit"),
        ("float('nan')", "returned nan"),
        ("sample.y[:1]", r"returned an array of shape \(1,\)"),
        ("{'pvalue': 2}", "returned 2 as its p-value"),
        ("True", "returned a decision"),
        ("1j", "returned 1j"),
    ],
)
def test_a_failing_test_is_named_with_its_cell_and_replication(lab, write, expression, message):
    write(f"import sys\ndef bad(sample): return {expression} if sample.y.min() < -14 else 1")
    with pytest.raises(InputError, match=rf"n = 30: Your test bad .*{message}.* replication [1-9]"):
        lab.run(test_file="mine.py", tests="bad")


@pytest.mark.parametrize(
    ("tests", "source", "message"),
    [
        ("ks", "def ks(sample): return 1", "name of a built-in one"),
        ("largest", FILE, "missing a required argument: 'count'"),
        ("skeww", FILE, "Did you mean 'skew'"),
        ("skew", "def skew(:", r"mine.py, line 1\) raised SyntaxError"),
    ],
)
def test_a_test_that_cannot_run_is_rejected_before_any_job(lab, write, tests, source, message):
    write(source)
    with pytest.raises(InputError, match=message):
        lab.plan(test_file="mine.py", tests=tests)


def test_one_definition_adds_a_test_everywhere(lab, request):
    request.addfinalizer(lambda: TESTS.pop("toy"))

    @definition.hypothesis_test("Toy", "range of the residuals")
    def toy(sample):
        return np.ptp(sample.sorted, axis=1) / sample.fits.scale

    with pytest.raises(InputError, match=r"Did you mean 'toy'\? Choose from cf, .*, toy\."):
        lab.plan(tests="toi")
    found = lab.run(tests="[toy, ks]")
    write_tables(found, {}, lab.folder, CHECKOUT / "workflow" / "templates")
    table = (lab.folder / "tables" / "a.tex").read_text()
    assert re.search(r"KS\s*&\s*Toy", table) and "Toy: range of the residuals" in table
    (axes,) = draw_chart(overview_chart(experiments(found))).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["KS", "Toy"]


def test_a_newer_shard_does_not_validate_an_older_one(lab, write, monkeypatch):
    write(FILE.replace("** POWER", "** int(os.environ['POWER'])") + "\nimport os")
    monkeypatch.setenv("POWER", "3")
    lab.run(test_file="mine.py", tests="[cvm, skew]", replications=100)
    monkeypatch.setenv("POWER", "5")
    lab.run(test_file="mine.py", tests="[ks, skew]")
    lab.run(test_file="mine.py", tests="skew", replications=100)
    assert lab.ranges == [(40, 100)]


DEPENDENT = """\
import os
from pathlib import Path
import numpy as np

def dependent(rng, size):
    import helper
    table = np.loadtxt(Path(helper.__file__).with_name(f"values_{size}.txt"))
    u = rng.exponential(size=size) * float(os.environ["FACTOR"])
    return np.where(u > 6, helper.RARELY + table[-1], u)
"""


@pytest.fixture
def dependent(lab, monkeypatch):
    """Write a distribution that depends on a variable, and rarely on a module and a data file."""
    monkeypatch.syspath_prepend(lab.folder)
    monkeypatch.setenv("FACTOR", "1")
    files = {"mine.py": DEPENDENT, "helper.py": "RARELY = 7"}
    for name, text in (files | dict.fromkeys(["values_30.txt", "values_100.txt"], "1 2")).items():
        (lab.folder / name).write_text(text)
    return {"law_file": "mine.py", "alternative": "dependent"}


def test_other_numbers_get_another_name_and_undoing_brings_the_old_back(
    lab, dependent, monkeypatch
):
    lab.run(**dependent)
    paths = {lab.computed[0].path}
    for write, new, old in [
        ((lab.folder / "helper.py").write_text, "RARELY = 70", "RARELY = 7  # as before"),
        ((lab.folder / "values_30.txt").write_text, "1 20", "1 2"),
        (partial(monkeypatch.setenv, "FACTOR"), "2", "1"),
    ]:
        write(new)
        lab.run(**dependent)
        (made,) = lab.computed
        paths.add(made.path)
        write(old)
        assert lab.plan(**dependent).missing == []
    assert len(paths) == len(list(lab.root.glob("*/*"))) == 4


def test_a_job_writes_nothing_if_a_module_changed_while_it_waited(lab, dependent):
    planned = lab.plan(**dependent)
    (lab.folder / "helper.py").write_text("RARELY = 70")
    with pytest.raises(InputError, match="changed during the run"):
        lab.finish(planned)
    assert not lab.root.exists()


def test_a_file_may_change_folder_and_what_it_reads_there_counts(lab):
    (data := lab.folder / "my-packages").mkdir()
    (lab.folder / "mine.py").write_text(
        f"import os\nos.chdir({str(data)!r})\n"
        "def mine(rng, size): return rng.random(size) * float(open('u.txt').read().split()[0])"
    )
    for text in "1 2", "1 3":
        (data / "u.txt").write_text(text)
        lab.run(law_file="mine.py", alternative="mine")
        assert lab.ranges == [(0, 40)]
