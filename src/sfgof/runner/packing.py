"""The packs of a run on a cluster, kept in a file because timed trials never quite agree."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from sfgof.runner.plans import Plans
from sfgof.study.atomic import write_text
from sfgof.study.cells import digest
from sfgof.study.costs import amount, duration
from sfgof.study.jobs import Job
from sfgof.study.packs import Pack, fill_packs
from sfgof.words import count


def make_packs(plans: Plans, missing: Mapping[str, Job], minutes: float) -> dict[str, Pack]:
    """Only shards that the same experiments need share a pack, so one table needs no others."""
    needed_by = defaultdict(list)
    for name, plan in plans.by_name.items():
        for shard in (shard for shard in plan.shards if shard.path in missing):
            needed_by[shard.path].append(name)
    path = plans.folder / f"{digest([needed_by, minutes])}.packs"
    if not path.exists():
        groups = defaultdict(list)
        for shard_path, experiments in needed_by.items():
            groups[tuple(experiments)].append(missing[shard_path])
        write_text(
            path, json.dumps([p for jobs in groups.values() for p in fill_packs(jobs, minutes)])
        )
    return read_packs([path])


def read_packs(files: Iterable[Path]) -> dict[str, Pack]:
    packs = (Pack(*record) for path in files for record in json.loads(path.read_text()))
    return {found.name: found for found in packs}


def describe_submissions(packs: Sequence[Pack], jobs: Sequence[Job]) -> str:
    minutes = _range([found.minutes(1) for found in packs])
    megabytes = _range([found.megabytes(1) for found in packs])
    return (
        f"That is {amount(jobs)}, about {duration(sum(p.seconds for p in packs))} of work, to be "
        f"submitted as {count(len(packs), 'job')} of {minutes} minutes and {megabytes} MB each."
    )


def _range(values: list[int]) -> str:
    return " to ".join(f"{end:,}" for end in sorted({min(values), max(values)}))
