"""Compile the statistics' usual kernels in a second process, while the first compiles the fit."""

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


def on_first_compilation(say: Callable[[str], object], cores: int) -> None:
    """Explain the silent wait of a first run, and shorten it if there is a second core."""

    class Listener(event.Listener):  # type: ignore[misc]
        """What Numba calls when it starts and ends a compilation."""

        has_begun = False

        def on_start(self, _: object) -> None:
            if not self.has_begun:
                self.has_begun = True
                say("Compiling the numerical code, which is kept for later runs.")
                if cores > 1:
                    _start()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())


def _start() -> None:
    """Start that process. It leaves its work in the cache; if it fails, only time is lost."""
    if cache_folder():
        with suppress(OSError):
            command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)


if __name__ == "__main__":
    w, rho, exponential = np.linspace(-20, 5, 30)[None], np.zeros(1), density.normal_gamma(1)
    weighted_integral(w, ImaginaryPart(1.0), np.ones(1))
    contrast_curves(w, ImaginaryPart(1.0), 0.1, 2)
    density.log_density(exponential, w, rho)
    distribution_function.log_tails(
        exponential, w, rho, distribution_function.cdf(exponential, w, rho)
    )
    count_rejections(np.arange(2), np.zeros(1), np.ones((1, 2), np.int8))
