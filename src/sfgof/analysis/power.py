"""How often a test of one data set would reject, were another model true."""

from dataclasses import replace
from typing import Self

from threadpoolctl import threadpool_limits

from sfgof.analysis.fit_result import Fit
from sfgof.choices.models import parse_model
from sfgof.choices.procedure import check_size, choose_procedure
from sfgof.core.bootstrap import fit_null
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.rates import decide, spread
from sfgof.core.simulation import Population, simulate
from sfgof.errors import InputError
from sfgof.numerics.regression import Regressors
from sfgof.numerics.resampling import over_resamples

_REPLICATIONS = 1000


class Power(float):
    """A percentage, with its Monte Carlo `standard_error` in points."""

    standard_error: float

    @classmethod
    def of(cls, percent: float, standard_error: float) -> Self:
        power = cls(percent)
        power.standard_error = float(standard_error)
        return power


def power(tested: Fit, test: str, other: str, level: float, seed: int) -> Power:
    """Fit the other model as the null was fitted, and simulate from that fit at warp speed."""
    procedure = choose_procedure(
        tested._fits.model,
        frontier=tested.frontier,
        estimator=tested.estimator,
        max_ratio=tested._max_ratio,
        tests=[test],
    )
    model, y, X = _fittable(other, procedure), procedure.sign * tested._data.y, tested._data.X
    rival = replace(procedure, null=model)
    check_size(rival, *X.shape)
    with threadpool_limits(1):
        fits = fit_null(rival, y[None], Regressors.of(X[None]), lambda _: "the data").fits
        truth = Model(model.noise, model.u(float(fits.shape[0])))
        population = Population(truth, 1 / fits.ratio[0], len(X), X.shape[1], seed, fixed_X=X)
        found = simulate(procedure, population, range(_REPLICATIONS))
    (decisions,) = decide(procedure, found, warp=True).values()
    figure = over_resamples(_REPLICATIONS, lambda counts, _: decisions.percent(level, counts))
    return Power.of(figure[0], spread(figure))


def _fittable(text: str, procedure: Procedure) -> Model:
    model = parse_model(text, null=not procedure.estimator.by_likelihood)
    if shapes := model.inefficiency.fitted_shapes:
        shapes.check(model.inefficiency.shape)
    if reason := procedure.estimator.obstacle(model):
        raise InputError(
            f"The estimator {procedure.estimator.name} cannot fit {model.name}: {reason}."
        )
    return model
