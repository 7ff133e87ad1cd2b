"""Stored shards are kept exactly when today's code would give their numbers."""

import io
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lab import RELEASES
from workflows import run, shards

import sfgof
from sfgof.core.fits import NO_NOISE
from sfgof.errors import InputError
from sfgof.pipeline.shards import earlier_releases, provenance
from sfgof.pipeline.shards.shard import read_footer, read_shard, write_shard

RELEASE = RELEASES / "release_1_0"
OLD = "0123456789ab"


@pytest.fixture
def released(tmp_path, lab):
    folder = shutil.copytree(RELEASE, tmp_path / "released")
    lab.root = folder / "shards"
    return lambda: lab.plan_file(folder / "study.yaml", clean_up=False)


def store_as_other_code(lab, edit=lambda replications: None, version=sfgof.__version__, **settings):
    """Leave a study's only shard as other code would have, with the numbers that `edit` makes."""
    lab.run(**settings)
    (file,) = lab.root.glob("*/*.parquet")
    shard = read_footer(file)
    replications = {name: values.copy() for name, values in read_shard(file, shard.columns).items()}
    edit(replications)
    file.unlink()
    path = f"{shard.path.rpartition('_')[0]}_{OLD}.parquet"
    provenance = shard.provenance._replace(fingerprint=OLD)
    shard = replace(shard, path=path, provenance=provenance, version=version)
    write_shard(lab.root / path, shard, replications)


def test_the_shards_of_version_1_0_are_used_as_they_are(released, lab):
    found = released()
    assert found.missing == []
    expected = pd.read_csv(RELEASE / "rejection_rates.csv")
    written = pd.read_csv(io.StringIO(lab.finish(found).to_csv(index=False)))
    pd.testing.assert_frame_equal(written[expected.columns], expected, check_exact=True)


def test_a_released_user_distribution_survives_another_in_its_file_but_not_an_edit(
    released, tmp_path
):
    code_file = tmp_path / "released" / "laws.py"
    code_file.write_text(code_file.read_text() + "\ndef flat(rng, size): return rng.random(size)\n")
    assert released().missing == []
    code_file.write_text(code_file.read_text().replace(">= share", ">= share / 2"))
    assert [job.case.cell.alternative for job in released().missing] == ["normal/mixture(0.3)"]


def test_the_outcome_of_a_replay_is_remembered(lab):
    store_as_other_code(lab)
    assert "found the same numbers" in lab.plan().notes[0]
    lab.replays = dict.fromkeys(lab.replays, False)
    assert len(lab.plan().missing) == 1


def test_a_change_to_fits_on_a_bound_alone_is_noticed(lab):
    def edit(replications):
        on_bound = replications["boundary"] == NO_NOISE
        assert on_bound.any() and not on_bound[:3].any()
        replications["sigma_v_hat"][on_bound] *= 2

    study = {"replications": 400, "n": 100, "scale": 3}
    store_as_other_code(lab, edit, **study)
    assert len(lab.plan(**study).missing) == 1


@pytest.mark.parametrize(("factor", "recomputed"), [(1 + 1e-9, []), (1 + 1e-5, [(0, 40)])])
def test_rounding_is_not_a_change(lab, factor, recomputed):
    def edit(replications):
        for name in "statistic", "bootstrap_statistic":
            replications[name][:, 2] *= factor  # that of one test

    store_as_other_code(lab, edit)
    lab.run(keep_shards_from=OLD, replications=50)
    assert lab.ranges == [(40, 50)]
    assert f"other numerical code ({OLD}), as the study asks" in lab.notes
    lab.run(replications=50)
    assert lab.ranges == recomputed
    assert (f"keep_shards_from: [{OLD}]" in lab.notes) == bool(recomputed)


@pytest.mark.parametrize(("moves_at_ties", "missing"), [(True, 0), (False, 1)])
def test_a_pvalue_may_move_only_among_ties(lab, moves_at_ties, missing):
    def edit(replications):
        is_tied = replications["statistic"] == 1
        assert 5 < is_tied.sum() < 30
        replications["statistic"] += 1e-12 * np.sin(np.arange(40))[:, None]
        replications["pvalue"][is_tied == moves_at_ties] += 0.05

    code = "def censored(sample): return max(sample.residuals.max() / sample.sigma_v, 1.0)"
    (lab.folder / "mine.py").write_text(code)
    study = {"code_file": "mine.py", "tests": "censored", "bootstrap": "full", "resamples": 19}
    store_as_other_code(lab, edit, **study)
    assert len(lab.plan(**study).missing) == missing


def test_a_release_can_name_the_shards_that_it_corrects(released, monkeypatch):
    rare = earlier_releases.Correction(
        "1.0.1", lambda case: case.cell.regressors == 3, "a rare case"
    )
    monkeypatch.setattr(earlier_releases, "CORRECTIONS", [rare])
    found = released()
    assert [job.case.cell.regressors for job in found.missing] == [3]
    assert "version 1.0.1 corrected a rare case" in found.notes[-1]


def test_a_queued_job_refuses_other_code(lab):
    (job,) = lab.plan().missing
    queued = replace(job, provenance=job.provenance._replace(fingerprint=OLD))
    with pytest.raises(InputError, match="code changed during the run"):
        queued.run(lab.root / "shard")


@pytest.mark.parametrize(
    ("version", "corrected"), [("1.2.0rc1", True), ("1.2.0+x", False), ("x", True)]
)
def test_any_version_can_be_compared(lab, monkeypatch, version, corrected):
    store_as_other_code(lab, version=version)
    monkeypatch.setattr(
        earlier_releases, "CORRECTIONS", [earlier_releases.Correction("1.2.0", bool, "everything")]
    )
    assert bool(lab.plan().missing) == corrected


@pytest.mark.workflow
def test_the_shards_and_results_of_version_1_1_stay_as_they_are(tmp_path):
    folder = shutil.copytree(RELEASES / "release_1_1", tmp_path / "released")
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


@pytest.mark.parametrize(("version", "missing"), [("1.1.0", 1), ("1.2.0", 0)])
def test_one_corrupted_sample_is_found_where_a_release_used_threads(lab, version, missing):
    """Two threads could draw from one generator, and a short replay misses such a sample."""

    def edit(replications):
        replications["scale_hat"][100] *= 9

    (lab.folder / "laws.py").write_text("def flat(rng, size): return rng.random(size)")
    study = {"law_file": "laws.py", "alternative": "flat", "replications": 200}
    store_as_other_code(lab, edit, version, **study)
    planned = lab.plan(**study)
    assert len(planned.missing) == missing
    assert ("in two threads at once" in planned.notes[-1]) == bool(missing)


def test_an_intact_shard_of_a_release_that_used_threads_is_reused(lab):
    (lab.folder / "laws.py").write_text("def flat(rng, size): return rng.random(size)")
    study = {"law_file": "laws.py", "alternative": "flat"}
    store_as_other_code(lab, version="1.1.0", **study)
    assert lab.plan(**study).missing == []


@pytest.mark.parametrize("release", ["release_1_0", "release_1_1"])
def test_a_released_shard_can_be_made_again_where_it_lies(tmp_path, lab, release):
    """As `--forcerun simulate` asks."""
    folder = shutil.copytree(RELEASES / release, tmp_path / "released")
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
    folder = shutil.copytree(RELEASES / "release_1_2", tmp_path / "released")
    before = shards(folder)
    output = run(folder, "study.yaml", "tables", "-R", "rates", env={"PYTHONPATH": str(folder)})
    assert "0 of 9 shards to simulate" in output and shards(folder) == before
    for old in (RELEASES / "release_1_2").glob("results/study/*.csv"):
        expected, new = pd.read_csv(old), pd.read_csv(folder / "results/study" / old.name)
        pd.testing.assert_frame_equal(new[expected.columns], expected, check_exact=True)


def test_a_released_shard_is_ignored_while_the_module_of_its_code_differs(lab, monkeypatch):
    folder = shutil.copytree(RELEASES / "release_1_2", lab.folder / "released")
    monkeypatch.syspath_prepend(folder)
    lab.root = folder / "results" / "shards"
    for shape, missing in ("0.25", ["normal/helped"]), ("3.0", []):
        (folder / "helper.py").write_text(f"SHAPE = {shape}")
        jobs = lab.plan_file(folder / "study.yaml", clean_up=False).missing
        assert [job.case.cell.alternative for job in jobs] == missing


def test_a_forced_shard_that_lost_a_test_keeps_its_name_from_the_next(lab):
    (lab.folder / "mine.py").write_text("def top(sample): return sample.residuals.max()")
    wide = {"test_file": "mine.py", "tests": "[ks, top]"}
    before = lab.run(**wide)
    narrow = lab.plan(tests="ks")
    narrow.missing = narrow.jobs.values()
    lab.finish(narrow)
    assert lab.run(**wide).equals(before) and len(list(lab.root.glob("*/*"))) == 2


FINGERPRINTS = """\
import pathlib, sys
from sfgof.pipeline.shards.provenance import fingerprint, libraries

print(fingerprint())
for name, text in zip(sys.argv[1::2], sys.argv[2::2]):
    pathlib.Path(name).write_text(text)
    fingerprint.cache_clear(), libraries.cache_clear()
    print(fingerprint())
"""


def test_the_fingerprint_covers_only_the_code_and_the_libraries_that_simulate(tmp_path):
    shutil.copytree(Path(sfgof.__file__).parent, tmp_path / "sfgof")
    metadata = tmp_path / "numpy-1.dist-info" / "METADATA"
    metadata.parent.mkdir()
    metadata.write_text("Name: numpy\nVersion: 1")
    counts = {
        "sfgof/pipeline/shards/costs.py": False,
        "sfgof/core/rates.py": False,
        "sfgof/core/distributions.py": True,
        "sfgof/core/statistics/edf.py": True,
        "sfgof/extensions/seeding.py": True,
        "sfgof/numerics/streams.py": True,
        "sfgof/pipeline/study/cases.py": True,
        "numpy-1.dist-info/METADATA": True,
    }
    edits = [part for name in counts for part in (name, "Name: numpy\nVersion: 2")]
    command = sys.executable, "-c", FINGERPRINTS, *edits
    found = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    assert [before != after for before, after in pairwise(found)] == list(counts.values())


def test_released_shards_that_resampled_a_panel_are_not_used(lab, monkeypatch):
    folder = shutil.copytree(RELEASES / "release_1_2", lab.folder / "released")
    monkeypatch.syspath_prepend(folder)
    lab.root = folder / "results" / "shards"
    planned = lab.plan_file(folder / "corrected.yaml")
    panels = [job.case.cell for job in planned.missing if not job.case.cell.is_independent]
    assert [cell.design_known for cell in panels] == [True]
    assert "corrected the bootstrap of a panel" in " ".join(planned.notes)


@pytest.fixture
def release_1_3(lab, monkeypatch):
    folder = shutil.copytree(RELEASES / "release_1_3", lab.folder / "released")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.chdir(folder)
    lab.root = folder / "results" / "shards"
    return lambda name="study": lab.plan_file(folder / f"{name}.yaml")


CORRECTED_WORDS = {
    rb"Made by sfgof 1\.3\.0": f"Made by sfgof {sfgof.__version__}".encode(),
    # The design `omitted` has neither determinants nor clusters.
    rb", design known| Where the design is known, [^.]*\.": b"",
    rb"Size-adjusted power: (Size and power|Power) of": b"Size-adjusted power of",
}


@pytest.mark.workflow
def test_the_shards_and_results_of_version_1_3_stay_as_they_are(tmp_path):
    released = RELEASES / "release_1_3"
    folder = shutil.copytree(released, tmp_path / "released")
    before = shards(folder)
    output = run(folder, "study.yaml", "tables", env={"PYTHONPATH": str(folder)})
    assert "0 of 9 shards to simulate" in output and shards(folder) == before
    for old in (*released.glob("results/study/*.csv"), *released.glob("results/study/**/*.tex")):
        new = (folder / old.relative_to(released)).read_bytes()
        expected = old.read_bytes()
        for wrong, corrected in CORRECTED_WORDS.items():
            expected = re.sub(wrong, corrected, expected)
        # The only other change is the later column scale_is, at the end of each row.
        assert re.sub(rb",(scale_is|multiplier)(?=\r?\n)", b"", new) == expected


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


@pytest.mark.slow
def test_a_study_of_version_1_3_keeps_its_shards_now_that_scipy_serves_nulls(lab):
    """It defines and imports the names that were added, and uses densities by convolution."""
    folder = shutil.copytree(RELEASES / "release_1_3_distributions", lab.folder / "released")
    lab.root = folder / "results" / "shards"
    rates = lab.finish(lab.plan_file(folder / "study.yaml"))
    released = pd.read_csv(folder / "results" / "study" / "rejection_rates.csv")
    assert lab.computed == []
    columns = ["null_model", "alternative", "test", "percent"]
    assert rates[columns].to_numpy().tolist() == released[columns].to_numpy().tolist()
