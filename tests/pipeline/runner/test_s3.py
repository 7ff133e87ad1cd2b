"""A remote store, on a server that the test starts. `make test-oldest` installs what it needs."""

import os

import pytest
from workflows import rates, run

pytest.importorskip("snakemake_storage_plugin_s3")
boto3, moto = pytest.importorskip("boto3"), pytest.importorskip("moto.server")

STUDY = "replications: 40\nscale: 3\nn: 30\nalpha: 0.3\ncode_file: mine.py\nalternative: helped\n"
S3 = "--default-storage-provider", "s3", "--default-storage-prefix", "s3://store/work"


@pytest.fixture
def bucket(monkeypatch):
    server = moto.ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    address = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    for prefix in "AWS", "SNAKEMAKE_STORAGE_S3":
        monkeypatch.setenv(f"{prefix}_ENDPOINT_URL", address)
    for name in "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY":
        monkeypatch.setenv(name, "dummy")
    for name in "SNAKEMAKE_STORAGE_S3_ACCESS_KEY", "SNAKEMAKE_STORAGE_S3_SECRET_KEY":
        monkeypatch.setenv(name, "dummy")
    for name in "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE":
        monkeypatch.setenv(name, os.devnull)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    yield boto3.resource("s3", region_name="us-east-1").create_bucket(Bucket="store")
    server.stop()


def test_results_in_s3_follow_an_edit_and_its_undoing(tmp_path, bucket):
    def stored():
        return {item.key.removeprefix("work/results/"): item for item in bucket.objects.all()}

    def run_with(shape, *targets):
        (tmp_path / "helper.py").write_text(f"SHAPE = {shape}")
        arguments = "study.yaml", *targets, *S3, "--storage-s3-endpoint-url", address
        output = run(tmp_path, *arguments, env=env)
        return output, stored()["study/rejection_rates.csv"].get()["Body"].read().decode()

    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "mine.py").write_text(
        "import helper\ndef helped(rng, size): return rng.gamma(helper.SHAPE, size=size)"
    )
    env, address = {"PYTHONPATH": str(tmp_path)}, os.environ["AWS_ENDPOINT_URL"]
    output, first = run_with(3, "tables", "report")
    assert "Results are in s3://store/work/results/study: report.html, tables" in output
    (shard,) = (item for name, item in stored().items() if name.startswith("shards/"))

    output, edited = run_with(0.3, "tables")
    assert "1 of 1 shards" in output and "study/report.html" not in stored()
    assert not (tmp_path / "results").exists()
    run(tmp_path, "study.yaml", "tables", env=env)
    assert first != edited == rates(tmp_path)

    output, undone = run_with(3, "tables")
    assert "0 of 1 shards" in output and undone == first

    shard.put(Body=b"damaged")
    output, repaired = run_with(3, "tables")
    assert "1 of 1 shards" in output and repaired == first
    assert sum(name.endswith(".bad") for name in stored()) == 1
