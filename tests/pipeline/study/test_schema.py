"""The JSON Schema that editors use agrees with the reader of study files."""

import json
import re
from functools import cache
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from sfgof.errors import InputError
from sfgof.pipeline.study.reader import read_study
from sfgof.pipeline.study.settings import MAX_LIST_LENGTH, MAX_SHARDS, MAX_STUDY_BYTES, SETTINGS
from tools import settings
from tools.settings import PAGE, ROOT, SCHEMA

VALIDATOR = Draft7Validator(json.loads(SCHEMA.read_text("utf-8")))
PARSER = YAML(typ="safe")
VALUES = [
    *("", "[]", "[[1]]", "{a: 1}", "0", "1", "-1", "0.5", "20", "1e4", "1e30", "[20]", "[20, 30]"),
    *("warp", "[warp, full]", "cost", "true", "no", "gamma(2)", "../x", "two words", "étude"),
    *("abcdef012345", "x" * 61, "x" * 201, "x" * 1001, str([20] * (MAX_LIST_LENGTH + 1))),
]
TYPED = re.compile(r": (true|[-\d.e, \[\]]+)$")
PLACES = "{}", "experiments:\n  a:\n    {}", "cells:\n  - {}"


def editor_accepts(text):
    return VALIDATOR.is_valid(json.loads(json.dumps(PARSER.load(text))))


@cache
def reader_accepts(text):
    try:
        read_study(text, Path("mine.yaml"))
    except InputError:
        return False
    return True


def test_the_schema_and_the_docs_follow_from_the_declarations():
    page, advice = PAGE.read_text("utf-8"), "run python -m tools.settings"
    Draft7Validator.check_schema(VALIDATOR.schema)
    assert VALIDATOR.schema == settings.schema(), advice
    assert page == settings.with_fresh_table(page), advice
    limits = f"{MAX_STUDY_BYTES:,} bytes", f"{MAX_LIST_LENGTH} values", f"{MAX_SHARDS:,} shards"
    assert all(limit in page for limit in limits)


@pytest.mark.parametrize("key", [*SETTINGS, "experiments", "replication"])
def test_an_editor_accepts_what_the_reader_accepts(key):
    limits = SETTINGS[key].allowed.limits or () if key in SETTINGS else ()
    near_limits = [str(value) for limit in limits for value in (limit, limit - 1, limit + 1)]
    texts = [f"{key}: {value}" for value in (*VALUES, *near_limits)]
    if key in ("name", "keep_shards_from"):  # a schema's pattern cannot judge what YAML has typed
        texts = [text for text in texts if reader_accepts(text) or not TYPED.search(text)]
    usable = next(filter(reader_accepts, texts), texts[0])
    for text in *texts, *(place.format(usable) for place in PLACES):
        assert editor_accepts(text) == reader_accepts(text), text


@pytest.mark.parametrize(
    "text",
    [
        "replications: 10_000",
        "alternative: [mixture(0.3, 2), halfnormal]",
        "experiments: {a: {alternative: mixture(0.3, 2, 1)}}",
        "experiments:\n  a: &a {n: 50}\n  b: {<<: *a, seed: 2}",
        "cells: {n: 50}",
        "labels: {mixture(0.3, 2): Two modes, cf: '$T_n$'}",
    ],
)
def test_an_editor_accepts_the_readers_other_spellings(text):
    assert editor_accepts(text) and reader_accepts(text)


def test_the_bundled_studies_point_to_the_schema_and_conform_to_it():
    for path in ROOT / "config.yaml", *ROOT.glob("studies/*.yaml"):
        text = path.read_text("utf-8")
        pointer = re.match(r"# yaml-language-server: \$schema=(.*)", text)[1]
        assert (path.parent / pointer).samefile(SCHEMA)
        VALIDATOR.validate(PARSER.load(text))
