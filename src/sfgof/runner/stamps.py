"""Stamps keep results from going stale, whatever file times and .snakemake say.

Each step writes its stamp last. The name holds a digest of all that could change the results, and
a run begins by removing the output of every step whose stamp is missing.
"""

import hashlib
import shutil
from pathlib import Path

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

    def __getitem__(self, step: str) -> Path:
        return self.home / f"{step}-{self.digest}"

    def remove_stale(self) -> None:
        self.home.mkdir(parents=True, exist_ok=True)
        for stamp in {*self.home.iterdir()} - {self[step] for step in OUTPUTS}:
            stamp.unlink()
        for step, names in OUTPUTS.items():
            if not self[step].exists():
                for path in (self.folder / name for name in names):
                    if path.is_dir():
                        shutil.rmtree(path)
                    path.unlink(missing_ok=True)


def _code(templates: Path) -> str:
    package = Path(sfgof.__file__).parent
    code = hashlib.sha256()
    for folder in (
        package / "core",
        package / "numerics",
        package / "study",
        package / "report",
        templates,
    ):
        for path in sorted(folder.rglob("[!.]*")):
            if path.is_file() and path.parent.name != "__pycache__":
                code.update(path.read_bytes())
    return code.hexdigest()
