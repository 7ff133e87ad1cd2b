"""Define `GoodnessOfFit`, the public result of testing a frontier model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from sfgof.analysis.assessment import Assessment
from sfgof.analysis.earlier_releases import migrate_goodness_of_fit
from sfgof.analysis.fit_result import Fit, to_fit
from sfgof.analysis.goodness_text import describe_results
from sfgof.analysis.power import Power
from sfgof.analysis.text import format_html, format_plain_text
from sfgof.utils.plotting import drop_missing_backend

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GoodnessOfFit:
    """This result holds tests of the null that the errors follow `fit.model`.

    The alternative is any other distribution.

    Attributes:
        fit: the fitted frontier.
        tested_fit: the fit that the tests used. With regressors or determinants it is by default
            a penalised one.
        table: one row for each test, with the columns test, lambda, statistic and pvalue.
        pvalue: the headline: that of omnibus if it was asked for, else of cf_combined, else None.
        n_resamples: the number of bootstrap samples.
        seed: the same seed, passed as `rng`, gives the same result again.
        notes: those of `fit`, and any on the p-values; they are also issued as warnings.
    """

    fit: Fit
    tested_fit: Fit
    table: pd.DataFrame
    pvalue: float | None
    n_resamples: int
    seed: int
    notes: tuple[str, ...]
    _record: Assessment

    def power(self, model: Any) -> Power:
        """Return the headline test's power at the 5% level against `model`, in percent.

        That model is fitted to the same data, and 1,000 samples are drawn from the fit at the same
        regressors.

        Args:
            model: another model, such as "halfnormal", in any form that `fit` takes.

        Returns:
            A float with a `standard_error`, in percentage points.

        Raises:
            InputError: if no headline test was run, or the model cannot be fitted to these data.
            FitError: if a sample cannot be fitted or tested.
        """
        return self._record.power(model)

    def plot(self) -> "Figure":
        """Draw the residuals against the fitted density, and D(t) in its bootstrap band.

        Returns:
            A matplotlib figure.
        """
        drop_missing_backend()
        from sfgof.analysis.plot import plot_results  # matplotlib is slow to import

        return plot_results([self._record])

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(migrate_goodness_of_fit(state))

    def __repr__(self) -> str:
        return format_plain_text(describe_results([self._record]))

    def _repr_html_(self) -> str:
        return format_html(describe_results([self._record]))


def to_goodness_of_fit(record: Assessment) -> GoodnessOfFit:
    """Wrap an assessment in the result that a user receives."""
    fit = to_fit(record.fit)
    return GoodnessOfFit(
        fit=fit,
        tested_fit=fit if record.tested_fit is record.fit else to_fit(record.tested_fit),
        table=record.table,
        pvalue=record.pvalue,
        n_resamples=record.n_resamples,
        seed=record.seed,
        notes=record.notes,
        _record=record,
    )
