"""Check the software in an archive, and the script that compares its rates."""

import base64
import csv
import hashlib
import io
import tomllib
import zipfile
from importlib.metadata import version

import pytest
from workflows import CHECKOUT

from sfgof.pipeline.archive import replicate
from sfgof.pipeline.archive.software import build_wheel, pinned_versions


def test_the_pins_cover_what_sfgof_and_the_users_code_need_and_nothing_else(tmp_path):
    (code := tmp_path / "mine.py").write_text("def f():\n  import mpmath.libmp, os, hypothesis")
    (own := tmp_path / "hypothesis.py").touch()  # which hides the package of that name
    ours, both = pinned_versions([]), pinned_versions([code, own])
    assert ours["llvmlite"] == version("llvmlite") and not {"pytest", "sfgof"} & ours.keys()
    assert both == ours | {"mpmath": version("mpmath")}


def test_the_wheel_has_what_a_built_one_has_and_a_true_record():
    wheel = zipfile.ZipFile(io.BytesIO(build_wheel(CHECKOUT)))
    names = wheel.namelist()
    build = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    for target in build["targets"]["wheel"]["force-include"].values():
        assert any(name.startswith(target) for name in names)
    assert "sfgof/pipeline/rates/published_tables.csv" in names
    assert any(name.endswith("/LICENSE") for name in names)
    assert not any("__pycache__" in name for name in names)
    *listed, (last, _, _) = csv.reader(wheel.read(names[-1]).decode().splitlines())
    assert [*(name for name, _, _ in listed), last] == names
    for name, recorded, _ in listed:
        found = base64.urlsafe_b64decode(recorded.removeprefix("sha256=") + "=")
        assert found == hashlib.sha256(wheel.read(name)).digest()


@pytest.mark.parametrize(
    ("rates", "message"),
    [("5.0\n7.2", "1 of 2 rates differ .* by up to 0.2 "), ("5.0", "has 1 rates, but .* has 2")],
)
def test_a_replication_fails_if_its_rates_differ(tmp_path, monkeypatch, rates, message):
    monkeypatch.setattr(replicate, "HERE", tmp_path)
    (tmp_path / "archived_results").mkdir()
    (tmp_path / "archived_results" / "rejection_rates.csv").write_text("percent\n5.0\n7.0")
    (tmp_path / "new.csv").write_text(f"percent\n{rates}")
    with pytest.raises(SystemExit, match=message):
        replicate.compare(tmp_path / "new.csv")
