from sfgof.study import packs
from sfgof.study.packs import Pack, pack


def test_short_jobs_share_a_submission_and_long_ones_do_not(lab, monkeypatch):
    monkeypatch.setattr(packs, "estimated_seconds", lambda job: 100 if job.case.cell.n > 500 else 9)
    jobs = lab.plan(scale=[1, 2, 3], n=[100, 500, 1000]).missing
    packed = list(pack(jobs, minutes=1))
    assert [(len(p.jobs), p.seconds) for p in packed] == [(1, 100), (1, 100), (1, 100), (6, 54)]
    assert {job for p in packed for job in p.jobs} == set(jobs)


def test_requests_grow_with_the_job_and_on_a_retry(lab):
    small, large = pack(lab.plan(n=[100, 10**6], replications=10_000, shard_size=10_000).missing, 0)
    small, large = sorted([small, large], key=lambda packed: packed.jobs[0].case.cell.n)
    for request in Pack.minutes, Pack.megabytes:
        assert request(small, 1) < request(large, 1) < request(large, 2) < request(large, 3)
    assert 60 * large.minutes(1) > 3 * large.seconds


def test_a_pack_carries_its_own_law_and_resumes(lab, other_lab):
    study = {"law_file": "laws.py", "alternative": "flat", "shard_size": 20}
    for folder in lab.folder, other_lab.folder:
        (folder / "laws.py").write_text("def flat(rng, size): return rng.random(size)")
    first, second = lab.plan(**study).missing
    Pack((first, second), 1.0).write(lab.folder / "pack.json")
    first.run(lab.root)
    written = (lab.root / first.shard.path).stat()

    (lab.folder / "laws.py").rename(lab.folder / "away.py")
    Pack.read(lab.folder / "pack.json").run(lab.root)
    (lab.folder / "away.py").rename(lab.folder / "laws.py")
    assert (lab.root / first.shard.path).stat().st_ino == written.st_ino
    assert lab.run(**study).equals(other_lab.run(**study))
    assert lab.computed == []
