"""Turn a name such as `panel(5)` into a design, and check what a user's design returns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sfgof.core.designs import DESIGNS, Design, Drawn, Draws
from sfgof.core.structure import STRUCTURE
from sfgof.errors import InputError, unknown_name_error
from sfgof.extensions.brackets import parse_parameters, split_name
from sfgof.extensions.functions import DESIGN, UserFunction
from sfgof.extensions.resolver import NO_CODE, UserCode, resolve
from sfgof.extensions.return_values import as_finite_array, describe_value, is_masked
from sfgof.numerics import Array
from sfgof.numerics.streams import stream
from sfgof.utils.sample_names import each_row, row_error

_KEYS = ("y", "X", *STRUCTURE)


def parse_design(text: str, code: UserCode = NO_CODE) -> Design:
    """Return the built-in or user-defined design with this name."""
    base_name, parameters = split_name(text)[0], parse_parameters(text)
    if function := resolve(DESIGN, text, code, DESIGNS.__contains__):
        return Design(
            base_name,
            partial(_draw_each_row, function),
            parameters=parameters,
            user_function=function,
        )
    if base_name not in DESIGNS:
        raise unknown_name_error(
            "design", text, [*(design.usage for design in DESIGNS.values()), *code.defined_names]
        )
    design = DESIGNS[base_name]
    if not design.parameter and not parameters:
        return design
    if not design.parameter or len(parameters) != 1:
        raise InputError(f"Write the design '{text}' as {design.usage}.")
    return replace(design, parameters=(design.parameter.check(parameters[0]),))


def _draw_each_row(function: UserFunction, draws: Draws, *_: float) -> Drawn:
    """Call a user's design on each replication's draws, and stack the samples."""
    samples: list[Drawn] = []
    subject = function.subject
    for row in each_row(len(draws.indices)):
        rng = stream(draws.streams, draws.indices[row])
        components = draws.v[row].copy(), draws.u[row].copy(), draws.X[row % len(draws.X)].copy()
        seed = function.seed(f"{draws.streams}|{draws.indices[row]}")
        returned = function.call(seed, rng, *components, *function.extra_arguments)
        samples.append(_parse_sample(subject, returned, draws.v.shape[1]))
        if _shapes(samples[row]) != _shapes(samples[0]):
            problem = f"{subject} returned the shapes {_shapes(samples[row])}"
            raise row_error(problem, f"They must always be the same: {_shapes(samples[0])}.")
    return {key: np.array([sample[key] for sample in samples]) for key in samples[0]}


def _shapes(sample: Drawn) -> dict[str, tuple[int, ...]]:
    return {key: values.shape for key, values in sample.items()}


def _parse_sample(subject: str, returned: Any, n: int) -> Drawn:
    """Check that a user's design returned a sample of size n, and return it as arrays."""
    advice = f"It must return a dictionary with y, and if it likes {', '.join(_KEYS[1:])}."
    if not isinstance(returned, Mapping):
        raise row_error(f"{subject} returned {describe_value(returned)}", advice)
    if "y" not in returned or set(returned) - set(_KEYS):
        raise row_error(f"{subject} returned the keys {list(returned)}", advice)
    sample = {}
    for key in _KEYS:
        if key != "y" and returned.get(key) is None:
            continue
        parse = {"y": _parse_response, "cluster": _parse_clusters}.get(key, _parse_columns)
        try:
            sample[key] = parse(returned[key], n)
        except InputError as error:
            problem = f"{subject} returned {describe_value(returned[key])} as {key}"
            raise row_error(problem, str(error)) from None
    return sample


def _parse_response(returned: Any, n: int) -> Array:
    """Check the y that a design returned, and return it as an array."""
    values = as_finite_array(returned)
    if values is None or values.shape != (n,):
        raise InputError(f"It must be {n} finite numbers.")
    return values


def _parse_columns(returned: Any, n: int) -> Array:
    """Check a design's regressors or determinants, and return them as a matrix."""
    values = as_finite_array(returned)
    if values is None or values.ndim not in (1, 2) or len(values) != n:
        raise InputError(f"It must have {n} rows of finite numbers.")
    columns = values[:, None] if values.ndim == 1 else values
    if not are_independent(columns):
        raise InputError("No column may be constant, or a linear function of the others.")
    return columns


def are_independent(columns: Array) -> bool:
    """Return whether these columns and a constant are linearly independent, in any units."""
    ranges = np.ptp(columns, axis=0)
    if not ranges.all():
        return False
    centred = (columns - columns.mean(axis=0)) / ranges
    return not columns.size or bool(np.linalg.matrix_rank(centred, rtol=1e-10) == len(ranges))


def _parse_clusters(returned: Any, n: int) -> Array:
    """Check a design's cluster labels, and return the index of each row's cluster."""
    labels = np.asarray(returned)
    if labels.dtype == object:  # as pandas holds text
        labels = np.array(labels.tolist())
    are_labels = labels.dtype.kind == "U" or as_finite_array(labels) is not None
    if labels.shape != (n,) or is_masked(returned) or not are_labels:
        raise InputError(f"It must be {n} finite numbers, or {n} names.")
    indices = np.unique(labels, return_inverse=True)[1]
    cluster_count = indices.max() + 1
    if not 1 < cluster_count < n:
        raise InputError("There must be two clusters or more, and one with two rows or more.")
    return indices
