"""Compile the statistics' usual kernels in a second process, while the first compiles the fit."""

import subprocess
import sys
from contextlib import suppress

import numpy as np

from sfgof.numerics import density, distribution
from sfgof.numerics.cf_integral import ImaginaryPart, contrast_curves, weighted_integral
from sfgof.numerics.jit import has_cache
from sfgof.numerics.resampling import count_rejections


def start() -> None:
    """Start that process. It leaves its work in the cache; if it fails, only time is lost."""
    if has_cache():
        with suppress(OSError):
            command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)


if __name__ == "__main__":
    w, rho, exponential = np.linspace(-20, 5, 30)[None], np.zeros(1), density.normal_gamma(1)
    weighted_integral(w, ImaginaryPart(1.0), np.ones(1))
    contrast_curves(w, ImaginaryPart(1.0), 0.1, 2)
    density.log_density(exponential, w, rho)
    distribution.log_tails(exponential, w, rho, distribution.cdf(exponential, w, rho))
    count_rejections(np.arange(2), np.zeros(1), np.ones((1, 2), np.int8))
