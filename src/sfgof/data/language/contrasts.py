"""Code categories as columns by contrasts such as `contr.sum`, which formulaic computes."""

# mypy: disable-error-code="import-untyped"

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS

from sfgof.data.language.values import Categories, Value, as_option, label_equal_to

# The options of each kind of contrasts, in positional order.
OPTIONS = {
    "contr.treatment": ("base",),
    "contr.SAS": ("base",),
    "contr.sum": (),
    "contr.poly": ("scores",),
    "contr.helmert": ("reverse", "scale"),
    "contr.diff": ("backward",),
    "contr.custom": ("contrasts", "names"),
}


@dataclass(frozen=True)
class Contrasts:
    """Contrasts are kept as typed, because their meaning depends on the categories in use."""

    name: str
    arguments: list[Value] = field(default_factory=list)
    keywords: dict[str, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.name not in OPTIONS:
            raise ValueError(f"there are no contrasts '{self.name}'. Use {', '.join(OPTIONS)}")


def as_contrasts(value: Value) -> Contrasts:
    """Return the second argument of C() as contrasts. It may also be their name, or weights."""
    if isinstance(value, Contrasts):
        return value
    if isinstance(value, str):
        return Contrasts(value)
    if isinstance(value, list | dict):
        return Contrasts("contr.custom", [value])
    raise ValueError(
        "the second argument must be contrasts, such as contr.sum. For another base, use relevel()"
    )


def coding(categories: Categories) -> Any:
    """Return formulaic's form of the categories' contrasts, or None for plain dummies."""
    contrasts = categories.contrasts
    if contrasts is None:
        return None
    count = len(categories.labels.categories)
    options = _named_options(contrasts, count)
    gives_count = options.pop("n", None) is not None
    plain = {name: as_option(value) for name, value in options.items()}
    if "base" in options:
        plain["base"] = _base(options["base"], categories, by_position=gives_count)
    if "scores" in plain and _shape(plain["scores"]) != (count,):
        raise ValueError(f"the scores must be {count} numbers, one for each category")
    if contrasts.name == "contr.custom":
        _check_weights(plain.get("contrasts"), plain.get("names"), count)
    return getattr(TRANSFORMS["contr"], contrasts.name.removeprefix("contr."))(**plain)


def _named_options(contrasts: Contrasts, count: int) -> dict[str, Value]:
    """Return the arguments by name. As in R, the first may be `n`, the number of categories."""
    names = OPTIONS[contrasts.name]
    arguments, keywords = contrasts.arguments, contrasts.keywords
    positional = list(names)
    if arguments and isinstance(arguments[0], float):
        # R has no meaning for contr.treatment(2005), so a lone wrong count is a base's label.
        is_label = "base" in names and len(arguments) + len(keywords) == 1 and arguments[0] != count
        if not is_label:
            positional.insert(0, "n")
    positional = [name for name in positional if name not in keywords]
    if len(arguments) > len(positional) or not set(keywords) <= {"n", *names}:
        raise ValueError(f"the arguments are {contrasts.name}({', '.join(['n', *names])})")
    options = dict(zip(positional, arguments, strict=False)) | keywords
    if as_option(options.get("n", count)) != count:
        raise ValueError(
            f"the rows used have {count} categories, and not {as_option(options['n'])}. "
            f"Write {contrasts.name} without the number"
        )
    return options


def _base(base: Value, categories: Categories, *, by_position: bool) -> Any:
    """Return the label of the base category."""
    labels = categories.labels.categories
    if by_position and not isinstance(base, str):
        if as_option(base) not in range(1, len(labels) + 1):
            raise ValueError(f"base counts the categories, from 1 to {len(labels)}")
        return labels[as_option(base) - 1]
    label = None if isinstance(base, list) else label_equal_to(base, categories)
    if label is None:
        known = ", ".join(map(str, labels[:20]))
        raise ValueError(f"the base {as_option(base)!r} is none of the categories in use: {known}")
    return label


def _check_weights(weights: Any, names: Any, count: int) -> None:
    """Require a matrix with a row for each category, or a dictionary of such columns."""
    is_dictionary = isinstance(weights, dict)
    shape = _shape(list(weights.values()))[::-1] if is_dictionary else _shape(weights)
    if len(shape) != 2 or shape[0] != count:
        raise ValueError(f"the weights must be a matrix of {count} rows, one for each category")
    if names is not None and np.shape(names) != shape[1:]:
        raise ValueError("each column of weights needs one name")


def _shape(numbers: Any) -> tuple[int, ...]:
    """Return the shape of nested lists, or () unless they are a rectangle of numbers."""
    try:
        return np.asarray(numbers, dtype=np.float64).shape
    except (TypeError, ValueError):
        return ()
