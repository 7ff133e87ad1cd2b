"""Check where a user's files go in an archive."""

import sys

import pytest

from sfgof.errors import InputError
from sfgof.extensions.watching import input_digest
from sfgof.pipeline.archive.files import check_unchanged, make_tree, shard_usage


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in "work/data.csv", "work/sub/code.py", "data/x.csv", "lib/helper.py", "far/code.py":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(sys, "path", [str(tmp_path / "lib"), str(tmp_path / "unused")])
    return tmp_path


def test_files_keep_their_relative_places(home):
    tree = make_tree("sub/s.yaml", ["sub/code.py", "sub/../../data/x.csv"], ["data.csv"])
    assert set(tree.files) == {"study/work/sub/code.py", "study/data/x.csv", "study/work/data.csv"}
    assert tree[1:] == ("study/work/sub/s.yaml", "study/work", [])


@pytest.mark.parametrize(
    ("named", "read"), [(["../work/data.csv"], []), ([], ["../work/data.csv"])]
)
def test_a_path_that_leaves_its_folder_and_returns_keeps_the_folders_name(home, named, read):
    assert set(make_tree("s.yaml", named, read).files) == {"study/work/data.csv"}


def test_unrelated_folders_reveal_nothing_of_their_paths(home):
    far = home / "far"
    tree = make_tree(str(far / "s.yaml"), [str(far / "code.py")], [str(home / "lib/helper.py")])
    assert set(tree.files) == {"study/code.py", "study_2/helper.py"}
    assert tree[1:] == ("study/s.yaml", "study", ["study_2"])


def test_a_file_that_only_an_absolute_path_finds_is_refused(home):
    with pytest.raises(InputError, match="by its absolute path"):
        make_tree("s.yaml", [], [str(home / "data/x.csv")])
    (home / "work/sub/code.py").write_text(f"FOLDER = {str(home / 'work')!r}")
    with pytest.raises(InputError, match=r"code\.py has the absolute path"):
        make_tree("s.yaml", ["sub/code.py"], ["data.csv"])


def test_a_file_that_changed_since_the_plan_is_refused(home):
    digests = {"data.csv": input_digest("data.csv")}
    check_unchanged(digests)
    (home / "work/data.csv").write_text("new")
    with pytest.raises(InputError, match=r"data\.csv changed during the run"):
        check_unchanged(digests)


CODE = """\
from itertools import count
CALLS = count()
def late(sample):
    if len(sample.y) == 30 and next(CALLS) == 9:
        open("LATE".lower()).close()
    return sample.y[0]
def other(sample):
    open("OTHER".lower()).close()
    return sample.y[1]
"""


def test_shards_add_what_only_later_samples_read_but_nothing_of_another_study(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    for name, text in {"mine.py": CODE, "late": "1", "other": "2"}.items():
        (lab.folder / name).write_text(text)

    def read(tests, seed):
        settings = {"code_file": "mine.py", "tests": tests, "seed": seed, "replications": 80}
        lab.run(**settings)
        planned = lab.plan(**settings)
        usage = shard_usage(planned.plans[0], planned.files)
        return set(usage["read"]), set(usage["possibly_read"])

    assert read("late", seed=1) == ({"late"}, set())
    assert read("[late, other]", seed=2) == ({"late", "other"}, set())
    assert read("late", seed=2) == (set(), {"late", "other"}) and not lab.computed


def test_a_result_that_the_code_names_is_possibly_read(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    (lab.folder / "results/pilot/.made_from").mkdir(parents=True)
    (lab.folder / (name := "results/pilot/rates.parquet")).touch()
    (lab.folder / "mine.py").write_text(f"def named(sample): return sample.y[0] + len({name!r})")
    lab.run(code_file="mine.py", tests="named")
    planned = lab.plan(code_file="mine.py", tests="named")
    assert shard_usage(planned.plans[0], planned.files)["possibly_read"] == [name]
