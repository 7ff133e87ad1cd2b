from types import SimpleNamespace

import pandas as pd
import pytest

from sfgof.study.aggregate import DIFFERENCE_COLUMNS, gathered, summarize
from sfgof.study.plan import jobs_of, make_plans
from sfgof.study.settings import load_study
from sfgof.study.stock import Stock

SMALL = {"replications": 40, "scale": 2, "n": 30, "lambda": [1, 2], "experiments": "{a: {}}"}


class Lab:
    """A small study, planned and computed without Snakemake."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.root = folder, folder / "shards"

    def plan(self, *, tidy=True, **settings):
        path = self.folder / "study.yaml"
        path.write_text("".join(f"{key}: {value}\n" for key, value in (SMALL | settings).items()))
        return self.plan_file(path, tidy)

    def plan_file(self, path, tidy=True):
        study = load_study(path)
        stock = Stock(study, self.root)
        plans = make_plans(study, stock)
        jobs = jobs_of(plans)
        used = [job.shard for job in jobs.values()]
        missing = stock.missing(used)
        if tidy:
            stock.set_aside_unusable()
            stock.remember_checks()
        return SimpleNamespace(
            study=study,
            plans=plans,
            jobs=jobs,
            missing=[jobs[shard.path] for shard in missing],
            notes=stock.notes(used, missing),
            files={path: self.root / path for path in jobs},
        )

    def run(self, **settings):
        return self.finish(self.plan(**settings))

    def finish(self, planned):
        for job in planned.missing:
            job.run(self.root / job.shard.path)
        self.computed = [job.shard for job in planned.missing]
        self.ranges = [(shard.start, shard.stop) for shard in self.computed]
        self.notes, rows = " ".join(planned.notes), []
        self.summary = gathered([summarize(p, planned.files, rows.extend) for p in planned.plans])
        self.differences = pd.DataFrame(rows, columns=DIFFERENCE_COLUMNS)
        return self.summary.rates


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path / "lab")


@pytest.fixture
def other_lab(tmp_path):
    return Lab(tmp_path / "other")
