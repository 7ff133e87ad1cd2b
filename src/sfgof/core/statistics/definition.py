"""Define what a test is and what it is given. Each is one function under `@hypothesis_test`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sfgof.core import clusters
from sfgof.core.estimators import Estimator
from sfgof.core.fits import Fits
from sfgof.core.models import Model
from sfgof.core.names import MODEL, Parameter
from sfgof.core.row_distributions import with_common_distribution
from sfgof.core.structure import Structure
from sfgof.numerics import Array, Function
from sfgof.numerics.regression import Line, Regressors, least_squares
from sfgof.utils.sample_names import Label

LAMBDAS = (0.5, 1.0, 2.0, 3.0, 4.0, 5.0)  # the paper's

# What a user's test can return. A p-value is held as its negative, so that large values reject.
NUMBER, PVALUE, DECISION = "a number", "a p-value", "a decision"
UNDEFINED = -np.inf  # in place of any of these, and so never evidence against the null


@dataclass(frozen=True)
class Batch:
    """A batch holds samples with the null fitted to each, always as a production frontier."""

    y: Array
    regressors: Regressors
    structure: Structure
    fits: Fits
    refit: Callable[[Model], Fits]  # another model, by the same estimator
    label: Label  # which sample each row is
    is_resample: bool = False

    @cached_property
    def transformed(self) -> Fits:
        """Return the fit that the statistics use, whose residuals all have one distribution."""
        return with_common_distribution(self.fits)

    @cached_property
    def sorted(self) -> Array:
        """Return the transformed residuals in increasing order."""
        return np.sort(self.transformed.residuals)

    @cached_property
    def z(self) -> Array:
        """Return the fitted distribution function at the sorted residuals."""
        fits = self.transformed
        return fits.model.cdf(self.sorted / fits.sigma_v[:, None], fits.ratio, fits.shape)

    @cached_property
    def correlations(self) -> clusters.Correlations | None:
        """Return the correlations within clusters, or None if there are no clusters."""
        cluster = self.structure.cluster
        return None if cluster is None else clusters.correlations(self.fits, cluster)

    @cached_property
    def least_squares(self) -> Line:
        """Return the least-squares fit of the residuals, which the moment tests use."""
        return least_squares(self.fits.residuals, self.regressors)


class Column(NamedTuple):
    """A column of results is named by its test, and by its lambda if it has one."""

    test: str
    lam: float | None = None


@dataclass(frozen=True)
class HypothesisTest:
    """A test is a statistic whose large values are evidence against the null.

    `statistic(sample, *parameters)` gives one value for each row of the sample. A test that
    `takes_lambda` is given all lambdas at once, and gives a column for each. A test with `parts`
    joins the statistics in those columns: it is given them in place of the sample.
    """

    base_name: str
    symbol: str  # for tables and figures: text, or mathematics between dollars
    description: str
    statistic: Callable[..., Array] = field(compare=False)
    # Why it cannot test a null, given that and its parameters.
    unsupported_null_reason: Callable[..., str | None] = field(
        default=lambda *_: None, compare=False
    )
    parameter: Parameter | None = None  # The name and range of the number in its brackets.
    parameters: tuple[Any, ...] = ()
    brackets: str = ""  # the parameters, as its name has them
    two_sided: bool = False  # Small values are evidence against the null too.
    # Its p-values without a bootstrap, as a function of the statistics.
    asymptotic_pvalues: Function | None = field(default=None, compare=False)
    needs_likelihood: bool = False  # It needs an estimator that maximises the likelihood.
    uses_cdf: bool = False  # It uses `sample.z`, so the warnings on such tests apply to it.
    on_least_squares: bool = False  # It uses OLS residuals, so it is refused with determinants.
    takes_lambda: bool = False
    parts: Callable[[Model], tuple[Column, ...]] | None = field(default=None, compare=False)
    in_paper: bool = False  # The paper has it, so tables show it first.
    hidden: bool = False  # It is only a part of other tests, and a user cannot name it.
    user_function: Any = None  # a user's function, as `extensions` wraps it
    returns: str = NUMBER

    @property
    def name(self) -> str:
        """Return the name with its parameters, such as `pearson(5)`."""
        return self.base_name + self.brackets

    @property
    def decides(self) -> bool:
        """Return whether it returns a p-value or a decision, and so never sees a resample."""
        return self.returns != NUMBER

    def returned_pvalues(self, values: Array) -> Array:
        """Convert the values of a test that `decides` to p-values.

        A decision holds at every level.
        """
        return np.clip(1 - values if self.returns == DECISION else -values, 0, 1) + 0.0

    @property
    def usage(self) -> str:
        """Return the name with a placeholder for its parameter, such as `pearson(CELLS)`."""
        return f"{self.base_name}({self.parameter.label})" if self.parameter else self.base_name

    @property
    def other_model(self) -> Model | None:
        """Return the model that the test compares the null with, or None if there is none."""
        return self.parameters[0] if self.parameter == MODEL and self.parameters else None

    def unsupported_reason(
        self, null: Model, estimator: Estimator, asymptotic: bool = False
    ) -> str | None:
        """Return why the test cannot be run, or None. `asymptotic` means without a bootstrap."""
        if asymptotic and not (self.asymptotic_pvalues or self.decides):
            return "it has no limit law, so it needs a bootstrap"
        if self.needs_likelihood and not estimator.by_likelihood:
            return "it needs an estimator that maximises the likelihood"
        return self.unsupported_null_reason(null, *self.parameters)

    def columns(self, lambdas: tuple[float, ...] = LAMBDAS) -> tuple[Column, ...]:
        """Return its columns of results: one for each lambda, or one if it takes no lambda."""
        return tuple(Column(self.name, lam) for lam in (lambdas if self.takes_lambda else [None]))


TESTS: dict[str, HypothesisTest] = {}


def hypothesis_test(
    symbol: str, description: str, **traits: Any
) -> Callable[[Callable[..., Array]], HypothesisTest]:
    """Return a decorator that registers a function as the test of the same name.

    The test is then available in studies, on data and in every table.
    """

    def register(statistic: Callable[..., Array]) -> HypothesisTest:
        base_name = statistic.__name__
        TESTS[base_name] = HypothesisTest(base_name, symbol, description, statistic, **traits)
        return TESTS[base_name]

    return register
