"""The Parquet format of a shard: one row for each replication and test.

A released format must stay readable. To change it, raise cells.FORMAT and keep reading the old one.
"""

import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sfgof.core.estimators import BOUNDARIES
from sfgof.core.simulation import STATISTICS, Replications
from sfgof.core.statistics import Column
from sfgof.errors import InputError
from sfgof.study.cells import FORMAT, Shard
from sfgof.study.files import atomic

_ESTIMATES = ("intercept", "sigma_v_hat", "scale_hat", "shape_hat")
_BOUNDS = ("boundary", "bootstrap_boundary")


class DamagedShardError(InputError):
    """The file is not the shard that its name promises."""


class NewerShardError(InputError):
    """The file was written by a later version, in a format that this one cannot judge."""


def write_shard(root: Path, shard: Shard, result: Replications, libraries: dict[str, str]) -> None:
    count, width = result["statistic"].shape
    row = np.repeat(np.arange(count, dtype=np.int32), width)
    column = np.tile(np.arange(width, dtype=np.int32), count)
    same = pa.array(np.zeros(len(row), np.int32))
    constants = shard.cell.settings | {"fingerprint": shard.fingerprint, "version": shard.version}
    table = pa.table(
        {
            "replication": row + shard.start,
            "test": pa.array([test for test, _ in shard.columns]).take(column),
            "lambda": pa.array([lam for _, lam in shard.columns], pa.float64()).take(column),
            **{name: result[name].ravel() for name in STATISTICS},
            **{name: result[name][row] for name in _ESTIMATES},
            **{name: pa.array(BOUNDARIES).take(result[name][row]) for name in _BOUNDS},
            "shape_on_bound": result["shape_on_bound"][row],
            **{key: pa.DictionaryArray.from_arrays(same, [v]) for key, v in constants.items()},
        }
    )
    record = {"format": FORMAT, **shard.to_json(), **libraries, "checksum": _checksum(result)}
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


def read_shard(root: Path, shard: Shard, columns: Sequence[Column]) -> Replications:
    """The replications in a shard, with the statistics in these columns."""
    width = len(shard.columns)
    with _reading(root / shard.path) as (file, record):
        table = file.read([*STATISTICS, *_ESTIMATES, *_BOUNDS, "shape_on_bound"], use_threads=False)
        first = table.take(np.arange(0, len(table), width))  # the fit is repeated for each test
        found = {name: table[name].to_numpy().reshape(-1, width) for name in STATISTICS}
        found |= {name: first[name].to_numpy() for name in (*_ESTIMATES, "shape_on_bound")}
        for name in _BOUNDS:
            words = first[name].to_numpy()
            found[name] = np.select([words == word for word in BOUNDARIES[1:]], [1, 2])
        if Shard.from_json(record) != shard or _checksum(found) != record["checksum"]:
            raise DamagedShardError(f"{root / shard.path} was changed after it was written")
    chosen = [shard.columns.index(column) for column in columns]
    return found | {name: found[name][:, chosen] for name in STATISTICS}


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


def _checksum(result: Replications) -> int:
    """Page checksums miss a damaged page header, and a file that was edited and saved."""
    flags = result["boundary"] == 1, result["boundary"] == 2, result["shape_on_bound"]
    arrays = (*(result[name] for name in STATISTICS), *flags)
    return zlib.crc32(b"".join(values.tobytes() for values in arrays))
