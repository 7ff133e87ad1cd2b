"""Run the pipeline up to the rates in one process, as the fixture `lab` does."""

from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from sfgof.pipeline.rates.aggregate import DIFFERENCE_COLUMNS, combine_summaries, summarize
from sfgof.pipeline.runner.cleanup import clean_up_shards
from sfgof.pipeline.shards.plans import jobs_of, make_plans
from sfgof.pipeline.shards.reuse import StoredShards
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.study.experiments import load_study
from sfgof.pipeline.tables.experiments import experiments

# What each released version wrote. Never regenerate these files.
RELEASES = Path(__file__).parent / "pipeline" / "releases"
SMALL = {"replications": 40, "scale": 2, "n": 30, "lambda": [1, 2], "experiments": "{a: {}}"}


class Lab:
    """A lab is a folder in which tests plan and run small studies, without Snakemake."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.root, self.replays = folder, folder / "shards", {}

    def plan(self, *, clean_up=True, **settings):
        path = self.folder / "study.yaml"
        path.write_text("".join(f"{key}: {value}\n" for key, value in (SMALL | settings).items()))
        return self.plan_file(path, clean_up)

    def plan_file(self, path, clean_up=True):
        study, root = load_study(path), Root(self.root.parent)
        stored = StoredShards(study, root, self.replays)
        plans = make_plans(study, stored)
        jobs = jobs_of(plans)
        needed = [(job.case, job.shard) for job in jobs.values()]
        if clean_up:
            self.replays = stored.replays
            clean_up_shards(root, stored, needed)
        return SimpleNamespace(
            study=study,
            plans=plans,
            jobs=jobs,
            missing=[job for job in jobs.values() if not stored.has(job.shard)],
            notes=[*study.notes, *stored.notes(needed)],
            files={path: self.root / path for path in jobs},
        )

    def run(self, **settings):
        return self.finish(self.plan(**settings))

    def experiment(self, **settings):
        """Run a study of one experiment, and return its rates as tables and figures get them."""
        rates = self.run(**settings)
        presentations = {each.name: each.presentation for each in self.study.experiments}
        (experiment,) = experiments(rates, presentations)
        return experiment

    def finish(self, planned):
        for job in planned.missing:
            job.run(self.root / job.shard.path)
        self.computed = [job.shard for job in planned.missing]
        self.ranges = [(shard.start, shard.stop) for shard in self.computed]
        self.notes, rows = " ".join(planned.notes), []
        results = [summarize(plan, planned.files, rows.extend) for plan in planned.plans]
        self.summary = combine_summaries(summary for summary, _ in results)
        self.diagnostics = pd.concat(diagnostics for _, diagnostics in results)
        self.differences = pd.DataFrame(rows, columns=DIFFERENCE_COLUMNS)
        self.study = planned.study
        captions = {each.name: each.caption for each in planned.study.experiments}
        self.summary.rates["caption"] = self.summary.rates["experiment"].map(captions)
        return self.summary.rates
