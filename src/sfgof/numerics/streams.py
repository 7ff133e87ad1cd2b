"""Provide named random streams, whose numbers never depend on what was drawn before."""

from hashlib import sha256
from typing import Any, Protocol

import numpy as np
from numpy.random import SFC64, Generator

from sfgof.numerics import Array
from sfgof.utils.sample_names import each_row

_BATCH_NUMBERS = 60_000  # a batch's arrays then fit the processor's cache
_BATCH_SAMPLES = 500


class Sampler(Protocol):
    """A sampler is any distribution that can be drawn from."""

    draws_in_blocks: bool

    def draw(self, rng: Generator, size: int) -> Array:
        """Return `size` independent draws."""


def stream(*name: object) -> Generator:
    """Return the random generator whose seed is the hash of this name."""
    return Generator(SFC64(int.from_bytes(sha256(repr(name).encode()).digest())))


def seed_of(rng: Any) -> int:
    """Return a stream's seed, which identifies its name."""
    return int(rng.bit_generator.seed_seq.entropy)


def block_size(n: int) -> int:
    """Return how many samples of size n share a stream.

    Seeding one for each sample would cost as much as drawing the sample.
    """
    for size in 50, 10, 5:
        if size * n <= 25_000:
            return size
    return 1


def draw_rows(sampler: Sampler, name: str, indices: range, n: int) -> Array:
    """Draw one sample of size n for each index. It depends only on the name and its index."""
    block = block_size(n) if sampler.draws_in_blocks else 1
    numbers = range(indices.start // block, (indices.stop - 1) // block + 1)
    blocks = [sampler.draw(stream(name, numbers[at]), block * n) for at in each_row(len(numbers))]
    return np.concatenate(blocks).reshape(-1, n)[indices.start % block :][: len(indices)]


def batches(indices: range, n: int, regressors: int = 0) -> list[range]:
    """Split the indices of samples of size n into batches, each of whole blocks of draws."""
    block = block_size(n)
    max_samples = min(_BATCH_NUMBERS // (n * (1 + regressors)), _BATCH_SAMPLES)
    size = block * max(1, max_samples // block)
    starts = range(indices.start // block * block, indices.stop, size)
    return [range(max(at, indices.start), min(at + size, indices.stop)) for at in starts]
