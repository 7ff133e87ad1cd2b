"""Random numbers that depend on what they are for, and never on what was drawn before."""

from hashlib import sha256
from typing import Protocol

import numpy as np
from numpy.random import SFC64, Generator

from sfgof.numerics import Array
from sfgof.utils.sample_names import each_row

_BATCH_NUMBERS = 60_000  # a batch's arrays then fit the processor's cache
_BATCH_SAMPLES = 500


class Source(Protocol):
    """A law that can be drawn from."""

    draws_in_blocks: bool

    def draw(self, rng: Generator, size: int) -> Array: ...


def stream(*name: object) -> Generator:
    """The random generator that belongs to a name."""
    return Generator(SFC64(int.from_bytes(sha256(repr(name).encode()).digest())))


def block_size(n: int) -> int:
    """How many samples share a stream; one each would cost as much as drawing them."""
    for size in 50, 10, 5:
        if size * n <= 25_000:
            return size
    return 1


def draw_rows(law: Source, name: str, indices: range, n: int) -> Array:
    """One sample of n from the law for each index. A sample depends on the name and its index."""
    block = block_size(n) if law.draws_in_blocks else 1
    numbers = range(indices.start // block, (indices.stop - 1) // block + 1)
    blocks = [law.draw(stream(name, numbers[at]), block * n) for at in each_row(len(numbers))]
    return np.concatenate(blocks).reshape(-1, n)[indices.start % block :][: len(indices)]


def batches(indices: range, n: int, regressors: int = 0) -> list[range]:
    """Split the indices of samples of n into batches, each of whole blocks of draws."""
    block = block_size(n)
    most_samples = min(_BATCH_NUMBERS // (n * (1 + regressors)), _BATCH_SAMPLES)
    size = block * max(1, most_samples // block)
    starts = range(indices.start // block * block, indices.stop, size)
    return [range(max(at, indices.start), min(at + size, indices.stop)) for at in starts]
