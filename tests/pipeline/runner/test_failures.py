import os
import shlex
import shutil
import subprocess

import psutil
import pytest
from workflows import (
    SFGOF,
    finish,
    press_ctrl_c,
    rates,
    run,
    shards,
    start,
    unix_only,
    wait_until,
    write_gated_distribution,
)

from sfgof.pipeline.shards.shard import read_footer

KILLED = 1 if os.name == "nt" else -9
COMMAND = "study.yaml", "tables", "--cores", "2"
STUDY = """\
replications: 400
scale: 2
n: [20, 30, 40]
law_file: laws.py
experiments:
  power: {alternative: gated}
"""


def prepare(folder):
    (folder / "study.yaml").write_text(STUDY)
    write_gated_distribution(folder)
    return folder


@pytest.fixture
def folder(tmp_path):
    return prepare(tmp_path)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("undisturbed"))
    run(folder, "study.yaml", "tables", "--cores", "1", "--config", "shard_size=150")
    return rates(folder)


@pytest.fixture
def held(folder):
    """Yield a run that has finished two shards and is in the middle of the third."""
    (folder / "gate").touch()
    with start(folder, *COMMAND) as process:
        try:
            wait_until(lambda: (folder / "waiting").exists() and len(shards(folder)) == 2, process)
            yield process
        finally:
            process.kill()


def kill_a_worker(process):
    children = psutil.Process(process.pid).children()
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()


@pytest.mark.parametrize(
    ("stop", "status", "message"),
    [
        (subprocess.Popen.kill, KILLED, "3 of 3 shards to simulate"),
        (press_ctrl_c, 130, "Interrupted"),
        pytest.param(kill_a_worker, 1, "crashed or ran out of memory", marks=unix_only),
    ],
)
def test_the_same_command_finishes_a_stopped_run(folder, held, undisturbed, stop, status, message):
    paths = set(shards(folder))
    stop(held)
    assert message in finish(held, status)
    done = shards(folder)  # only now, as Snakemake touches a shard after its job
    assert set(done) == paths
    (folder / "gate").unlink()
    assert "1 of 3 shards to simulate" in run(folder, *COMMAND)
    assert rates(folder) == undisturbed
    assert done.items() < shards(folder).items()


def test_a_shard_records_no_file_of_our_own(folder):
    run(folder, *COMMAND)
    for path in shards(folder):
        provenance = read_footer(path).provenance
        assert provenance.code and (provenance.files, provenance.outputs) == ((), ())


def test_a_second_run_is_refused_and_a_damaged_shard_recomputed(folder, held, undisturbed):
    assert "Another run is using" in run(folder, *COMMAND, status=2)
    (folder / "gate").unlink()
    finish(held)
    assert rates(folder) == undisturbed

    path = min(shards(folder))
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    assert f"{path.name} is damaged" in run(folder, *COMMAND)
    assert path.read_bytes() == whole
    assert rates(folder) == undisturbed

    path.write_bytes(whole[:1000] + bytes(20_000) + whole[21_000:])  # behind a sound footer
    assert "It is set aside" in run(folder, *COMMAND, status=1)
    assert "1 of 3 shards to simulate" in run(folder, *COMMAND)
    assert path.read_bytes() == whole


def test_a_run_resumes_after_a_full_disk(folder, undisturbed):
    private = ("unshare", "--map-root-user", "--mount")
    mount = "mkdir -p results && mount -t tmpfs -o size=100k tmpfs results"
    if not shutil.which("unshare") or subprocess.call([*private, "sh", "-c", mount], cwd=folder):
        pytest.skip("a small disk needs Linux namespaces")
    command = shlex.join([*SFGOF, *COMMAND])
    script = f"{mount} && ! {command} && mount -o remount,size=9m results && {command}"
    output = run(folder, f"{script} && cp -r results/study kept", command=(*private, "sh", "-c"))
    assert output.count("No space left on device") == 1
    assert (folder / "kept" / "rejection_rates.csv").read_text() == undisturbed


def test_a_failed_replication_stops_the_run_and_names_its_cell(folder):
    source = "def gated(rng, size):\n    u = rng.random(size)\n"
    source += "    return None if size == 30 and u[0] > 0.98 else u"
    (folder / "laws.py").write_text(source)
    output = run(folder, *COMMAND, status=1)
    messages = [line for line in output.splitlines()[2:] if not line.endswith("jobs done")]
    assert len(messages) == 2
    assert (
        "against normal/gated, scale 2, n = 30: The distribution gated must return" in messages[0]
    )
    assert "results/study is incomplete" in messages[1]
    assert not (folder / "results" / "study" / "rejection_rates.csv").exists()
