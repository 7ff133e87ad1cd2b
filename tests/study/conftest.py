import pytest

from sfgof.study.aggregate import summarize
from sfgof.study.plan import make_plan
from sfgof.study.settings import load_study

SMALL = {"replications": 40, "scale": 2, "n": 30, "lambda": [1, 2], "experiments": "{a: {}}"}


class Lab:
    """A small study, planned and computed without Snakemake."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.root = folder, folder / "shards"

    def plan(self, *, tidy=True, **settings):
        path = self.folder / "study.yaml"
        path.write_text("".join(f"{key}: {value}\n" for key, value in (SMALL | settings).items()))
        plan = make_plan(load_study(path), self.root)
        if tidy:
            plan.tidy()
        return plan

    def run(self, **settings):
        plan = self.plan(**settings)
        for job in plan.missing:
            job.run(self.root)
        self.computed = [job.shard for job in plan.missing]
        self.ranges = [(shard.start, shard.stop) for shard in self.computed]
        self.notes = " ".join(plan.notes)
        return summarize(plan).rates


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path / "lab")


@pytest.fixture
def other_lab(tmp_path):
    return Lab(tmp_path / "other")
