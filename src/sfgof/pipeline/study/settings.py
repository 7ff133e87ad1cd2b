"""List every setting of a study file, in the order of docs/settings.md.

A setting that varies between cells is declared in `cells.Cell`. One that holds for a whole
experiment or study is declared here, and read as `values["name"]`, mostly in `experiments`. After
any change, run `python -m tools.settings` to update the docs and the schema for editors.
"""

from sfgof.core.statistics.definition import LAMBDAS
from sfgof.extensions import combinations
from sfgof.extensions.statistics import listed_tests
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.declarations import (
    BOOLEAN,
    NAME,
    PATH,
    AllowedValues,
    Setting,
    between,
    builtin_or_user,
    pattern,
)

MAX_STUDY_BYTES = 250_000
MAX_LIST_LENGTH = 100
MAX_SHARDS = 20_000
RESERVED_NAMES = ("shards", "reference")  # folders under results/ that no study may be named after

SETTINGS = {
    "name": Setting(
        "The folder under `results/`",
        NAME,
        default_text="the file's stem",
        top_only=True,
    ),
    **CELL_SETTINGS,
    "cells": Setting(
        "Chosen combinations of the settings above, in place of every one",
        # No text is allowed: the entries are mappings, which `reader` parses separately.
        AllowedValues("entries such as `{n: 100, alternative: gamma(1.5)}`", lambda _: None),
        default=({},),
        default_text="every combination",
        takes_list=True,
    ),
    "tests": Setting(
        "The tests, all applied to the same samples",
        builtin_or_user(*listed_tests()),
        default_text="cf, ks, cvm; cf_general where the null has no cf",
        takes_list=True,
    ),
    "lambda": Setting(
        "Weight parameter of cf and cf_general",
        between(combinations.LAMBDA.low, combinations.LAMBDA.high),
        default=LAMBDAS,
        takes_list=True,
    ),
    "alpha": Setting(
        "Nominal level",
        between(0.0001, 0.99),
        default=(0.05,),
        takes_list=True,
    ),
    "replications": Setting(
        "Samples in each cell",
        between(1, 10**6, integer=True),
        default=1000,
    ),
    "code_file": Setting(
        "Python file with your own distributions, tests, designs and estimators, relative to the "
        "study file",
        PATH,
        default_text="none",
    ),
    "law_file": Setting(
        "A further such file, for distributions only",
        PATH,
        default_text="none",
    ),
    "test_file": Setting(
        "A further such file, for tests only",
        PATH,
        default_text="none",
    ),
    "depends_on": Setting(
        "Further files that your code reads, relative to the study file; "
        "`*` and `**` are wildcards",
        PATH,
        default=(),
        default_text="none",
        takes_list=True,
    ),
    "caption": Setting(
        "Caption of the table",
        pattern("plain text of at most 1_000 characters", r"[^\uffff\0]{0,1000}"),
        default_text="generated",
    ),
    "caption_latex": Setting(
        "Caption for the `.tex` files, which is not escaped; in the file, put it in single quotes",
        pattern("LaTeX of at most 1_000 characters", r"[^\uffff\0]{0,1000}"),
        default_text="the caption",
    ),
    "template": Setting(
        "Your own layout of the table, relative to the study file",
        PATH,
        default_text="built-in",
    ),
    "labels": Setting(
        "Names for tests, distributions, designs and estimators in tables and figures, as in "
        "`{mgf: '$M_n$'}`; those of an experiment add to those at the top",
        pattern("text with any mathematics between dollars", r"[^\uffff\0-\x1f\x7f-\x9f]{1,200}"),
        default=(),
        default_text="none",
    ),
    "across": Setting(
        "The setting whose values go across the columns of the table, under each test",
        pattern("a setting that takes several values, such as alpha or n", ".{1,200}"),
        default_text="none",
    ),
    "plot": Setting(
        "The horizontal axis of a figure for print",
        pattern("a numeric setting, lambda, or a name whose parameter varies", ".{1,200}"),
        default=(),
        default_text="none",
        takes_list=True,
    ),
    "documents": Setting(
        "Templates that are filled in with the study's results, relative to the study file",
        PATH,
        default=(),
        default_text="none",
        takes_list=True,
        top_only=True,
    ),
    "compare_with_paper": Setting(
        "Show the published rate, where there is one, beside the simulated rate",
        BOOLEAN,
        default_text="true for ml, warp, production, independent and no regressors",
    ),
    "shard_size": Setting(
        "Maximum number of replications in one shard",
        between(1, 10**6, integer=True),
        default=1000,
    ),
    "job_minutes": Setting(
        "On a cluster, the estimated work packed into one submission; 0 submits each shard alone",
        between(0, 10_000),
        default=10.0,
        top_only=True,
    ),
    "keep_shards_from": Setting(
        "Other versions of the numerical code whose shards are used without a check",
        pattern("a code fingerprint (12 hexadecimal digits)", "[0-9a-f]{12}"),
        default=(),
        default_text="none",
        takes_list=True,
        top_only=True,
    ),
}
