"""Test a frontier model on one data set, by the full parametric bootstrap."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sfgof.analysis.assessment import HEADLINES, Assessment, headline_of
from sfgof.analysis.fit_notes import residual_diagnostics
from sfgof.analysis.fitting import (
    as_vector,
    check_procedure,
    fit_observations,
    issue_warnings,
    observations_from,
)
from sfgof.analysis.goodness_result import GoodnessOfFit, to_goodness_of_fit
from sfgof.analysis.no_inefficiency import LikelihoodRatio
from sfgof.analysis.pvalue_notes import (
    notes_on_heteroskedasticity,
    notes_on_resamples,
    notes_on_seed,
    notes_on_tests,
    notes_on_user_tests,
)
from sfgof.analysis.resamples import (
    Bootstrap,
    fitted_sample,
    full_bootstrap,
    label_with_seed,
    pvalues_for_other_seeds,
)
from sfgof.analysis.verdicts import Evidence, PValue
from sfgof.core.estimators import CALIBRATED, ESTIMATORS
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure, sorted_tests
from sfgof.core.statistics import Batch, Column, HypothesisTest
from sfgof.core.statistics.definition import LAMBDAS, PVALUE
from sfgof.core.statistics.moments import varying_spread
from sfgof.data.observations import Observations
from sfgof.errors import InputError
from sfgof.extensions.calls import record_warnings
from sfgof.extensions.combinations import DEFAULT_MAX_RATIO, choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.extensions.statistics import default_tests, parse_test
from sfgof.extensions.user_tests import return_kind, with_return_kind
from sfgof.utils.workers import available_cores, limit_to_one_thread

MAX_RESAMPLES = 1_000_000

NameOrFunction: TypeAlias = str | Callable[..., Any]


def goodness_of_fit(
    y: Any,
    X: Any = None,
    *,
    data: Any = None,
    model: Any = "exponential",
    frontier: str = "production",
    estimator: NameOrFunction | None = None,
    max_ratio: float = DEFAULT_MAX_RATIO,
    scale_on: Any = None,
    noise_on: Any = None,
    mean_on: Any = None,
    cluster: Any = None,
    tests: NameOrFunction | Iterable[NameOrFunction] | None = None,
    lambdas: ArrayLike | None = None,
    n_resamples: int = 999,
    rng: Any = None,
    workers: int | None = None,
) -> GoodnessOfFit:
    """Test whether the errors of a frontier follow `model`; a small p-value says that they do not.

    The tests are those of Meintanis and Papadimitriou (2022), doi:10.1007/s11123-022-00632-5,
    with cf_combined as our addition.

    Args:
        y, X, data, model, frontier, max_ratio, scale_on, noise_on, mean_on: as in `fit`.
        estimator: by default the estimates are those of maximum likelihood, and with regressors or
            determinants the tests use the "penalised" fit, whose p-values are reliable there. A
            named one does both.
        cluster: as in `fit`. The resamples then have the dependence that is found in the clusters.
        tests: names such as "cf" or "ks" (`sfgof test --help` lists them), and functions of your
            own. The default is cf_combined, the one of cf and cf_general that suits the model, KS,
            CvM and AD. A function takes a sample with y, X, residuals, sigma_v, scale, shape,
            cdf(errors) and a random generator rng. It returns a number whose large values are
            evidence against the null, which is bootstrapped; a result with a `pvalue`; True to
            reject and False not to; or None.
        lambdas: the weights of cf and cf_general, by default the paper's six. They
            do not affect cf_combined.
        n_resamples: the number B of bootstrap samples; p = (b + 1) / (B + 1).
        rng: a seed or a NumPy generator. Without one, a seed is drawn and kept in the result.
        workers: the number of cores to use, by default all. It changes no result, and a
            function of your own runs on one.

    Returns:
        A `GoodnessOfFit`. Each of its notes is also issued as a `FrontierWarning`.

    Raises:
        InputError: if the data or the choices cannot be used, or a function of your own fails.
        FitError: if the data or any resample cannot be fitted or tested.

    >>> rng = np.random.default_rng(1)
    >>> y = rng.normal(size=500) - 10 * abs(rng.normal(size=500))
    >>> goodness_of_fit(y, model="exponential", rng=1).pvalue < 0.05
    True
    """
    procedure = procedure_for(model, frontier, estimator, max_ratio, tests, lambdas)
    given = {"scale_on": scale_on, "noise_on": noise_on, "mean_on": mean_on, "cluster": cluster}
    observations = observations_from(y, X, data, given)
    result = assess(
        procedure,
        observations,
        n_resamples,
        seed_from(rng),
        workers,
        estimator_is_named=bool(estimator),
        show_lambdas=tests is not None or lambdas is not None,
    )
    issue_warnings(result.notes)
    return to_goodness_of_fit(result)


def procedure_for(
    model: Any,
    frontier: str,
    estimator: NameOrFunction | None,
    max_ratio: float,
    tests: NameOrFunction | Iterable[NameOrFunction] | None,
    lambdas: ArrayLike | None,
) -> Procedure:
    """Return the procedure that the arguments of `goodness_of_fit` ask for."""
    null = parse_model(model, null=True)
    if tests is None:
        tests = [HEADLINES[-1], *default_tests(null)]
        if null.has_density:
            tests.append("ad")
    return choose_procedure(
        null,
        frontier=frontier,
        estimator=estimator or "ml",
        max_ratio=max_ratio,
        tests=[tests] if isinstance(tests, str) or callable(tests) else tests,
        lambdas=LAMBDAS if lambdas is None else as_vector(lambdas, "lambdas"),
    )


def seed_from(rng: Any) -> int:
    """Return an integer seed: `rng` itself, one drawn from it, or a random one if it is None."""
    if rng is None:
        return secrets.randbelow(10**9)
    if isinstance(rng, Integral) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError):
        raise InputError(f"The seed must be a whole number from 0 up, not {rng!r}.") from None


def assess(
    procedure: Procedure,
    observations: Observations,
    n_resamples: int,
    seed: int,
    workers: int | None,
    *,
    estimator_is_named: bool,
    show_lambdas: bool,
    others: Iterable[Model] = (),
) -> Assessment:
    """Fit the procedure's null to the observations, and test it by the full bootstrap.

    With regressors or determinants the tests use `penalised`, unless the user named the estimator.
    The null is also tested against each of the `others` that the likelihood ratio allows.
    """
    n_resamples = _check_count("resamples", n_resamples, MAX_RESAMPLES)
    workers = _check_count("workers", available_cores() if workers is None else workers, 4096)
    recorder: Any = record_warnings() if procedure.has_user_code else nullcontext([])
    with limit_to_one_thread(), recorder as user_warnings:
        fit = tested_fit = fit_observations(procedure, observations)
        if (observations.names or observations.determinants) and not estimator_is_named:
            procedure = replace(procedure, estimator=ESTIMATORS[CALIBRATED])
            tested_fit = fit_observations(procedure, observations)
        sample = label_with_seed(fitted_sample(procedure, fit), seed)
        procedure = _detect_return_kinds(procedure, sample)
        requested, lr_tests = procedure.reported, _likelihood_ratio_tests(procedure, others)
        procedure = _add_auxiliary_tests(procedure, observations, lr_tests.values())
        bootstrap = full_bootstrap(procedure, sample, n_resamples, seed, workers)

    statistics, pvalues = bootstrap.statistics, bootstrap.pvalues
    table = _results_table(requested, bootstrap)
    headline = headline_of(table["test"])
    by_test = {test: pvalues[column] for column, test in requested.items()}
    diagnostics = notes_on_tests(procedure, by_test, fit, tested_fit, bootstrap.boundaries)
    diagnostics += _notes_on_bootstrap(procedure, bootstrap, headline)
    diagnostics += [*notes_on_user_tests(procedure, bootstrap.rows), *map(str, user_warnings)]
    deciding = [
        PValue(test.name, pvalues[column], test.two_sided, test.decides)
        for column, test in requested.items()
        if headline in (None, test.name)
    ]
    lr_results = {
        other: LikelihoodRatio(statistics[Column(test.name)], pvalues[Column(test.name)])
        for other, test in lr_tests.items()
    }
    return Assessment(
        fit=fit,
        tested_fit=tested_fit,
        table=table,
        pvalue=pvalues[Column(headline)] if headline else None,
        n_resamples=n_resamples,
        seed=seed,
        notes=(*fit.notes, *diagnostics, *notes_on_resamples(by_test, n_resamples)),
        has_caveats=bool(diagnostics or residual_diagnostics(fit)),
        show_lambdas=show_lambdas,
        evidence=Evidence(deciding, n_resamples),
        lr_tests=lr_results,
    )


def _detect_return_kinds(procedure: Procedure, sample: Batch) -> Procedure:
    """Call each user-defined test on the data, and record in the procedure what kind it returns.

    A test that returns None is treated as one that returns a p-value, so it needs no resample.
    """
    kinds = {}
    for test in procedure.tests:
        if not test.user_function:
            continue
        with record_warnings():  # discarded here, and counted when the bootstrap calls it again
            kinds[test] = return_kind(test, sample) or PVALUE
    return replace(
        procedure, tests=tuple(with_return_kind(t, kinds.get(t)) for t in procedure.tests)
    )


def _results_table(tests: Mapping[Column, HypothesisTest], bootstrap: Bootstrap) -> pd.DataFrame:
    """Return the table of the tests' statistics and p-values.

    The statistic is NaN for a test that returns only a p-value or a decision.
    """
    rows = []
    for column, test in tests.items():
        statistic = np.nan if test.decides else bootstrap.statistics[column]
        rows.append((*column, statistic, bootstrap.pvalues[column]))
    table = pd.DataFrame(rows, columns=["test", "lambda", "statistic", "pvalue"])
    return table.astype({"lambda": float})


def _add_auxiliary_tests(
    procedure: Procedure, observations: Observations, lr_tests: Iterable[HypothesisTest]
) -> Procedure:
    """Add the likelihood ratios and the heteroskedasticity test, which share the resamples."""
    tests = [*procedure.tests, *lr_tests]
    if observations.names and not observations.determinants:
        tests.append(varying_spread)
    procedure = replace(procedure, tests=sorted_tests(tests))
    check_procedure(procedure, observations)
    return procedure


def _notes_on_bootstrap(
    procedure: Procedure, bootstrap: Bootstrap, headline: str | None
) -> list[str]:
    """Return the notes on heteroskedasticity, and on a headline p-value that the seed affects."""
    notes, model = [], procedure.null.name
    if varying_spread in procedure.tests:
        notes += notes_on_heteroskedasticity(bootstrap.pvalues[Column(varying_spread.name)], model)
    if headline:
        column = Column(headline)
        possible = [
            bootstrap.pvalues[column],
            *pvalues_for_other_seeds(procedure, bootstrap.rows, column),
        ]
        notes += notes_on_seed(model, headline, np.array(possible), len(bootstrap.boundaries))
    return notes


def _likelihood_ratio_tests(
    procedure: Procedure, others: Iterable[Model]
) -> dict[str, HypothesisTest]:
    """Return the likelihood-ratio test against each other model that allows one, by its name."""
    tests = {other.name: parse_test(f"lr({other.name})") for other in others}
    null, estimator = procedure.null, procedure.estimator
    return {
        name: test for name, test in tests.items() if not test.unsupported_reason(null, estimator)
    }


def _check_count(what: str, count: Any, maximum: int) -> int:
    """Return the count as an int, or raise InputError unless it is whole and in range."""
    if not (isinstance(count, Real) and 1 <= float(count) <= maximum and count % 1 == 0):
        raise InputError(f"The number of {what} must be a whole number from 1 to {maximum:,}.")
    return round(float(count))
