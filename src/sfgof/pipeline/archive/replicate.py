"""Install this package's software, run its study, and compare the rates with the archived ones.

Run it with `python replicate.py`. Further arguments go to `sfgof run`, such as `--cores 4` or
the name of one result. replicate.json says where the study is.
"""

from __future__ import annotations

import csv
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).absolute().parent
PYTHON = HERE / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RATES = "rejection_rates.csv"
TOLERANCE = 1e-9  # in percentage points


def run(command: list[str | Path], folder: Path = HERE, import_folders: Sequence[str] = ()) -> None:
    """Run a command that sees only this package's modules, and stop if it fails."""
    folders = os.pathsep.join(str(HERE / name) for name in import_folders)
    status = subprocess.call(command, cwd=folder, env={**os.environ, "PYTHONPATH": folders})
    if status:
        sys.exit(status)


def install(wheel: str) -> None:
    """Make the environment .venv, unless an earlier run has finished that."""
    finished = HERE / ".venv" / "installed"
    if not finished.exists():
        print("Installing the software into .venv.", flush=True)
        run([sys.executable, "-m", "venv", "--clear", ".venv"])
        packages = ["--requirement", "requirements.txt", wheel]
        run([PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *packages])
        finished.touch()


def read_rates(path: Path) -> list[float]:
    """Return the rejection rates in a file, in percent."""
    with path.open(encoding="utf-8", newline="") as file:
        return [float(row["percent"]) for row in csv.DictReader(file)]


def compare(path: Path) -> None:
    """Say whether the new rates are the archived ones, and fail if they are not."""
    archived, new = read_rates(HERE / "archived_results" / RATES), read_rates(path)
    if len(new) != len(archived):
        sys.exit(f"This run has {len(new):,} rates, but the archive has {len(archived):,}.")
    gaps = [abs(rate - other) for rate, other in zip(new, archived, strict=True)]
    differing = sum(gap > TOLERANCE for gap in gaps)
    if differing:
        sys.exit(
            f"{differing:,} of {len(new):,} rates differ from the archived ones, by up to "
            f"{max(gaps):.2g} percentage points."
        )
    print(f"All {len(new):,} rates are the same as the archived ones.")


def main() -> None:
    """Replicate the study."""
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may be used to start this)
        sys.exit("This needs Python 3.11 or later; README.md names the version that was used.")
    settings = json.loads((HERE / "replicate.json").read_text(encoding="utf-8"))
    install(settings["wheel"])
    folder = HERE / settings["working_folder"]
    folder.mkdir(parents=True, exist_ok=True)
    overrides = ["--config", *settings["overrides"]] if settings["overrides"] else []
    study = folder / settings["study_file"]
    run(
        [PYTHON, "-m", "sfgof", "run", study, *sys.argv[1:], *overrides],
        folder,
        settings["import_folders"],
    )
    rates = folder / "results" / settings["name"] / RATES
    if rates.exists():  # which it does not if only one table was made
        compare(rates)


if __name__ == "__main__":
    main()
