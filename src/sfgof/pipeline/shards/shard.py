"""A shard: some replications of one cell, as a Parquet file with a row for each and each test.

A released format must stay readable. To change it, raise FORMAT and keep reading the old one.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sfgof import __version__
from sfgof.core.fits import BOUNDARIES, NO_INEFFICIENCY, NO_NOISE
from sfgof.core.simulation import STATISTICS, Replications
from sfgof.core.statistics import Column
from sfgof.errors import InputError
from sfgof.extensions.calls import UserCodeWarning
from sfgof.pipeline.shards.provenance import Provenance, libraries
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import Cell
from sfgof.utils.atomic import atomic_path
from sfgof.utils.digests import digest

FORMAT = 1
_ESTIMATES = ("intercept", "sigma_v_hat", "scale_hat", "shape_hat", "slopes_mse")
_BOUNDARY_COLUMNS = ("boundary", "bootstrap_boundary")
_CODES = (NO_INEFFICIENCY, NO_NOISE)


class DamagedShardError(InputError):
    """The file is not the shard that its name promises."""


class NewerShardError(InputError):
    """The file was written by a later version, in a format that this one cannot judge."""


@dataclass(frozen=True)
class Shard:
    """Replications start to stop - 1 of a cell."""

    cell: Cell
    start: int
    stop: int
    columns: tuple[Column, ...]
    user_tests: tuple[tuple[str, str], ...]  # each with the digest of its code
    path: str  # under results/shards
    provenance: Provenance = field(compare=False)
    version: str = field(compare=False)
    # Only its footer has the rest.
    warnings: tuple[UserCodeWarning, ...] = field(default=(), compare=False)  # of the user's code
    diagnostics: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # ours, by function
    user_files: tuple[str, ...] | None = field(default=None, compare=False)  # of version 1.3.0
    digest: str = field(default="", compare=False)  # of the footer, with its numbers' checksum

    @classmethod
    def of(cls, case: Case, start: int, stop: int, provenance: Provenance) -> Self:
        """The shard that this code makes of these replications."""
        contents = case.cell, start, stop, case.columns, case.user_tests
        return cls(*contents, _usual_path(*contents, provenance), provenance, __version__)

    @classmethod
    def from_record(cls, record: dict[str, Any], cell: Cell) -> Self:
        columns = tuple(Column(*column) for column in record["columns"])
        user_tests = tuple(record.get("own_tests", {}).items())
        contents = cell, record["start"], record["stop"], columns, user_tests
        provenance = Provenance.from_record(record)
        path = record.get("path") or _usual_path(*contents, provenance)
        return cls(*contents, path, provenance, record["version"])

    def as_record(self) -> dict[str, Any]:
        """What a plan holds of it in JSON, which is the same before and after it is made."""
        record = {
            key: getattr(self, key) for key in ("start", "stop", "columns", "path", "version")
        }
        return (
            record
            | {"own_tests": dict(self.user_tests)}
            | {"fingerprint": self.provenance.fingerprint}
        )

    def holds(self, columns: Iterable[Column], user_tests: Iterable[tuple[str, str]] = ()) -> bool:
        """Whether it has these columns, made by this code of the user's tests."""
        return set(columns) <= set(self.columns) and set(user_tests) <= set(self.user_tests)


def _usual_path(
    cell: Cell,
    start: int,
    stop: int,
    columns: tuple[Column, ...],
    user_tests: tuple[tuple[str, str], ...],
    provenance: Provenance,
) -> str:
    """The name of a new shard, which says all that is known to decide its content."""
    own_code = provenance[1:] if provenance.code else ()
    tests = digest([FORMAT, columns, provenance.fingerprint, *user_tests, *own_code])
    return f"{cell.folder}/{start:07}-{stop - 1:07}_{tests}.parquet"


def path_under_root(path: str | Path) -> str:
    """A shard's `path`, from the place where its file lies."""
    return "/".join(Path(path).parts[-2:])


def write_shard(path: Path, shard: Shard, replications: Replications) -> None:
    """Write a shard's file, with a footer that says what it is and what made it."""
    table = _as_table(shard, replications)
    footer = {"format": FORMAT, "settings": shard.cell.identity} | shard.as_record()
    footer |= shard.provenance._asdict() | {"warnings": shard.warnings, "doubts": shard.diagnostics}
    footer |= libraries() | {"checksum": _checksum(replications)}
    with (
        atomic_path(path) as temporary,
        temporary.open("wb") as file,
        pq.ParquetWriter(
            file,
            table.schema,
            use_dictionary=[name for name in table.column_names if "statistic" not in name],
            write_page_checksum=True,
            store_schema=False,
        ) as writer,
    ):
        writer.write_table(table)
        writer.add_key_value_metadata({"sfgof": json.dumps(footer)})


def _as_table(shard: Shard, replications: Replications) -> pa.Table:
    """A row for each replication and test, which repeats the fit and the settings."""
    count, width = replications["statistic"].shape
    row = np.repeat(np.arange(count, dtype=np.int32), width)
    column = np.tile(np.arange(width, dtype=np.int32), count)
    same = pa.array(np.zeros(len(row), np.int32))
    constants = shard.cell.values
    del constants["regressors_file"]  # a rename keeps the shard
    constants |= {"fingerprint": shard.provenance.fingerprint, "version": shard.version}
    return pa.table(
        {
            "replication": row + shard.start,
            "test": pa.array([test for test, _ in shard.columns]).take(column),
            "lambda": pa.array([lam for _, lam in shard.columns], pa.float64()).take(column),
            **{name: replications[name].ravel() for name in STATISTICS},
            **{name: replications[name][row] for name in _ESTIMATES},
            **{
                name: pa.array(BOUNDARIES).take(replications[name][row])
                for name in _BOUNDARY_COLUMNS
            },
            "shape_on_bound": replications["shape_on_bound"][row],
            **{key: pa.DictionaryArray.from_arrays(same, [v]) for key, v in constants.items()},
        }
    )


def read_footer(path: Path) -> Shard:
    """The shard that a file holds, from its footer alone."""
    with _opened(path) as (_, footer):
        return _shard_of(footer, path)


def read_shard(path: Path, columns: Sequence[Column]) -> Replications:
    """The replications in a shard, with the statistics in these columns."""
    with _opened(path) as (file, footer):
        shard = _shard_of(footer, path)
        width = len(shard.columns)
        stored_names = set(file.schema.names)
        estimates = [name for name in _ESTIMATES if name in stored_names]
        table = file.read(
            [*STATISTICS, *estimates, *_BOUNDARY_COLUMNS, "shape_on_bound"], use_threads=False
        )
        first = table.take(np.arange(0, len(table), width))  # the fit is repeated for each test
        replications = {name: table[name].to_numpy().reshape(-1, width) for name in STATISTICS}
        replications |= {name: first[name].to_numpy() for name in (*estimates, "shape_on_bound")}
        replications.setdefault("slopes_mse", np.full(len(first), np.nan))  # it is optional
        for name in _BOUNDARY_COLUMNS:
            words = first[name].to_numpy()
            replications[name] = np.select([words == BOUNDARIES[code] for code in _CODES], _CODES)
        if _checksum(replications) != footer["checksum"]:
            raise DamagedShardError(f"{path} was changed after it was written")
        chosen = [shard.columns.index(column) for column in columns]
    return replications | {name: replications[name][:, chosen] for name in STATISTICS}


def is_damaged(path: Path) -> bool:
    """Whether a shard is damaged anywhere, which only reading all of it can tell."""
    try:
        read_shard(path, ())
    except DamagedShardError:
        return True
    return False


def _shard_of(footer: dict[str, Any], path: Path) -> Shard:
    shard = Shard.from_record(footer, Cell(**footer["settings"]))
    if path_under_root(path) != shard.path:
        raise DamagedShardError(f"{path} holds another simulation than its name says")
    return replace(
        shard,
        warnings=tuple(UserCodeWarning(*each) for each in footer.get("warnings", ())),
        diagnostics=tuple(map(tuple, footer.get("doubts", ()))),
        user_files=tuple(footer["own_files"]) if footer.get("own_trial") else None,
        digest=digest(footer),
    )


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The Parquet file and its footer. Any fault in reading them means that it is damaged."""
    with path.open("rb") as source:  # a file that cannot be opened is not therefore damaged
        try:
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            footer = json.loads(file.metadata.metadata[b"sfgof"])
            if footer["format"] > FORMAT:
                raise NewerShardError(f"{path} is from a newer sfgof. Upgrade, or move it away.")
            yield file, footer
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise DamagedShardError(f"{path} is damaged or not a shard") from error


def _checksum(replications: Replications) -> int:
    """A checksum of the numbers that the rates rest on.

    Parquet's own miss a damaged page header, and a file that was edited and saved.
    """
    flags = *(replications["boundary"] == code for code in _CODES), replications["shape_on_bound"]
    arrays = (*(replications[name] for name in STATISTICS), *flags)
    return zlib.crc32(b"".join(values.tobytes() for values in arrays))
