"""Simulate the power of a test against another model that is fitted to the same data."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from sfgof.analysis.fitted_frontier import FittedFrontier, structure_arrays
from sfgof.analysis.resamples import fitted_sample, procedure_of
from sfgof.core.bootstrap import draw_errors
from sfgof.core.designs import Design, Drawn, Draws
from sfgof.core.estimators import CALIBRATED, ESTIMATORS
from sfgof.core.models import Model
from sfgof.core.procedure import Procedure
from sfgof.core.rates import decide, standard_error
from sfgof.core.simulation import Population, simulate
from sfgof.core.statistics import Batch
from sfgof.errors import InputError
from sfgof.extensions.combinations import (
    check_size,
    check_structure,
    unsupported_other_model_reason,
)
from sfgof.extensions.models import parse_model
from sfgof.numerics import Array
from sfgof.numerics.resampling import over_resamples
from sfgof.utils.workers import limit_to_one_thread

_REPLICATIONS = 1000


class Power(float):
    """A power is a percentage, with its Monte Carlo `standard_error` in points."""

    standard_error: float

    @classmethod
    def of(cls, percent: float, standard_error: float) -> Self:
        """Return the percentage with its standard error attached."""
        power = cls(percent)
        power.standard_error = float(standard_error)
        return power


def simulate_power(fit: FittedFrontier, test: str, other: Any, level: float, seed: int) -> Power:
    """Return the power of a test against another model.

    That model is fitted as the null was, and samples are drawn from its fit at warp speed.
    """
    procedure = procedure_of(fit, test)
    X, structure = fit.observations.X, structure_arrays(fit.observations)
    rival = _rival_procedure(other, procedure, structure)
    check_size(rival, *X.shape)
    with limit_to_one_thread():
        fitted = fitted_sample(rival, fit)
        truth = Model(rival.null.noise, rival.null.u(float(fitted.fits.shape[0])))
        scale, name = 1 / fitted.fits.ratio[0], f"fitted {rival.null.name}"
        population = Population(truth, scale, len(X), X.shape[1], seed, X, name=name)
        if structure or procedure.estimator.user_function:
            design = Design("fitted", partial(_draw_from_fit, fitted, structure))
            population = replace(population, design=design)
        replications = simulate(procedure, population, range(_REPLICATIONS))
    (decisions,) = decide(procedure, replications, warp=True).values()
    rate = over_resamples(_REPLICATIONS, lambda counts, _: decisions.percent(level, counts))
    return Power.of(rate[0], standard_error(rate))


def _draw_from_fit(fitted: Batch, structure: dict[str, Array], draws: Draws) -> Drawn:
    """Draw samples with the fitted frontier, determinants and dependence, as a design does."""
    errors = draw_errors(fitted, np.zeros(len(draws.indices), int), draws.streams, draws.indices)
    y = fitted.regressors.fitted(fitted.fits.weights) + errors
    return {"y": y} | {key: values[None] for key, values in structure.items()}


def _rival_procedure(other: Any, procedure: Procedure, structure: dict[str, Array]) -> Procedure:
    """Return the procedure that fits the other model.

    A user-defined estimator can fit only its null, so a built-in one takes its place.
    """
    estimator = ESTIMATORS[CALIBRATED] if procedure.estimator.user_function else procedure.estimator
    model = parse_model(other, null=not estimator.by_likelihood)
    if shapes := model.inefficiency.fitted_shapes:
        shapes.check(model.inefficiency.shape)
    if reason := estimator.unsupported_reason(model):
        raise InputError(f"The estimator {estimator.name} cannot fit {model.name}: {reason}.")
    rival = replace(procedure, null=model, estimator=estimator)
    check_structure(rival, structure.keys() & {"cluster"})
    if structure.keys() - {"cluster"} and (reason := unsupported_other_model_reason(model)):
        raise InputError(f"{reason}.")
    return rival
