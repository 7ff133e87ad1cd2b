import json

from sfgof.pipeline.shards import packs
from sfgof.pipeline.shards.packs import fill_packs
from sfgof.pipeline.shards.plans import Plan, jobs_of


def test_short_jobs_share_a_submission_and_long_ones_do_not(lab, monkeypatch):
    monkeypatch.setattr(packs, "estimated_seconds", lambda job: 100 if job.case.cell.n > 500 else 9)
    jobs = lab.plan(scale=[1, 2, 3], n=[100, 500, 1000]).missing
    packed = list(fill_packs(jobs, minutes=1))
    assert [(len(p.shards), p.seconds) for p in packed] == [(1, 100), (1, 100), (1, 100), (6, 54)]
    assert {path for p in packed for path in p.shards} == {job.shard.path for job in jobs}


def test_requests_grow_with_the_job_and_on_a_retry(lab):
    small, large = fill_packs(
        lab.plan(n=[100, 10**6], replications=10_000, shard_size=10_000).missing, 0
    )
    small, large = sorted([small, large], key=lambda packed: packed.array_bytes)
    assert small.minutes < large.minutes
    assert small.megabytes(1) < large.megabytes(1) < large.megabytes(2) < large.megabytes(3)
    assert 60 * large.minutes > 3 * large.seconds


def test_a_plans_file_carries_the_users_code(lab, other_lab):
    study = {"law_file": "laws.py", "alternative": "[flat, null_model]", "shard_size": 20}
    for folder in lab.folder, other_lab.folder:
        (folder / "laws.py").write_text("def flat(rng, size): return rng.random(size)")
    planned = lab.plan(**study)
    sent = Plan.from_record(json.loads(json.dumps(planned.plans[0].as_record())))
    (lab.folder / "laws.py").unlink()
    assert [sent] == planned.plans
    planned.missing = jobs_of([sent]).values()
    assert lab.finish(planned).equals(other_lab.run(**study))
