"""Laws that a user defines in a Python file."""

import sys
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

import numpy as np

from sfgof.core.laws import OwnLaw, Sampler
from sfgof.core.models import Model
from sfgof.errors import InputError
from sfgof.study.cells import digest


def read_source(path: Path) -> str:
    try:
        return decode_source(path.read_bytes())
    except (OSError, SyntaxError, UnicodeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the law file {path}: {reason}.") from None


@cache
def own_laws(source: str) -> dict[str, Sampler]:
    """Run a law file and return the public functions that it defines, by lower-case name.

    Jobs get the text and not the path, so an edit during a run cannot reach them.
    """
    module = ModuleType(f"sfgof_laws_{digest(source)}")
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, "law_file", "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"The law file failed with {type(error).__name__}: {error}.") from None
    return {
        name.lower(): value
        for name, value in vars(module).items()
        if callable(value)
        and getattr(value, "__module__", None) == module.__name__
        and not name.startswith("_")
    }


def uses_own_law(model: Model) -> bool:
    return isinstance(model.noise, OwnLaw) or isinstance(model.inefficiency, OwnLaw)


def check_repeatable(model: Model) -> None:
    laws = model.noise, model.inefficiency
    first, second = ([law.draw(np.random.default_rng(0), 100) for law in laws] for _ in range(2))
    if not np.array_equal(first, second):
        raise InputError(
            f"{model.name} gives other numbers each time, so its results could not be repeated. "
            "Draw from the argument `rng` only (in SciPy, pass random_state=rng)."
        )
