import json
import shutil

import numba
import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from lab import RELEASES

import sfgof
from sfgof.pipeline.shards.provenance import fingerprint
from sfgof.pipeline.shards.shard import DamagedShardError, is_damaged, read_footer

RELEASED = RELEASES / "format1"


@pytest.fixture
def paths(lab):
    lab.rates = lab.run(shard_size=20)
    return [lab.root / shard.path for shard in lab.computed]


def rewrite(path, change_table=lambda table: table, **changes):
    record = json.loads(pq.read_metadata(path).metadata[b"sfgof"]) | changes
    table = change_table(pq.read_table(path))
    pq.write_table(table.replace_schema_metadata({"sfgof": json.dumps(record)}), path)


def test_pandas_reads_the_whole_folder_with_its_settings(lab, paths):
    lab.run(null_model="gamma(2)", bootstrap="full", resamples=19, tests="ks", regressors=1)
    (paths[0].parent / ".half.parquet.0a1b.tmp").write_bytes(b"PAR1")
    frame = pd.read_parquet(lab.root)
    assert frame.groupby("null_model")["pvalue"].agg(["size", "count"]).to_dict("index") == {
        "normal/exponential": {"size": 40 * 4, "count": 0},
        "normal/gamma(2)": {"size": 40, "count": 40},
    }
    provenance = frame[["seed", "n", "version", "fingerprint"]].drop_duplicates()
    assert provenance.to_numpy().tolist() == [[2022, 30, sfgof.__version__, fingerprint()]]
    record = json.loads(pq.read_metadata(paths[0]).metadata[b"sfgof"])
    assert (record["numpy"], record["numba"]) == (np.__version__, numba.__version__)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path, other: path.write_bytes(b""),
        lambda path, other: path.write_bytes(path.read_bytes()[:-100]),
        lambda path, other: path.write_bytes(other.read_bytes()),
        lambda path, other: pd.DataFrame({"statistic": [1.0]}).to_parquet(path),
        lambda path, other: rewrite(path, settings="none"),
    ],
    ids=["empty", "truncated", "misplaced", "foreign", "garbled"],
)
def test_a_bad_file_is_set_aside_and_recomputed(lab, paths, damage):
    damage(*paths)
    bad = paths[0].read_bytes()
    assert len(lab.plan(clean_up=False).missing) == 1
    assert paths[0].read_bytes() == bad

    assert lab.run().equals(lab.rates)
    assert lab.ranges == [(0, 20)]
    assert [path.read_bytes() for path in lab.root.glob("*/.*.bad")] == [bad]


def flip_a_bit(path):
    chunk = pq.read_metadata(path).row_group(0).column(3)
    assert chunk.path_in_schema == "statistic"
    data = bytearray(path.read_bytes())
    data[chunk.data_page_offset + 200] ^= 1
    path.write_bytes(data)


def edit_values(path):
    rewrite(path, lambda table: table.set_column(3, "statistic", pc.sqrt(table["statistic"])))


@pytest.mark.parametrize("damage", [flip_a_bit, edit_values])
def test_damage_behind_a_sound_footer_is_never_aggregated(lab, paths, damage):
    for path in paths:
        damage(path)
    with pytest.raises(DamagedShardError):
        lab.run()
    assert all(map(is_damaged, paths))


def test_a_newer_format_is_left_alone(lab, paths):
    rewrite(paths[0], format=2)
    newer = paths[0].read_bytes()
    assert lab.run().equals(lab.rates) and lab.ranges == [(0, 20)]
    assert paths[0].read_bytes() == newer and lab.plan().missing == []


def test_format_1_stays_readable(lab):
    """Never regenerate this file: users have shards like it."""
    shutil.copytree(RELEASED, lab.root)
    (path,) = RELEASED.glob("*/*.parquet")
    study = {
        "keep_shards_from": read_footer(path).provenance.fingerprint,
        "alpha": 0.25,
        "clean_up": False,
    }
    assert lab.plan(**study).missing == []
    expected = [
        100 * (rows["statistic"] > sorted(rows["bootstrap_statistic"])[29]).sum() / 40
        for _, rows in pd.read_parquet(path).groupby(["test", "lambda"], dropna=False, sort=False)
    ]
    assert list(lab.run(**study)["percent"]) == expected
