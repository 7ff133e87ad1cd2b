"""Provide made-up rejection rates, and a LaTeX run whose log is checked."""

import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sfgof.pipeline.rates.comparison import published_rates
from sfgof.pipeline.rates.ranking import Ranking
from sfgof.pipeline.report.contents import Results, compose
from sfgof.pipeline.report.document import Picture

SETTINGS = {
    "caption": "",
    "replications": 1000,
    "mc_se": 1.0,
    "no_inefficiency_percent": 12.5,
    "no_noise_percent": 3.0,
    "shape_bound_percent": 0.0,
    "frontier": "production",
    "regressors": 0,
    "estimator": "ml",
    "bootstrap": "warp",
    "resamples": 1,
    "max_ratio": 100.0,
    "seed": 2022,
    "compared": True,
    "size_adjusted": np.nan,
    "size_adjusted_se": np.nan,
}


def experiment_rates(
    name="mine",
    *,
    null_model="normal/exponential",
    alternative="normal/halfnormal",
    scales=(3.0,),
    ns=(100,),
    tests=("cf", "ks"),
    lambdas=(1.0, 4.0),
    alphas=(0.05,),
    **settings,
):
    """Return one experiment's rates: n / 10 + lambda (at most 100), unless `percent` is given."""
    columns = [
        (test, value)
        for test in tests
        for value in (lambdas if test in ("cf", "cf_general") else [np.nan])
    ]
    rates = pd.DataFrame(
        [(*cell, *column) for cell in product(alphas, scales, ns) for column in columns],
        columns=["alpha", "scale", "n", "test", "lambda"],
    )
    rates["percent"] = (rates["n"] / 10 + rates["lambda"].fillna(0)).clip(upper=100)
    return rates.assign(
        experiment=name, null_model=null_model, alternative=alternative, **SETTINGS | settings
    )


@pytest.fixture(scope="session")
def make_rates():
    return experiment_rates


@pytest.fixture(scope="session")
def make_results():
    """Return a function that makes the inputs of a report, with blank figures."""

    def make(rates, name="study", study_file="n: 100", ranking=None):
        return Results(
            name=name,
            rates=rates,
            ranking=Ranking().frame() if ranking is None else ranking,
            estimates=pd.DataFrame(),
            figures=dict.fromkeys(["overview", "published"], Picture("Not drawn.", b"")),
            omissions={},
            study_file=study_file,
            shards=pd.DataFrame({"version": ["1.1.0", "1.0.0"], "fingerprint": ["def", "abc"]}),
        )

    return make


@pytest.fixture
def ranking_section(make_results, templates):
    """Return a function that gives the report's paragraphs and tables on the most powerful test."""

    def contents(rates, ranking):
        sections = compose(make_results(rates, ranking=ranking), templates).sections
        (section,) = (each for each in sections if each.title == "Which test has the most power?")
        return section.contents[1:]  # without the introduction

    return contents


@pytest.fixture(scope="session")
def paper_rates():
    """Return the published rates as if they had been simulated. Tests must not modify them."""
    rates = published_rates()
    names = "table" + rates.pop("table").astype(str)
    return rates.assign(experiment=names, alpha=0.05, **SETTINGS)


@pytest.fixture(scope="session")
def templates():
    return Path(__file__).parents[2] / "workflow" / "templates"


@pytest.fixture
def pdflatex():
    """Return a compiler that fails if anything overflows, is missing or needs a bitmap font."""
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")

    def compile_cleanly(source, passes=2):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", source.name]
        for _ in range(passes):
            run = subprocess.run(command, cwd=source.parent, capture_output=True, text=True)
            assert run.returncode == 0, run.stdout[-2000:]
        log = source.with_suffix(".log").read_text(errors="replace")
        problems = ("Overfull", "too large", "Missing character", "undefined", "multiply", "pk>")
        assert [line for line in log.splitlines() if any(p in line for p in problems)] == []

    return compile_cleanly
