"""How often a test of one data set would reject, were another model true."""

from dataclasses import replace
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from sfgof.analysis.fit_result import Fit
from sfgof.core.bootstrap import fit_null
from sfgof.core.models import Model, parse_model
from sfgof.core.procedure import Procedure
from sfgof.core.rates import spread, warp_decisions
from sfgof.core.simulation import Population, simulate
from sfgof.errors import InputError
from sfgof.numerics.regression import Regressors
from sfgof.numerics.resampling import blocks_of_counts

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
    procedure = Procedure.create(
        tested._fits.model,
        frontier=tested.frontier,
        estimator=tested.estimator,
        max_ratio=tested._max_ratio,
        tests=[test],
    )
    model, y, X = _fittable(other, procedure), procedure.sign * tested._data.y, tested._data.X
    replace(procedure, null=model).check_size(*X.shape)
    with threadpool_limits(1):
        fits = fit_null(
            replace(procedure, null=model), y[None], Regressors.of(X[None]), lambda _: "the data"
        ).fits
        truth = Model(model.noise, model.u(float(fits.shape[0])))
        population = Population(truth, 1 / fits.ratio[0], len(X), X.shape[1], seed, fixed_X=X)
        found = simulate(procedure, population, range(_REPLICATIONS))
    pair = (
        dict(zip(procedure.computed, found[key].T, strict=True))
        for key in ("statistic", "bootstrap_statistic")
    )
    (decisions,) = warp_decisions(procedure, *pair).values()
    figure = np.concatenate([decisions.percent(level, c) for c in blocks_of_counts(_REPLICATIONS)])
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
