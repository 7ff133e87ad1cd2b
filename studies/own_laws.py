"""Define a distribution that is not built in, for extensions.yaml."""

import numpy as np


def mixture(rng: np.random.Generator, size: int, share: float) -> np.ndarray:
    """Draw exponential inefficiency, except that a share of the firms is fully efficient."""
    return rng.exponential(size=size) * (rng.random(size) >= share)
