"""Stamps keep results from going stale, whatever file times and .snakemake say.

Each step writes its stamp last. The name holds a digest of all that could change the results, so a
step whose stamp is missing is run again, and its old output is removed first.
"""

import atexit
import hashlib
import os
import shutil
import tempfile
import time
from functools import cached_property
from pathlib import Path
from typing import Any

import sfgof
from sfgof.errors import InputError
from sfgof.study.cells import digest
from sfgof.study.plan import Plan

OUTPUTS = {
    "rates": (
        "rejection_rates.csv",
        "rejection_rates.parquet",
        "shards.csv",
        "differences.csv",
        "estimates.csv",
        "ranking.csv",
    ),
    "tables": ("tables", "comparison.csv"),
    "report": ("figures", "report.html", "report.tex"),
    "pdf": ("report.pdf",),
}


class Stamps:
    def __init__(self, plan: Plan, folder: Path, templates: Path) -> None:
        self.folder, self.home = folder, folder / ".done"
        ours = self.home.exists() or (folder / "rejection_rates.csv").exists()
        if not ours and any((folder / n).exists() for names in OUTPUTS.values() for n in names):
            raise InputError(
                f"{folder} holds files that this study would overwrite. "
                "Move them, or give the study another `name`."
            )
        pieces = [
            (name, shard.path.as_posix(), start, stop)
            for (name, _), cover in plan.pieces.items()
            for shard, start, stop in cover
        ]
        self.digest = digest([repr(plan.study), pieces, sfgof.__version__, _code(templates)])
        # Another study may have replaced a shard under its old name.
        self.shards_changed = bool(plan.missing) or _any_newer(plan, self["rates"])

    def __getitem__(self, step: str) -> Path:
        return self.home / f"{step}-{self.digest}"

    def is_fresh(self, step: str) -> bool:
        return self[step].exists() and not self.shards_changed

    def newer_file(self, step: str) -> list[str]:
        """For a stale step, a file that is newer than its output: Snakemake goes by file times."""
        return [] if self.is_fresh(step) else [self._marker.name]

    @cached_property
    def _marker(self) -> Any:
        marker = tempfile.NamedTemporaryFile(prefix="sfgof-out-of-date-")  # noqa: SIM115
        atexit.register(marker.close)  # which deletes it
        times = (path.stat().st_mtime + 0.01 for path in self.folder.rglob("*") if path.exists())
        os.utime(marker.name, (newest := max([time.time(), *times]), newest))
        return marker

    def remove_stale(self) -> None:
        self.home.mkdir(parents=True, exist_ok=True)
        fresh = {self[step] for step in OUTPUTS if self.is_fresh(step)}
        for stamp in set(self.home.iterdir()) - fresh:
            stamp.unlink()
        for step, names in OUTPUTS.items():
            if not self[step].exists():
                for path in (self.folder / name for name in names):
                    if path.is_dir():
                        shutil.rmtree(path)
                    path.unlink(missing_ok=True)


def _any_newer(plan: Plan, stamp: Path) -> bool:
    times = ((plan.root / shard.path).stat().st_mtime for shard in plan.shards)
    return stamp.exists() and max(times) > stamp.stat().st_mtime


def _code(templates: Path) -> str:
    package = Path(sfgof.__file__).parent
    code = hashlib.sha256()
    parts = "choices", "core", "numerics", "study", "report"
    for folder in (*(package / part for part in parts), templates):
        for path in sorted(folder.rglob("[!.]*")):
            if path.is_file() and path.parent.name != "__pycache__":
                code.update(path.read_bytes())
    return code.hexdigest()
