"""Whatever went before, each result that exists after a run is that of a run from nothing."""

import random

from workflows import run, shards

STUDY = """\
scale: 3
n: 30
tests: ks
alpha: {alpha}
replications: {replications}
code_file: mine.py
experiments:
  size: {{caption: {caption}}}
  power: {{alternative: mine}}
"""
LAW = """\
import numpy as np
import helper

def mine(rng, size):
    return rng.gamma(helper.SHAPE, size=size) * np.loadtxt("factor.txt")
"""
VALUES = {
    "alpha": (0.25, 0.5),
    "replications": (40, 60),
    "caption": ("One", "Another"),
    "shape": (3, 0.25),
    "factor": (1, 0.125),
}
TARGETS = [["tables"], ["report"], ["results/{}/tables/size.tex"], ["results/{}/tables/power.tex"]]


def write(folder, state):
    folder.mkdir(exist_ok=True)
    (folder / "study.yaml").write_text(STUDY.format(**state))
    (folder / "mine.py").write_text(LAW)
    (folder / "helper.py").write_text(f"SHAPE = {state['shape']}")
    (folder / "factor.txt").write_text(str(state["factor"]))


def run_study(folder, name, *arguments):
    words = [*(word.format(name) for word in arguments), "--cores=1"]
    return run(
        folder, "study.yaml", *words, "--config", f"{name=}", env={"PYTHONPATH": str(folder)}
    )


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def results(folder, name):
    """The files of a study, but for those that name its shards, which depend on the history."""
    found = contents(folder / "results" / name)
    return {
        p: data for p, data in found.items() if p.stem != "shards" and p.parts[0] != ".made_from"
    }


def test_no_history_leaves_a_stale_result_or_loses_a_shard(tmp_path, seed=1, steps=5):
    rng, folder = random.Random(seed), tmp_path / "used"
    states = [{key: values[0] for key, values in VALUES.items()}]
    write(folder, states[0])
    run_study(folder, "a", "tables", "report")
    for step in range(steps):
        for edit in rng.sample([*VALUES, "undo", "undo", "delete"], 2):
            if edit == "delete":
                rng.choice(sorted(shards(folder))).unlink()
            elif edit == "undo":
                states.append(rng.choice(states))
            else:
                (other,) = set(VALUES[edit]) - {states[-1][edit]}
                states.append(states[-1] | {edit: other})
        write(folder, states[-1])
        name, target, stored = rng.choice("ab"), rng.choice(TARGETS), shards(folder)
        if step % 2 == 0:
            before = contents(folder / "results")
            run_study(folder, name, ["--dag", "--summary", "--dry-run"][step // 2 % 3])
            assert contents(folder / "results") == before

        output, found = run_study(folder, name, *target), results(folder, name)
        assert stored.items() <= shards(folder).items()
        has_report = (folder / "results" / name / "report.html").exists()
        assert ("report.html" in output) == has_report
        write(fresh := tmp_path / str(step), states[-1])
        has_figures = (folder / "results" / name / "figures").exists()
        run_study(fresh, name, "tables", *["report"] * has_figures)
        assert found and found.items() <= results(fresh, name).items(), (step, states)
