"""Random numbers that depend on what they are for, and never on what was drawn before."""

from hashlib import sha256

import numpy as np
from numpy.random import SFC64, Generator

from sfgof.core.laws import Array, Law, OwnLaw


def stream(*name: object) -> Generator:
    return Generator(SFC64(int.from_bytes(sha256(repr(name).encode()).digest())))


def block_size(n: int) -> int:
    """How many samples share a stream; one each would cost as much as drawing them."""
    return next(size for size in (50, 10, 5, 1) if size * n <= 25_000 or size == 1)


def draw_rows(law: Law, name: str, indices: range, n: int) -> Array:
    """One sample of n from the law for each index. A sample depends on the name and its index."""
    # A user's law may rely on being asked for exactly one sample.
    block = 1 if isinstance(law, OwnLaw) else block_size(n)
    numbers = range(indices.start // block, (indices.stop - 1) // block + 1)
    drawn = np.concatenate([law.draw(stream(name, number), block * n) for number in numbers])
    return drawn.reshape(-1, n)[indices.start % block :][: len(indices)]
