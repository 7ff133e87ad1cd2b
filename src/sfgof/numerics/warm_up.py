"""Compile the default tests' kernels in a second process, while the first compiles the fit's."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numba.core import event

from sfgof.numerics import density, distribution_function
from sfgof.numerics.cf_integral import ImaginaryPart, contrast_curves, weighted_integral
from sfgof.numerics.jit import cache_folder
from sfgof.numerics.resampling import count_rejections


def on_first_compilation(notify: Callable[[str], object], cores: int) -> None:
    """Arrange to tell the user when compilation starts, and to use a second core if possible."""

    class Listener(event.Listener):  # type: ignore[misc]
        """Numba calls this listener when it starts and ends a compilation."""

        has_started = False

        def on_start(self, _: object) -> None:
            if not self.has_started:
                self.has_started = True
                notify("Compiling the numerical code, which is kept for later runs.")
                if cores > 1:
                    _start_second_process()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())


def _start_second_process() -> None:
    """Start the second process. It leaves its work in the cache; a failure only costs time."""
    if cache_folder():
        with suppress(OSError):
            command, devnull = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            subprocess.Popen(command, stdin=devnull, stdout=devnull, stderr=devnull)


if __name__ == "__main__":
    w, rho, exponential = np.linspace(-20, 5, 30)[None], np.zeros(1), density.normal_gamma(1)
    weighted_integral(w, ImaginaryPart(1.0), np.ones(1))
    contrast_curves(w, ImaginaryPart(1.0), 0.1, 2)
    density.log_density(exponential, w, rho)
    distribution_function.log_tails(
        exponential, w, rho, distribution_function.cdf(exponential, w, rho)
    )
    count_rejections(np.arange(2), np.zeros(1), np.ones((1, 2), np.int8))
