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
    """The packs of the missing shards, by name.

    Only shards that the same experiments need share a pack, so one table needs no others.
    """
    needed_by = defaultdict(list)
    for name, plan in plans.by_name.items():
        for shard in plan.shards:
            if shard.path in missing:
                needed_by[shard.path].append(name)
    path = plans.folder / f"{digest([needed_by, minutes])}.packs"
    if not path.exists():
        groups = defaultdict(list)
        for shard_path, experiments in needed_by.items():
            groups[tuple(experiments)].append(missing[shard_path])
        packs = [pack for jobs in groups.values() for pack in fill_packs(jobs, minutes)]
        write_text(path, json.dumps(packs))
    return read_packs([path])


def read_packs(files: Iterable[Path]) -> dict[str, Pack]:
    packs = (Pack(*record) for path in files for record in json.loads(path.read_text()))
    return {pack.name: pack for pack in packs}


def describe_submissions(
    packs: Sequence[Pack], jobs: Sequence[Job], requests: Sequence[tuple[int, int]]
) -> str:
    """What goes to the cluster, in words. `requests` are Snakemake's minutes and MB, if known."""
    requests = requests or [(pack.minutes(1), pack.megabytes(1)) for pack in packs]
    minutes, megabytes = map(_range, zip(*requests, strict=True))
    work = duration(sum(pack.seconds for pack in packs))
    each = " each" if len(packs) > 1 else ""
    return (
        f"That is {amount(jobs)}, about {work} of work, to be "
        f"submitted as {count(len(packs), 'job')} of {minutes} minutes and {megabytes} MB{each}."
    )


def _range(values: Sequence[int]) -> str:
    return " to ".join(f"{end:,}" for end in sorted({min(values), max(values)}))
