"""Random numbers that depend on what they are for, and never on what was drawn before."""

from hashlib import blake2b

import numpy as np
from numpy.random import SFC64, Generator


class Streams:
    """A family of independent streams, named by a label and numbered by whole numbers."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._generator = Generator(SFC64(0))

    def at(self, *numbers: int) -> Generator:
        """The start of one stream. The generator is good until the next call."""
        # Setting a hashed state costs a tenth of what building a generator does.
        digest = blake2b(f"{self._label}{numbers}".encode(), digest_size=32).digest()
        self._generator.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": np.frombuffer(digest, "<u8")},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._generator
