"""Define the likelihood-ratio test against another model, which need not contain the null."""

from sfgof.core.estimators import no_density_reason
from sfgof.core.models import Model
from sfgof.core.names import MODEL
from sfgof.core.statistics.definition import Batch, hypothesis_test
from sfgof.numerics import Array


def _unsupported_reason(null: Model, other: Model | None = None) -> str | None:
    """Return why the null cannot be tested against the other model (or, without one, any)."""
    if other is None:
        return no_density_reason(null)
    if null.contains(other):
        return "it has nothing to compare where the null holds the other model"
    u = other.inefficiency
    if u.fitted_shapes:
        low, high = u.rival_shapes or (u.fitted_shapes.low, u.fitted_shapes.high)
        if not low <= u.shape <= high:
            return f"it can fit a shape from {low:g} to {high:g} only"
    return no_density_reason(null) or no_density_reason(other)


@hypothesis_test(
    "LR",
    "likelihood ratio against the model named, or else against the true one",
    unsupported_null_reason=_unsupported_reason,
    parameter=MODEL,
    needs_likelihood=True,
)
def lr(sample: Batch, other: Model) -> Array:
    """Return the other model's maximised log-likelihood minus the null's, by the same estimator."""
    return sample.refit(other).loglik - sample.fits.loglik
