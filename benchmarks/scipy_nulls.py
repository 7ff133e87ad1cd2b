"""Benchmark the nulls that come from SciPy: their tables, a replication, and large samples."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.measure import cpu_seconds, print_table
from sfgof.core.models import Model
from sfgof.core.simulation import Population, simulate
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model

NULLS = [
    *("rayleigh", "uniform", "weibull(1.5)", "lognormal(0.5)"),
    *("logistic/exponential", "laplace/exponential", "laplace/uniform"),
    *(stats.triang(0.3), stats.halfcauchy()),
]
TESTS = (["cvm", "ad"], ["cf_general"], ["omnibus"])


def milliseconds(null: Model, tests: list[str], n: int, count: int) -> float:
    """Return the time of one replication by `ml`, where the spread of u is three."""
    population = Population(null, 3 / null.inefficiency.centre_and_spread[1], n, 0, seed=1)
    run = partial(simulate, choose_procedure(null, tests=tests), population)
    run(range(2))
    return 1e3 * cpu_seconds(run, range(count), repeats=3) / count


def time_nulls() -> Iterator[list[str]]:
    """Yield the time of each null's tables and of its replications."""
    milliseconds(parse_model("t(5)/exponential"), ["omnibus"], 200, 2)  # load the kernels
    for null in map(parse_model, NULLS):
        density = cpu_seconds(null.density)
        cf = sum(cpu_seconds(each.cf, np.array([50.0])) for each in (null.v, null.inefficiency))
        costs = (milliseconds(null, tests, 200, 300) for tests in TESTS)
        yield [null.name, *(f"{value:.2f}" for value in (density, cf, *costs))]


def time_large_samples() -> Iterator[list[str]]:
    """Yield the time of a replication with `omnibus` for each 200 rows, as n grows."""
    for null in map(parse_model, ["rayleigh", "laplace/exponential", stats.halfcauchy()]):
        costs = (milliseconds(null, ["omnibus"], n, 4) * 200 / n for n in (2000, 20_000, 200_000))
        yield [null.name, *(f"{cost:.2f}" for cost in costs)]


def main() -> None:
    """Run the benchmarks of the SciPy nulls, and print their tables."""
    headings = ["Null", "Density s", "CF s", *(f"{', '.join(tests)} ms" for tests in TESTS)]
    print_table("Tables, and a replication at n = 200", headings, time_nulls())
    headings = ["Null", "2,000", "20,000", "200,000"]
    print_table("Milliseconds for each 200 rows", headings, time_large_samples())
