"""Random numbers that depend on what they are for, and never on what was drawn before."""

from hashlib import blake2b

from numpy.random import PCG64DXSM, Generator


class Streams:
    """A family of independent streams, named by a label and numbered by whole numbers."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._generator = Generator(PCG64DXSM(0))

    def at(self, *numbers: int) -> Generator:
        """The start of one stream. The generator is good until the next call."""
        # Setting a hashed state costs a tenth of what building a generator does.
        digest = blake2b(f"{self._label}{numbers}".encode(), digest_size=32).digest()
        state, increment = int.from_bytes(digest[:16]), int.from_bytes(digest[16:]) | 1
        self._generator.bit_generator.state = {
            "bit_generator": "PCG64DXSM",
            "state": {"state": state, "inc": increment},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._generator
