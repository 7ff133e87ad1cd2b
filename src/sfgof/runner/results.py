"""A study's folder of results. Snakemake makes them anew; this removes those that it leaves."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from sfgof.errors import InputError
from sfgof.runner.plans import Plans
from sfgof.study.atomic import atomic

if TYPE_CHECKING:
    import pandas as pd

_OF_WHOLE_STUDY = (
    *("rejection_rates.csv", "shards.csv", "differences.csv", "estimates.csv", "ranking.csv"),
    *("comparison.csv", "figures", "report.html", "report.tex", "report.pdf"),
    "rejection_rates.parquet",  # last, as it says what the others were made from
)
_MADE_FROM = b"sfgof_plan"


def write_parquet(frame: "pd.DataFrame", path: str, made_from: str) -> None:
    """Write results together with the digest of their plan."""
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    table = table.replace_schema_metadata(table.schema.metadata | {_MADE_FROM: made_from})
    with atomic(Path(path)) as temporary, temporary.open("wb") as file:
        pq.write_table(table, file)


def _made_from(path: Path) -> str | None:
    """The digest of the plan behind a file of results; None if it cannot be read."""
    with suppress(OSError, KeyError, TypeError, pa.ArrowException), path.open("rb") as file:
        return str(pq.read_schema(file).metadata[_MADE_FROM].decode())
    return None


class ResultsFolder:
    """The folder results/NAME, and which of its files are out of date."""

    def __init__(self, path: Path, plans: Plans) -> None:
        self.path, self._plans = path, plans

    def check_is_ours(self) -> None:
        """Refuse to write over files that no run of ours has made."""
        has_our_marks = self._has(["rejection_rates.csv", ".done"]) or any(
            self.path.glob("rates/*/")
        )
        if self._has(["tables", *_OF_WHOLE_STUDY]) and not has_our_marks:
            raise InputError(
                f"{self.path} holds files that this study would overwrite. "
                "Move them, or give the study another `name`."
            )

    def outdated(self, lacking_shards: Collection[str]) -> list[str]:
        """The experiments with results that were made from another plan, or from other shards."""
        return [
            name
            for name, plan_digest in self._plans.digests.items()
            if self._has(_files_of(name))
            and (name in lacking_shards or _made_from(self._rates_of(name)) != plan_digest)
        ]

    @property
    def is_current(self) -> bool:
        """Whether the files of the whole study were made from today's plans."""
        return _made_from(self.path / "rejection_rates.parquet") == self._plans.study_digest

    @property
    def holds_outdated_files(self) -> bool:
        return self._has(_OF_WHOLE_STUDY) and not self.is_current

    def remove_outdated(self, experiments: Collection[str]) -> None:
        """Remove the results of these experiments, and the study's if they no longer hold.

        This is done as a run begins, so that nothing is out of date even if it stops early.
        """
        if experiments or not self.is_current:
            self._remove([*_OF_WHOLE_STUDY, ".done"])  # which was version 1.1.0's
        for name in experiments:
            self._remove(_files_of(name))
        self.remove_former_experiments()

    def remove_former_experiments(self) -> None:
        """Remove the results of experiments that the study no longer has."""
        tables = (path for path in self.path.glob("tables/**/*.tex") if _is_our_table(path))
        stored = {path.stem for path in tables}
        stored |= {path.parent.name for path in self.path.glob("rates/*/rates.parquet")}
        for name in stored - self._plans.digests.keys():
            self._remove(_files_of(name))

    def _rates_of(self, experiment: str) -> Path:
        return self.path / "rates" / experiment / "rates.parquet"

    def _has(self, names: Collection[str]) -> bool:
        return any((self.path / name).exists() for name in names)

    def _remove(self, names: Collection[str]) -> None:
        for path in (self.path / name for name in names):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)


def _files_of(experiment: str) -> list[str]:
    return [f"tables/{experiment}.tex", f"tables/bare/{experiment}.tex", f"rates/{experiment}"]


def _is_our_table(path: Path) -> bool:
    with suppress(FileNotFoundError), path.open("rb") as file:  # a job may be replacing it
        return file.readline().startswith(b"% Made by sfgof")
    return False
