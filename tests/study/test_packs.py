from sfgof.study.packs import Pack, estimated_seconds, pack


def test_short_jobs_share_a_submission_and_long_ones_do_not(lab):
    experiments = "{short: {}, long: {bootstrap: full, resamples: 999, n: 1000}}"
    jobs = lab.plan(
        replications=1000, scale=[1, 2, 3], n=[100, 500], experiments=experiments
    ).missing
    packs = list(pack(jobs, minutes=1))
    assert [len(packed.jobs) for packed in packs] == [1, 1, 1, 6]
    assert {job for packed in packs for job in packed.jobs} == set(jobs)


def test_requests_grow_with_the_job_and_on_a_retry(lab):
    small, large = (Pack((job,)) for job in lab.plan(n=[100, 10**6], replications=1000).missing)
    for request in Pack.minutes, Pack.megabytes:
        assert request(small, 1) < request(large, 1) < request(large, 2) < request(large, 3)
    assert 60 * large.minutes(1) > estimated_seconds(large.jobs[0])


def test_a_pack_carries_its_own_law_and_resumes(lab, other_lab):
    study = {"law_file": "laws.py", "alternative": "flat", "shard_size": 20}
    for folder in lab.folder, other_lab.folder:
        (folder / "laws.py").write_text("def flat(rng, size): return rng.random(size)")
    first, second = lab.plan(**study).missing
    Pack((first, second)).write(lab.folder / "pack.json")
    first.run(lab.root)
    written = (lab.root / first.shard.path).stat()

    (lab.folder / "laws.py").rename(lab.folder / "away.py")
    Pack.read(lab.folder / "pack.json").run(lab.root)
    (lab.folder / "away.py").rename(lab.folder / "laws.py")
    assert (lab.root / first.shard.path).stat().st_ino == written.st_ino
    assert lab.run(**study).equals(other_lab.run(**study))
    assert lab.computed == []
