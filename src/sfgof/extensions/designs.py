"""The design that a name such as `panel(5)`, or a user's function, stands for."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sfgof.core.designs import DESIGNS, Design, Drawn, Draws
from sfgof.core.structure import STRUCTURE
from sfgof.errors import InputError, unknown_name_error
from sfgof.extensions.brackets import numbers_in, word_and_brackets
from sfgof.extensions.functions import DESIGN, UserFunction
from sfgof.extensions.resolver import NO_CODE, UserCode, resolve
from sfgof.extensions.returned import finite_numbers, in_words, is_masked
from sfgof.numerics import Array
from sfgof.numerics.streams import stream
from sfgof.utils.sample_names import each_row, row_error

_KEYS = ("y", "X", *STRUCTURE)


def parse_design(text: str, code: UserCode = NO_CODE) -> Design:
    """The design with this name, ours or the user's."""
    base_name, numbers = word_and_brackets(text)[0], numbers_in(text)
    if function := resolve(DESIGN, text, code, DESIGNS.__contains__):
        return Design(
            base_name, partial(_draw_each_row, function), parameters=numbers, user_function=function
        )
    if base_name not in DESIGNS:
        raise unknown_name_error(
            "design", text, [*(design.usage for design in DESIGNS.values()), *code.defined]
        )
    design = DESIGNS[base_name]
    if not design.parameter and not numbers:
        return design
    if not design.parameter or len(numbers) != 1:
        raise InputError(f"Write the design '{text}' as {design.usage}.")
    return replace(design, parameters=(design.parameter.check(numbers[0]),))


def _draw_each_row(function: UserFunction, draws: Draws, *_: float) -> Drawn:
    """Call a user's design on each replication's draws, and stack the samples."""
    samples: list[Drawn] = []
    who = function.who
    for row in each_row(len(draws.indices)):
        rng = stream(draws.streams, draws.indices[row])
        usual = draws.v[row].copy(), draws.u[row].copy(), draws.X[row % len(draws.X)].copy()
        seed = function.seed(f"{draws.streams}|{draws.indices[row]}")
        returned = function.call(seed, rng, *usual, *function.numbers)
        samples.append(_checked_sample(who, returned, draws.v.shape[1]))
        if _shapes(samples[row]) != _shapes(samples[0]):
            fault = f"{who} returned the shapes {_shapes(samples[row])}"
            raise row_error(fault, f"They must always be the same: {_shapes(samples[0])}.")
    return {key: np.array([sample[key] for sample in samples]) for key in samples[0]}


def _shapes(sample: Drawn) -> dict[str, tuple[int, ...]]:
    return {key: values.shape for key, values in sample.items()}


def _checked_sample(who: str, returned: Any, n: int) -> Drawn:
    """What a user's design returned as arrays, unless it is not a sample of n."""
    advice = f"It must return a dictionary with y, and if it likes {', '.join(_KEYS[1:])}."
    if not isinstance(returned, Mapping):
        raise row_error(f"{who} returned {in_words(returned)}", advice)
    if "y" not in returned or set(returned) - set(_KEYS):
        raise row_error(f"{who} returned the keys {list(returned)}", advice)
    sample = {}
    for key in _KEYS:
        if key != "y" and returned.get(key) is None:
            continue
        read = {"y": _response, "cluster": _clusters}.get(key, _columns)
        try:
            sample[key] = read(returned[key], n)
        except InputError as error:
            fault = f"{who} returned {in_words(returned[key])} as {key}"
            raise row_error(fault, str(error)) from None
    return sample


def _response(returned: Any, n: int) -> Array:
    values = finite_numbers(returned)
    if values is None or values.shape != (n,):
        raise InputError(f"It must be {n} finite numbers.")
    return values


def _columns(returned: Any, n: int) -> Array:
    values = finite_numbers(returned)
    if values is None or values.ndim not in (1, 2) or len(values) != n:
        raise InputError(f"It must have {n} rows of finite numbers.")
    columns = values[:, None] if values.ndim == 1 else values
    if not are_independent(columns):
        raise InputError("No column may be constant, or a linear function of the others.")
    return columns


def are_independent(columns: Array) -> bool:
    """Whether these columns and a constant are linearly independent, in any units."""
    spread = np.ptp(columns, axis=0)
    if not spread.all():
        return False
    centred = (columns - columns.mean(axis=0)) / spread
    return not columns.size or bool(np.linalg.matrix_rank(centred, rtol=1e-10) == len(spread))


def _clusters(returned: Any, n: int) -> Array:
    """The number of each row's cluster."""
    labels = np.asarray(returned)
    if labels.dtype == object:  # as pandas holds text
        labels = np.array(labels.tolist())
    are_labels = labels.dtype.kind == "U" or finite_numbers(labels) is not None
    if labels.shape != (n,) or is_masked(returned) or not are_labels:
        raise InputError(f"It must be {n} finite numbers, or {n} names.")
    numbers = np.unique(labels, return_inverse=True)[1]
    clusters = numbers.max() + 1
    if not 1 < clusters < n:
        raise InputError("There must be two clusters or more, and one with two rows or more.")
    return numbers
