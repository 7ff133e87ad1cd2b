"""Stored shards are kept exactly when today's code would give their numbers."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lab import RELEASES
from workflows import run, shards

import sfgof
from sfgof.core import procedure, simulation
from sfgof.core.statistics import TESTS
from sfgof.errors import InputError
from sfgof.pipeline.shards import earlier_releases, jobs, plans, provenance, replay, reuse
from sfgof.pipeline.shards import shard as shard_files
from sfgof.pipeline.study import cases

RELEASE = RELEASES / "release_1_0"
OLD = "0123456789ab"


@pytest.fixture
def released(tmp_path, lab):
    folder = shutil.copytree(RELEASE, tmp_path / "released")
    lab.root = folder / "shards"
    return lambda: lab.plan_file(folder / "study.yaml", tidy=False)


@pytest.fixture
def stored_by_other_code(lab, monkeypatch):
    def store(**settings):
        with monkeypatch.context() as patch:
            for module in provenance, jobs, plans, earlier_releases, reuse:
                patch.setattr(module, "fingerprint", lambda: OLD)
            lab.run(**settings)
            return lab.plan(**settings | {"seed": 1}).missing[0]

    yield store
    cases._procedure.cache_clear()


def test_the_shards_of_version_1_0_are_used_as_they_are(released, lab):
    found = released()
    assert found.missing == []
    expected = pd.read_csv(RELEASE / "rejection_rates.csv")
    written = pd.read_csv(io.StringIO(lab.finish(found).to_csv(index=False)))
    pd.testing.assert_frame_equal(written[expected.columns], expected, check_exact=True)


def test_a_released_own_law_survives_another_law_in_its_file_but_not_an_edit(released, tmp_path):
    laws = tmp_path / "released" / "laws.py"
    laws.write_text(laws.read_text() + "\ndef flat(rng, size): return rng.random(size)\n")
    assert released().missing == []
    laws.write_text(laws.read_text().replace(">= share", ">= share / 2"))
    assert [job.case.cell.alternative for job in released().missing] == ["normal/mixture(0.3)"]


def test_a_verdict_is_remembered(lab, stored_by_other_code, monkeypatch):
    stored_by_other_code()
    assert "found the same numbers" in lab.plan().notes[0]
    monkeypatch.setattr(replay, "_reproduces", None)
    assert lab.plan().missing == []


def test_a_change_to_fits_on_a_bound_alone_is_noticed(lab, stored_by_other_code, monkeypatch):
    study = {"replications": 400, "n": 100, "scale": 3}
    stored_by_other_code(**study)
    (path,) = lab.root.glob("*/*.parquet")
    first = pd.read_parquet(path).query("replication < 3")
    assert first[["boundary", "bootstrap_boundary"]].isna().all(axis=None)
    monkeypatch.setattr(procedure, "MIN_RATIO", 0.002)
    assert len(lab.plan(**study).missing) == 1


@pytest.mark.parametrize(("factor", "recomputed"), [(1 + 1e-9, []), (1 + 1e-5, [(0, 40)])])
def test_rounding_is_not_a_change(lab, stored_by_other_code, monkeypatch, factor, recomputed):
    stored_by_other_code()
    ks = TESTS["ks"]
    monkeypatch.setitem(TESTS, "ks", replace(ks, statistic=lambda s: factor * ks.statistic(s)))
    cases._procedure.cache_clear()
    lab.run(keep_shards_from=OLD, replications=50)
    assert lab.ranges == [(40, 50)]
    assert f"other numerical code ({OLD}), as the study asks" in lab.notes
    lab.run(replications=50)
    assert lab.ranges == recomputed
    assert (f"keep_shards_from: [{OLD}]" in lab.notes) == bool(recomputed)


@pytest.mark.parametrize(("noise", "shift", "missing"), [(1e-12, 0, 0), (0, 0.05, 1)])
def test_a_pvalue_may_move_only_among_ties(
    lab, stored_by_other_code, monkeypatch, noise, shift, missing
):
    study = {"tests": "ks", "bootstrap": "full", "resamples": 19}
    ks, bootstrap_test = TESTS["ks"], simulation.bootstrap_test

    def censor(noise):
        def statistic(sample):
            values = ks.statistic(sample)
            return np.maximum(values, 0.09) + noise * np.sin(1e6 * values)

        monkeypatch.setitem(TESTS, "ks", replace(ks, statistic=statistic))
        cases._procedure.cache_clear()

    def shifted(*arguments):
        statistics, pvalues = bootstrap_test(*arguments)
        return statistics, pvalues + shift

    censor(0)
    stored_by_other_code(**study)
    (path,) = lab.root.glob("*/*.parquet")
    assert 10 < pd.read_parquet(path)["statistic"].nunique() < 35
    censor(noise)
    monkeypatch.setattr(simulation, "bootstrap_test", shifted)
    assert len(lab.plan(**study).missing) == missing


def test_a_release_can_name_the_shards_that_it_corrects(released, monkeypatch):
    rare = earlier_releases.Correction(
        "1.0.1", lambda case: case.cell.regressors == 3, "a rare case"
    )
    monkeypatch.setattr(earlier_releases, "CORRECTIONS", [rare])
    found = released()
    assert [job.case.cell.regressors for job in found.missing] == [3]
    assert "version 1.0.1 corrected a rare case" in found.notes[-1]


def test_a_queued_job_refuses_other_code(lab, stored_by_other_code):
    with pytest.raises(InputError, match="code changed during the run"):
        stored_by_other_code().run(lab.root / "shard")


def test_another_numpy_is_other_code(monkeypatch):
    today = provenance.fingerprint()
    monkeypatch.setattr(provenance, "libraries", lambda: {"numpy": "9.9"})
    assert provenance.fingerprint.__wrapped__() != today


@pytest.mark.parametrize(
    ("version", "corrected"), [("1.2.0rc1", True), ("1.2.0+x", False), ("x", True)]
)
def test_any_version_can_be_compared(lab, monkeypatch, stored_by_other_code, version, corrected):
    monkeypatch.setattr(shard_files, "__version__", version)
    stored_by_other_code()
    monkeypatch.setattr(
        earlier_releases, "CORRECTIONS", [earlier_releases.Correction("1.2.0", bool, "everything")]
    )
    assert bool(lab.plan().missing) == corrected


@pytest.mark.workflow
def test_the_shards_and_results_of_version_1_1_stay_as_they_are(tmp_path):
    folder = shutil.copytree(RELEASE.with_name("release_1_1"), tmp_path / "released")
    (folder / "results").mkdir()
    shutil.move(folder / "shards", folder / "results" / "shards")
    before = shards(folder)
    assert "0 of 9 shards to simulate" in run(folder, "study.yaml", "tables")
    assert shards(folder) == before
    for name in "rejection_rates", "estimates", "ranking", "differences", "shards":
        old, new = (pd.read_csv(at / f"{name}.csv") for at in (folder, folder / "results/study"))
        if name == "estimates":  # those shards lack the slopes, which are fitted again
            slopes = new[new["parameter"] == "slopes"]
            assert len(slopes) == 1 and (slopes["mse"] > 0).all()
            new = new.drop(slopes.index).reset_index(drop=True)
        pd.testing.assert_frame_equal(new[old.columns], old, check_exact=True)


def test_one_spoilt_sample_of_a_released_own_law_is_found(lab, stored_by_other_code, monkeypatch):
    """As when two threads drew from one generator."""
    law = "import os\ndef flat(rng, size):\n    u = rng.random(size)\n"
    law += "    return u * (9 if 'RACE' in os.environ and 0.5 < u[0] < 0.52 else 1)"
    (lab.folder / "laws.py").write_text(law)
    study = {"law_file": "laws.py", "alternative": "flat", "replications": 200}
    monkeypatch.setattr(shard_files, "__version__", "1.1.0")
    monkeypatch.setattr(replay, "agree", lambda *_: True)
    monkeypatch.setenv("RACE", "")
    stored_by_other_code(**study)
    assert lab.plan(**study, tidy=False).missing == []
    monkeypatch.delenv("RACE")
    assert "in two threads at once" in lab.plan(**study).notes[-1]


@pytest.mark.parametrize("release", ["release_1_0", "release_1_1"])
def test_a_released_shard_can_be_made_again_where_it_lies(tmp_path, lab, release):
    """As `--forcerun simulate` asks."""
    folder = shutil.copytree(RELEASE.with_name(release), tmp_path / "released")
    lab.root = folder / "shards"
    planned = lab.plan_file(folder / "study.yaml")
    before = lab.finish(planned)
    planned.missing = planned.jobs.values()
    assert lab.finish(planned)["percent"].equals(before["percent"])
    assert set(lab.summary.shards["fingerprint"]) == {provenance.fingerprint()}
    again = lab.plan_file(folder / "study.yaml")
    assert again.files == planned.files and not again.missing


def test_a_shard_that_is_made_again_keeps_the_tests_of_other_studies(lab):
    wide = {"tests": "[cf, omnibus, pearson(5), lr(halfnormal)]", "replications": 60}
    before = lab.run(**wide)
    narrow = lab.plan(tests="ad")
    narrow.missing = narrow.jobs.values()
    lab.finish(narrow)
    assert lab.run(**wide).equals(before) and lab.computed == []


@pytest.mark.workflow
def test_the_shards_and_results_of_version_1_2_stay_as_they_are(tmp_path):
    folder = shutil.copytree(RELEASE.with_name("release_1_2"), tmp_path / "released")
    before = shards(folder)
    output = run(folder, "study.yaml", "tables", "-R", "rates", env={"PYTHONPATH": str(folder)})
    assert "0 of 9 shards to simulate" in output and shards(folder) == before
    for old in RELEASE.with_name("release_1_2").glob("results/study/*.csv"):
        expected, new = pd.read_csv(old), pd.read_csv(folder / "results/study" / old.name)
        pd.testing.assert_frame_equal(new[expected.columns], expected, check_exact=True)


def test_a_released_shard_is_passed_over_while_the_module_of_its_law_differs(lab, monkeypatch):
    folder = shutil.copytree(RELEASE.with_name("release_1_2"), lab.folder / "released")
    monkeypatch.syspath_prepend(folder)
    lab.root = folder / "results" / "shards"
    for shape, missing in ("0.25", ["normal/helped"]), ("3.0", []):
        (folder / "helper.py").write_text(f"SHAPE = {shape}")
        jobs = lab.plan_file(folder / "study.yaml", tidy=False).missing
        assert [job.case.cell.alternative for job in jobs] == missing


def test_a_forced_shard_that_lost_a_test_keeps_its_name_from_the_next(lab):
    (lab.folder / "mine.py").write_text("def top(sample): return sample.residuals.max()")
    wide = {"test_file": "mine.py", "tests": "[ks, top]"}
    before = lab.run(**wide)
    narrow = lab.plan(tests="ks")
    narrow.missing = narrow.jobs.values()
    lab.finish(narrow)
    assert lab.run(**wide).equals(before) and len(list(lab.root.glob("*/*"))) == 2


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("pipeline/shards/costs.py", False),
        ("core/rates.py", False),
        ("core/distributions.py", True),
    ],
)
def test_the_fingerprint_covers_only_the_code_that_simulates(tmp_path, monkeypatch, file, counts):
    today, copy = (
        provenance.fingerprint(),
        shutil.copytree(Path(sfgof.__file__).parent, tmp_path / "a"),
    )
    monkeypatch.setattr(provenance, "__file__", str(copy / "pipeline/shards/provenance.py"))
    (copy / file).write_text("# Edited.")
    assert (provenance.fingerprint.__wrapped__() != today) == counts


def test_released_shards_that_resampled_a_panel_are_not_used(lab, monkeypatch):
    folder = shutil.copytree(RELEASE.with_name("release_1_2"), lab.folder / "released")
    monkeypatch.syspath_prepend(folder)
    lab.root = folder / "results" / "shards"
    planned = lab.plan_file(folder / "corrected.yaml")
    panels = [job.case.cell for job in planned.missing if not job.case.cell.is_independent]
    assert [cell.design_known for cell in panels] == [True]
    assert "corrected the bootstrap of a panel" in " ".join(planned.notes)


@pytest.fixture
def release_1_3(lab, monkeypatch):
    folder = shutil.copytree(RELEASE.with_name("release_1_3"), lab.folder / "released")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.chdir(folder)
    lab.root = folder / "results" / "shards"
    return lambda name="study": lab.plan_file(folder / f"{name}.yaml")


@pytest.mark.workflow
def test_the_shards_and_results_of_version_1_3_stay_as_they_are(tmp_path):
    released = RELEASE.with_name("release_1_3")
    folder = shutil.copytree(released, tmp_path / "released")
    before = shards(folder)
    output = run(folder, "study.yaml", "tables", env={"PYTHONPATH": str(folder)})
    assert "0 of 9 shards to simulate" in output and shards(folder) == before
    for old in (*released.glob("results/study/*.csv"), *released.glob("results/study/**/*.tex")):
        assert (folder / old.relative_to(released)).read_bytes() == old.read_bytes()


@pytest.mark.parametrize(
    ("file", "old", "new", "reason"),
    [
        ("helper.py", "3.0", "3.0 + 0", "was edited (helper.py)"),
        ("mine.py", "return 1.25", "return 0.5", "your code now gives other numbers"),
    ],
)
def test_a_stale_shard_of_version_1_3_is_set_aside(release_1_3, lab, file, old, new, reason):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    planned = release_1_3()
    (note,) = (note for note in planned.notes if "set aside and made again" in note)
    assert reason in note
    assert 0 < len(planned.missing) == len(list(lab.root.glob("*/.*.bad"))) <= 5
    assert all(job.case.user_inputs.has_code for job in planned.missing)


def test_once_a_shard_of_version_1_3_is_in_use_any_change_is_final(release_1_3):
    assert release_1_3().missing == []
    pool = pd.read_parquet("pool.parquet")
    pool.assign(unused=1).to_parquet("pool.parquet")
    assert [job.case.cell.alternative for job in release_1_3().missing] == ["normal/pooled"]


def test_the_wrong_shards_of_version_1_3_are_set_aside_and_made_again(release_1_3, lab):
    before = {path.read_bytes() for path in lab.root.glob("*/*.parquet")}
    planned = release_1_3("wrong")
    lab.finish(planned)
    assert len(lab.computed) == 2 and len(planned.notes) == 1
    assert "did not seed for each replication" in lab.notes
    assert before <= {path.read_bytes() for path in lab.root.glob("*/*")}
    assert release_1_3("wrong").missing == []
