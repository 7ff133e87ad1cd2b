"""The Parquet format of a shard: one row for each replication and test.

A released format must stay readable. To change it, raise cells.FORMAT and keep reading the old one.
"""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sfgof import __version__
from sfgof.core.estimation import BOUNDARIES
from sfgof.core.laws import Array
from sfgof.errors import InputError
from sfgof.study.cells import FORMAT, Shard
from sfgof.study.files import atomic

if TYPE_CHECKING:
    from sfgof.core.simulation import Replications

STATISTICS = ("statistic", "bootstrap_statistic", "pvalue")
FLAGS = ("no_inefficiency", "no_noise", "shape_bound")


class DamagedShardError(InputError):
    """The file is not the shard that its name promises."""


class NewerShardError(InputError):
    """The file was written by a later version, in a format that this one cannot judge."""


def write_shard(root: Path, shard: Shard, result: "Replications") -> None:
    count, width = result.statistic.shape
    row = np.repeat(np.arange(count, dtype=np.int32), width)
    column = np.tile(np.arange(width, dtype=np.int32), count)
    same = pa.array(np.zeros(len(row), np.int32))
    constants = shard.cell.settings | {"fingerprint": shard.fingerprint, "version": __version__}
    table = pa.table(
        {
            "replication": row + shard.start,
            "test": pa.array([test for test, _ in shard.columns]).take(column),
            "lambda": pa.array([lam for _, lam in shard.columns], pa.float64()).take(column),
            **{name: getattr(result, name).ravel() for name in STATISTICS},
            **{name: values[row] for name, values in result.estimates.items()},
            "boundary": pa.array(BOUNDARIES).take(result.boundary[row]),
            "bootstrap_boundary": pa.array(BOUNDARIES).take(result.bootstrap_boundary[row]),
            "shape_on_bound": result.shape_on_bound[row],
            **{key: pa.DictionaryArray.from_arrays(same, [v]) for key, v in constants.items()},
        }
    )
    record = {"format": FORMAT, "version": __version__, **shard.to_json()}
    record["checksum"] = _checksum(_arrays(table, width))
    with (
        atomic(root / shard.path) as path,
        path.open("wb") as file,
        pq.ParquetWriter(
            file,
            table.schema,
            use_dictionary=[name for name in table.column_names if "statistic" not in name],
            write_page_checksum=True,
            store_schema=False,
        ) as writer,
    ):
        writer.write_table(table)
        writer.add_key_value_metadata({"sfgof": json.dumps(record)})


def identify(path: Path) -> Shard:
    """Say which shard a file holds, from its footer alone."""
    with _reading(path) as (_, record):
        shard = Shard.from_json(record)
        if path.parts[-2:] != shard.path.parts:
            raise DamagedShardError(f"{path} holds another simulation than its name says")
        return shard


def read_shard(root: Path, shard: Shard) -> dict[str, Array]:
    """Return STATISTICS (replications x columns) and FLAGS (one value a replication)."""
    with _reading(root / shard.path) as (file, record):
        table = file.read([*STATISTICS, "boundary", "shape_on_bound"], use_threads=False)
        arrays = _arrays(table, len(shard.columns))
        if Shard.from_json(record) != shard or _checksum(arrays) != record["checksum"]:
            raise DamagedShardError(f"{root / shard.path} was changed after it was written")
        return arrays


def set_aside(path: Path) -> Path:
    """Hide a file from every reader of shards, without destroying it."""
    return path.replace(path.with_name(f".{path.name}.bad"))


@contextmanager
def _reading(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    with path.open("rb") as source:  # a file that cannot be opened is not therefore damaged
        try:
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            record = json.loads(file.metadata.metadata[b"sfgof"])
            if record["format"] > FORMAT:
                raise NewerShardError(f"{path} is from a newer sfgof. Upgrade, or move it away.")
            yield file, record
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise DamagedShardError(f"{path} is damaged or not a shard") from error


def _arrays(table: Any, width: int) -> dict[str, Array]:
    arrays = {name: table[name].to_numpy().reshape(-1, width) for name in STATISTICS}
    boundary = table["boundary"].take(np.arange(0, len(table), width)).to_numpy()
    arrays |= {name: boundary == name for name in FLAGS[:2]}
    return arrays | {"shape_bound": table["shape_on_bound"].to_numpy()[::width]}


def _checksum(arrays: dict[str, Array]) -> int:
    """Page checksums miss a damaged page header, and a file that was edited and saved."""
    return zlib.crc32(b"".join(values.tobytes() for values in arrays.values()))
