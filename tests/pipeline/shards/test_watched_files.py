"""A shard records the code and the files behind it, and any evidence of a change is final.

Most edits here touch only rare samples, so that no trial or replay would show them.
"""

import os
import py_compile
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sfgof
from sfgof.errors import InputError
from sfgof.extensions.ownership import is_user_file

STUDY = {"code_file": "mine.py", "alternative": "mine", "tests": "ks"}
HEAD = "import functools, os, sqlite3\nimport numpy as np\n"
DISTRIBUTION = "\ndef mine(rng, size): return np.minimum(rng.exponential(size=size), limit())\n"


@pytest.fixture(autouse=True)
def in_the_studys_folder(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    monkeypatch.syspath_prepend(lab.folder)


def write(source):
    Path("mine.py").write_text(HEAD + source + DISTRIBUTION)


def write_parquet(path, value):
    Path(path).parent.mkdir(exist_ok=True)
    pd.DataFrame({"x": [value]}).to_parquet(path)


def write_database(path, value):
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(f"drop table if exists t; create table t as select {value} as x")


def write_raw(path, value):
    np.array([value], float).tofile(path)


PARQUET = "import pandas as pd\nimport pyarrow.parquet as pq\nX = {}\ndef limit(): return X"
READERS = {
    "pandas": (write_parquet, "x.parquet", PARQUET.format("pd.read_parquet('x.parquet').x[0]")),
    "pyarrow": (
        write_parquet,
        "data/x.parquet",
        PARQUET.format("pq.read_table(os.path.join('data', 'x.parquet'))['x'][0].as_py()"),
    ),
    "dataset": (write_parquet, "data/x.parquet", PARQUET.format("pd.read_parquet('data').x[0]")),
    "sqlite3": (
        write_database,
        "x1.db",
        "(X,) = sqlite3.connect(f'x{1}.db').execute('select x from t').fetchone()\n"
        "def limit(): return X",
    ),
    "memmap": (write_raw, "x1.bin", "def limit(): return np.memmap(f'x{1}.bin', float)[0]"),
}


@pytest.mark.parametrize("reader", READERS)
def test_an_edit_to_data_is_noticed_whichever_library_reads_it(lab, reader):
    save, path, source = READERS[reader]
    write(source)
    save(path, 50.0)
    lab.run(**STUDY)
    lab.run(**STUDY)
    assert lab.ranges == []
    assert f"watching mine.py and {path}. " in lab.notes and "`depends_on`" in lab.notes
    save(path, 60.0)
    lab.run(**STUDY)
    assert lab.ranges == [(0, 40)] and f"was edited ({path})" in lab.notes


def test_a_file_that_only_a_rare_replication_opens_counts(lab):
    Path("mine.py").write_text(
        "def mine(rng, size):\n"
        "    u = rng.exponential(size=size)\n"
        "    return u * float(open(f'rare{size}.txt').read()) if u[0] > 4 else u"
    )
    for text, ranges in ("1", [(0, 400)]), ("1", []), ("1.0", [(0, 400)]), ("1", []):
        Path("rare30.txt").write_text(text)
        lab.run(**STUDY, replications=400)
        assert lab.ranges == ranges


def test_one_line_names_the_edited_files_of_all_cells(lab):
    Path("mine.py").write_text(
        "def mine(rng, size): return rng.random(size) * float(open(f'{size}.txt').read())"
    )
    for text in "1", "2":
        for size in 30, 40:
            Path(f"{size}.txt").write_text(text)
        lab.run(**STUDY, n=[30, 40])
    assert lab.notes.count("ignored") == 1
    assert "2 stored shards are ignored" in lab.notes and "(30.txt and 40.txt)" in lab.notes


INDIRECT = {
    "singledispatch": "@functools.singledispatch\ndef pick(x): pass\n"
    "@pick.register\ndef _(x: int): return 50\ndef limit(): return pick(0)",
    "registry": "ALL = []\n@ALL.append\ndef hidden(): return 50\ndef limit(): return ALL[0]()",
    "globals": "def hidden(): return 50\ndef limit(): return globals()['hid' + 'den']()",
    "subclass": "class A: pass\nclass B(A): x = 50\ndef limit(): return A.__subclasses__()[0].x",
    "side effect": "ALL = []\nunused = ALL.append(50)\ndef limit(): return ALL[0]",
}


@pytest.mark.parametrize("route", INDIRECT)
def test_an_edit_to_code_that_is_reached_without_its_name_is_noticed(lab, route):
    for value, ranges in ("50", [(0, 40)]), ("60", [(0, 40)]), ("50", []):
        write(INDIRECT[route].replace("50", value))
        lab.run(**STUDY)
        assert lab.ranges == ranges


def test_a_comment_and_an_unrelated_function_simulate_nothing(lab, tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    source = (
        "import numba\n@numba.njit(cache=True)\ndef limit(): return 50.0\ndef other(): return 1"
    )
    write(source)
    lab.run(**STUDY)
    assert list((tmp_path / "cache").rglob("*.nbi"))
    write("# New.\n" + source.replace("return 1", "return 2"))
    assert lab.plan(**STUDY).missing == []


def test_an_edited_module_runs_as_it_is_now_though_its_size_and_time_are_the_same(lab):
    write("from helper import limit")
    helper = Path("helper.py")
    helper.write_text("def limit(): return 9.0")
    py_compile.compile("helper.py")
    before, status = lab.run(**STUDY), helper.stat()
    helper.write_text("def limit(): return 0.1")
    os.utime(helper, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert lab.run(**STUDY)["no_inefficiency_percent"][0] > before["no_inefficiency_percent"][0]


def test_depends_on_watches_what_nothing_else_shows(lab):
    write("def limit(): return 50")
    study = STUDY | {
        "depends_on": "[tables/*.h5]",
        "experiments": "{a: {}, b: {alternative: t(5)/exponential}}",
    }
    with pytest.raises(InputError, match=r"depends_on: no file matches .*tables"):
        lab.plan(**study)
    Path("tables").mkdir()
    Path("tables/a.h5").write_text("1")
    lab.run(**study)
    for name, text, count in ("a.h5", "1", 0), ("a.h5", "2", 1), ("b.h5", "1", 1), ("c", "1", 0):
        Path("tables", name).write_text(text)
        lab.run(**study)
        assert [shard.cell.alternative for shard in lab.computed] == ["normal/mine"] * count


def test_a_log_that_the_code_writes_is_no_input(lab):
    write("def limit():\n    with open('log.txt', 'a') as log: log.write('.')\n    return 50")
    lab.run(**STUDY)
    assert lab.plan(**STUDY).missing == []


def test_a_log_through_logging_is_no_input(lab):
    write(
        "import logging\nlog = logging.getLogger('mine')\n"
        "if not log.handlers: log.addHandler(logging.FileHandler('run.log'))\n"
        "def limit(): return log.warning('called') or 50"
    )
    for sizes, count in (30, 1), ([30, 40], 1), (30, 0), (40, 0):
        lab.run(**STUDY, n=sizes)
        assert len(lab.computed) == count


def test_a_cache_that_several_cells_extend_stops_no_run(lab):
    Path("mine.py").write_text(
        "from pathlib import Path\n"
        "def mine(rng, size):\n"
        "    known = Path('cache').read_text() if Path('cache').exists() else ''\n"
        "    if str(size) not in known: Path('cache').write_text(f'{known} {size}')\n"
        "    return rng.random(size)"
    )
    for sizes in [30, 40], [30, 40, 50]:
        lab.run(**STUDY, n=sizes)
        assert lab.plan(**STUDY, n=sizes).missing == []


def test_depends_on_holds_for_a_file_that_the_code_also_writes(lab):
    write_database("x.db", 50)
    write(
        "def limit():\n"
        "    with sqlite3.connect('x.db') as database:\n"
        "        database.execute('insert into t values (99)')\n"
        "        return database.execute('select min(x) from t').fetchone()[0]"
    )
    lab.run(**STUDY)
    for value in 60, 70:
        write_database("x.db", value)
        lab.run(**STUDY, depends_on="x.db")
        assert lab.ranges == [(0, 40)]


def test_a_result_that_the_code_only_names_is_no_input(lab):
    Path("results/study/.made_from").mkdir(parents=True)
    write("def limit(): return 50\nif __name__ == '__main__': open('results/study/rates.csv')")
    lab.run(**STUDY)
    Path("results/study/rates.csv").write_text("new")
    assert lab.plan(**STUDY).missing == []


def test_our_own_source_is_not_the_users_by_any_path():
    source = Path(sfgof.__file__)
    assert not is_user_file(str(source.parents[2] / "tests/../src/sfgof" / source.name))


def test_keep_shards_from_does_not_overrule_a_changed_file(lab):
    write("def limit(): return np.loadtxt('limit.txt')")
    Path("limit.txt").write_text("50")
    lab.run(**STUDY)
    Path("limit.txt").write_text("60")
    assert lab.plan(**STUDY, keep_shards_from=lab.computed[0].provenance.fingerprint).missing
