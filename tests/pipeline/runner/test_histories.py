"""Whatever went before, the results are those of a run from nothing, and the user's files stay."""

import random
import shutil

import pandas as pd
from workflows import run, shards

STUDY = """\
scale: 3
n: 30
tests: [ks, noisy]
alpha: {alpha}
replications: {replications}
shard_size: {shard_size}
code_file: mine.py
experiments:
  size: {{caption: {caption}}}
  power: {{alternative: mine, template: outer.tex.j2}}
"""
CODE = """\
import numpy as np
import pandas as pd
import helper

GENERATOR, STEPS = np.random.default_rng(1), []
POOL = pd.read_parquet("pool.parquet")["u"].to_numpy()

@STEPS.append
def _(u):
    return u ** {power}

def mine(rng, size):
    u = rng.gamma(helper.SHAPE, size=size) * np.loadtxt("factor.txt")
    return STEPS[0](u + rng.choice(POOL, size))

def noisy(sample):
    return sample.scale + GENERATOR.random()
"""
VALUES = {
    "alpha": (0.25, 0.5),
    "replications": (40, 60),
    "shard_size": (1000, 25),
    "caption": ("One", "Another"),
    "power": (1, 0.5),  # in the code
    "shape": (3, 0.25),  # in a module
    "factor": (1, 0.125),  # in a text file
    "pool": (1.0, 9.0),  # in a Parquet file
    "column": ("percent", "mc_se"),  # in an included template
}
OTHER_EDITS = ["undo", "undo", "delete a shard", "restore the tables", "copy a table"]
TARGETS = [["tables"], ["report"], ["results/{}/tables/size.tex"], ["results/{}/tables/power.tex"]]


def write(folder, state):
    folder.mkdir(exist_ok=True)
    (folder / "study.yaml").write_text(STUDY.format(**state))
    (folder / "mine.py").write_text(CODE.format(**state))
    (folder / "helper.py").write_text(f"SHAPE = {state['shape']}")
    (folder / "factor.txt").write_text(str(state["factor"]))
    pd.DataFrame({"u": [0.0, state["pool"]]}).to_parquet(folder / "pool.parquet")
    (folder / "outer.tex.j2").write_text('<% include "inner.tex.j2" %>')
    (folder / "inner.tex.j2").write_text(f"<< rates.{state['column']}.tolist() >>")


def run_study(folder, name, *arguments):
    words = [*(word.format(name) for word in arguments), "--cores=1"]
    return run(
        folder, "study.yaml", *words, "--config", f"{name=}", env={"PYTHONPATH": str(folder)}
    )


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def results(folder, name):
    """Return a study's files, except the user's and those that depend on the history by design."""
    return {
        path: data
        for path, data in contents(folder / "results" / name).items()
        if path.stem not in ("shards", "usage", "final") and not path.parts[0].startswith(".")
    }


def test_no_history_leaves_a_stale_result_or_loses_a_file(tmp_path, seed=1, steps=5):
    rng, folder = random.Random(seed), tmp_path / "used"
    states = [{key: values[0] for key, values in VALUES.items()}]
    write(folder, states[0])
    run_study(folder, "a", "tables", "report")
    tables = folder / "results" / "a" / "tables"
    first_tables, copies = shutil.copytree(tables, tmp_path / "first"), {}
    edits = [*VALUES, *OTHER_EDITS]
    rng.shuffle(edits)
    for step in range(steps):
        name = rng.choice("ab")
        for edit in edits[step::steps]:
            if edit == "delete a shard":
                rng.choice(sorted(shards(folder))).unlink()
            elif edit == "restore the tables":
                shutil.copytree(first_tables, tables, dirs_exist_ok=True)
                name = "a"
            elif edit == "copy a table":
                tables.mkdir(exist_ok=True)
                copy = shutil.copy(first_tables / "size.tex", tables / "final.tex")
                copies[copy], name = copy.read_bytes(), "a"
            elif edit == "undo":
                states.append(rng.choice(states))
            else:
                (other,) = set(VALUES[edit]) - {states[-1][edit]}
                states.append(states[-1] | {edit: other})
        write(folder, states[-1])
        target, stored = rng.choice(TARGETS), shards(folder)
        user_files = copies | {p: p.read_bytes() for p in folder.iterdir() if p.is_file()}
        if step % 2 == 0:
            before = contents(folder / "results")
            run_study(folder, name, ["--dag", "--summary", "--dry-run"][step // 2 % 3])
            assert contents(folder / "results") == before

        output, found = run_study(folder, name, *target), results(folder, name)
        assert stored.items() <= shards(folder).items()
        assert user_files == {path: path.read_bytes() for path in user_files}
        has_report = (folder / "results" / name / "report.html").exists()
        assert ("report.html" in output) == has_report
        write(fresh := tmp_path / str(step), states[-1])
        has_figures = (folder / "results" / name / "figures").exists()
        run_study(fresh, name, "tables", *["report"] * has_figures)
        assert found and found.items() <= results(fresh, name).items(), (step, states)
