"""Benchmark the numerical core: other nulls, large samples, and the first compilation."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import sfgof
from benchmarks.measure import cpu_seconds, print_table, run_sfgof
from sfgof.core.simulation import Population, simulate
from sfgof.core.statistics.definition import LAMBDAS
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.designs import parse_design
from sfgof.extensions.models import parse_model

NULLS = [  # with the estimator and the number of replications to time
    ("exponential", "ml", 4000),
    ("halfnormal", "ml", 4000),
    ("gamma(0.5)", "ml", 2000),
    ("gamma(7.5)", "ml", 2000),
    ("t(5)/exponential", "ml", 500),
    ("t(5)/halfnormal", "ml", 500),
    ("exponential", "cf", 300),
    ("stable(1.5)/exponential", "cf", 300),
    ("t(5)/halfnormal", "cf", 300),
    ("truncnormal(1)", "ml", 2000),
    ("gamma", "ml", 500),
    ("truncnormal", "ml", 500),
    ("gamma", "cf", 200),
]
TRUE_MODELS = {"gamma": "gamma(2)", "truncnormal": "truncnormal(1)"}  # for an estimated shape
DESIGNS = ("heteroskedastic(0.5)", "panel(5)")


def time_nulls() -> Iterator[list[str]]:
    """Yield the time of one replication for each null and estimator."""
    costs = []
    for name, estimator, count in NULLS:
        procedure = choose_procedure(parse_model(name), estimator=estimator)
        true_model = parse_model(TRUE_MODELS.get(name, name))
        population = Population(true_model, scale=4, n=200, regressors=0, seed=1)
        run = partial(simulate, procedure, population)
        setup_seconds = cpu_seconds(partial(run, indices=range(2)))
        costs.append(cpu_seconds(partial(run, indices=range(count)), repeats=3) / count)
        yield [
            name,
            estimator,
            f"{1e3 * costs[-1]:.2f}",
            f"{costs[-1] / costs[0]:.1f}",
            f"{setup_seconds:.1f}",
        ]


def time_further_tests() -> Iterator[list[str]]:
    """Yield the time of one replication as tests or regressors are added."""
    defaults = ["cf", "ks", "cvm"]
    rivals = [
        "ad",
        "pearson(5)",
        "chen_wang_cos(1)",
        "chen_wang_sin(1)",
        "chen_wang",
        "skew_kurtosis",
    ]
    rivals.append("lr(halfnormal)")
    null, costs = parse_model("exponential"), []
    for label, tests, estimator, regressors in [
        ("cf, ks, cvm", defaults, "ml", 0),
        ("and the seven rivals", defaults + rivals, "ml", 0),
        ("and omnibus too", [*defaults, *rivals, "omnibus"], "ml", 0),
        *(
            (f"cf, ks, cvm; 9 regressors, {name}", defaults, name, 9)
            for name in ("ml", "two_step", "penalised")
        ),
    ]:
        procedure = choose_procedure(null, tests=tests, estimator=estimator)
        run = partial(simulate, procedure, Population(null, 4, 200, regressors, 1), range(1000))
        costs.append(cpu_seconds(run, repeats=2))
        yield [label, f"{costs[-1]:.2f}", f"{costs[-1] / costs[0]:.1f}"]


def time_designs() -> Iterator[list[str]]:
    """Yield each design's cost relative to `independent`, for three nulls.

    The tests are those of `sfgof test`, and there are three regressors.
    """
    for name, true_model in (
        ("exponential", "exponential"),
        ("halfnormal", "halfnormal"),
        ("truncnormal", "truncnormal(0)"),
    ):
        tests = ["cf_combined", "ks", "cvm", "ad"]
        procedure = choose_procedure(parse_model(name), estimator="penalised", tests=tests)
        independent, costs = Population(parse_model(true_model), 4, 200, 3, 1), []
        for design, known in [("independent", True), *product(DESIGNS, (False, True))]:
            population = replace(independent, design=parse_design(design), design_known=known)
            run = partial(simulate, procedure, population, range(50 if "trunc" in name else 500))
            costs.append(cpu_seconds(run, repeats=3))
        yield [name, *(f"{cost / costs[0]:.2f}" for cost in costs[1:])]


def time_large_samples() -> Iterator[list[str]]:
    """Yield the time of the paper's statistic in samples of up to a million rows."""
    rng = np.random.default_rng(1)

    def cost(n: int, sign: int) -> float:
        with warnings.catch_warnings(action="ignore"):
            fit = sfgof.fit(rng.normal(size=n) - sign * rng.exponential(3, size=n))
        return cpu_seconds(sfgof.cf_statistic, fit.residuals / fit.scale, LAMBDAS, repeats=5)

    for label, sign in ("interior", 1), ("on the upper bound", -1):
        times = [
            np.median([cost(n, sign) for _ in range(5)]) for n in (20_000, 100_000, 200_000, 10**6)
        ]
        ratios = times[2] / times[0], times[3] / times[1]
        yield [label, *(f"{1e3 * t:.1f}" for t in times), *(f"{r:.1f}" for r in ratios)]


def time_single_jobs() -> Iterator[list[str]]:
    """Yield the wall time and memory of one cell that is run through Snakemake."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "one.yaml").write_text("scale: 3\nn: 500\nexperiments: {size: {}}\n")
        for seed, (label, count, environment) in enumerate(
            [
                ("1,000 replications, nothing compiled", 1000, {"NUMBA_CACHE_DIR": name}),
                ("1,000 replications", 1000, {}),
                ("100,000 replications in one job", 100_000, {}),
            ]
        ):
            settings = [f"seed={seed}", f"replications={count}", f"shard_size={count}"]
            usage = run_sfgof(
                folder, "run", "one.yaml", "tables", "--config", *settings, **environment
            )
            yield [label, f"{usage.wall:.1f}", f"{usage.megabytes:.0f}"]


def main() -> None:
    """Run the core's benchmarks, and print their tables."""
    headings = ["Null", "Estimator", "ms", "Times the first", "Set-up s"]
    print_table("A replication at n = 200 and scale 4", headings, time_nulls())
    headings = ["Tests", "ms", "Times the first"]
    print_table("Further tests, exponential null", headings, time_further_tests())
    headings = [f"{design}, {known}" for design, known in product(DESIGNS, ("ignored", "known"))]
    print_table("Times the cost of `independent`", ["Null", *headings], time_designs())
    headings = ["Fit", "20,000", "100,000", "200,000", "1,000,000", "200,000 / 20,000"]
    headings.append("1,000,000 / 100,000")
    print_table("Milliseconds for T at six lambdas", headings, time_large_samples())
    headings = ["Run", "Wall s", "MB"]
    print_table("One cell at n = 500, through Snakemake", headings, time_single_jobs())
