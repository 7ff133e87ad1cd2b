"""Write and read shards: Parquet files with a row for each replication of a cell and each test.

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
    """This error means that a file is damaged, or is not the shard that its name says."""


class NewerShardError(InputError):
    """This error means that a later version wrote the file, in a format that is unknown here."""


@dataclass(frozen=True)
class Shard:
    """A shard holds the replications `start` to `stop - 1` of one cell."""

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
    diagnostics: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # by user function
    user_files: tuple[str, ...] | None = field(default=None, compare=False)  # of version 1.3.0
    digest: str = field(default="", compare=False)  # of the footer, with its numbers' checksum

    @classmethod
    def of(cls, case: Case, start: int, stop: int, provenance: Provenance) -> Self:
        """Return the shard in which the current code would store these replications of a case."""
        contents = case.cell, start, stop, case.columns, case.user_test_digests
        return cls(*contents, _default_path(*contents, provenance), provenance, __version__)

    @classmethod
    def from_record(cls, record: dict[str, Any], cell: Cell) -> Self:
        """Return a shard of this cell from its record in a plan or in a footer."""
        columns = tuple(Column(*column) for column in record["columns"])
        user_tests = tuple(record.get("own_tests", {}).items())
        contents = cell, record["start"], record["stop"], columns, user_tests
        provenance = Provenance.from_record(record)
        path = record.get("path") or _default_path(*contents, provenance)
        return cls(*contents, path, provenance, record["version"])

    def as_record(self) -> dict[str, Any]:
        """Return its record for JSON, which is the same before and after the shard is made."""
        record = {
            key: getattr(self, key) for key in ("start", "stop", "columns", "path", "version")
        }
        return (
            record
            | {"own_tests": dict(self.user_tests)}
            | {"fingerprint": self.provenance.fingerprint}
        )

    def holds(self, columns: Iterable[Column], user_tests: Iterable[tuple[str, str]] = ()) -> bool:
        """Return whether it has these columns, made by this code of the user's tests."""
        return set(columns) <= set(self.columns) and set(user_tests) <= set(self.user_tests)


def _default_path(
    cell: Cell,
    start: int,
    stop: int,
    columns: tuple[Column, ...],
    user_tests: tuple[tuple[str, str], ...],
    provenance: Provenance,
) -> str:
    """Return the path of a new shard, which covers all that is known to decide its content."""
    user_code = provenance[1:] if provenance.code else ()
    tests = digest([FORMAT, columns, provenance.fingerprint, *user_tests, *user_code])
    return f"{cell.folder}/{start:07}-{stop - 1:07}_{tests}.parquet"


def relative_shard_path(path: str | Path) -> str:
    """Return a shard's `path`, which is relative to results/shards, from the name of its file."""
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
    """Return a row for each replication and test, which repeats the fit and the settings."""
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
    """Return the shard that a file holds, from its footer alone."""
    with _open_shard(path) as (_, footer):
        return _shard_of(footer, path)


def read_shard(path: Path, columns: Sequence[Column]) -> Replications:
    """Return the replications in a shard, with the statistics in these columns."""
    with _open_shard(path) as (file, footer):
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
    """Return whether a shard is damaged anywhere, which only reading all of it can tell."""
    try:
        read_shard(path, ())
    except DamagedShardError:
        return True
    return False


def _shard_of(footer: dict[str, Any], path: Path) -> Shard:
    shard = Shard.from_record(footer, Cell(**footer["settings"]))
    if relative_shard_path(path) != shard.path:
        raise DamagedShardError(f"{path} holds another simulation than its name says")
    return replace(
        shard,
        warnings=tuple(UserCodeWarning(*each) for each in footer.get("warnings", ())),
        diagnostics=tuple(map(tuple, footer.get("doubts", ()))),
        user_files=tuple(footer["own_files"]) if footer.get("own_trial") else None,
        digest=digest(footer),
    )


@contextmanager
def _open_shard(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield a Parquet file and its footer. Any error in reading them means that it is damaged."""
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
    """Return a checksum of the numbers that the rates rest on.

    Parquet's own miss a damaged page header, and a file that was edited and saved.
    """
    flags = *(replications["boundary"] == code for code in _CODES), replications["shape_on_bound"]
    arrays = (*(replications[name] for name in STATISTICS), *flags)
    return zlib.crc32(b"".join(values.tobytes() for values in arrays))
