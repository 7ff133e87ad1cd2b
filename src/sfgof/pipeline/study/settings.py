"""Every setting of a study file: those of a cell, from `cells.Cell`, and the others."""

from sfgof.core.statistics.definition import LAMBDAS
from sfgof.extensions import combinations
from sfgof.extensions.statistics import listed_tests
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.declarations import (
    BOOLEAN,
    NAME,
    PATH,
    Allowed,
    Setting,
    between,
    builtin_or_user,
    pattern,
)

MAX_STUDY_BYTES = 250_000
MAX_LIST_LENGTH = 100
MAX_SHARDS = 20_000
RESERVED_NAMES = ("shards", "reference")

SETTINGS = {
    "name": Setting(
        "The folder under `results/`", NAME, otherwise="the file's stem", top_only=True
    ),
    **CELL_SETTINGS,
    "cells": Setting(
        "Chosen combinations of the settings above, in place of every one",
        Allowed("entries such as `{n: 100, alternative: gamma(1.5)}`", lambda _: None),
        ({},),
        otherwise="every combination",
        many=True,
    ),
    "tests": Setting(
        "The tests, all applied to the same samples",
        builtin_or_user(*listed_tests()),
        otherwise="cf, ks, cvm; cf_general where the null has no cf",
        many=True,
    ),
    "lambda": Setting(
        "Weight parameter of cf and cf_general",
        between(combinations.LAMBDA.low, combinations.LAMBDA.high),
        LAMBDAS,
        many=True,
    ),
    "alpha": Setting("Nominal level", between(0.0001, 0.99), (0.05,), many=True),
    "replications": Setting("Samples in each cell", between(1, 10**6, whole=True), 1000),
    "code_file": Setting(
        "Python file with your own laws, tests, designs and estimators, relative to the study file",
        PATH,
        otherwise="none",
    ),
    "law_file": Setting("A further such file, for laws only", PATH, otherwise="none"),
    "test_file": Setting("A further such file, for tests only", PATH, otherwise="none"),
    "depends_on": Setting(
        "Further files that your code reads, relative to the study file; `*` and `**` match any",
        PATH,
        (),
        otherwise="none",
        many=True,
    ),
    "caption": Setting(
        "Caption of the table",
        pattern("plain text of at most 1_000 characters", r"[^\0]{0,1000}"),
        otherwise="generated",
    ),
    "caption_latex": Setting(
        "Caption for the `.tex` files, which is not escaped; in the file, put it in single quotes",
        pattern("LaTeX of at most 1_000 characters", r"[^\0]{0,1000}"),
        otherwise="the caption",
    ),
    "template": Setting(
        "Your own layout of the table, relative to the study file", PATH, otherwise="ours"
    ),
    "compare_with_paper": Setting(
        "Set the published rate beside ours, where there is one",
        BOOLEAN,
        otherwise="true for ml, warp, production, independent and no regressors",
    ),
    "shard_size": Setting("Most replications in one shard", between(1, 10**6, whole=True), 1000),
    "job_minutes": Setting(
        "On a cluster, the estimated work packed into one submission; 0 submits each shard alone",
        between(0, 10_000),
        10.0,
        top_only=True,
    ),
    "keep_shards_from": Setting(
        "Other versions of the numerical code whose shards are used without a check",
        pattern("a code fingerprint (12 hexadecimal digits)", "[0-9a-f]{12}"),
        (),
        otherwise="none",
        many=True,
        top_only=True,
    ),
}
