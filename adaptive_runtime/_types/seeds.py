"""Seeds that depend only on the experiment's seed, the problem's name and the replication's index."""

import hashlib
import os
import struct
from array import array
from typing import Any

from adaptive_runtime._types import checks

# Some simulators break on zero or on anything larger, a few of them silently.
MAX_SEED = 2**31 - 1
MAX_REPLICATIONS = 2**30

_BLOCK = 256


class Seeds:
    """A keyed permutation of 1 to 2^31 - 1, so no two indices share a seed.

    Replications take the lower half of the indices and probes the upper. Stored experiments rely on
    these numbers, so the arithmetic can never change.
    """

    def __init__(self, seed: int, problem: str = "") -> None:
        digest = hashlib.blake2b(f"{seed}/{problem}".encode(), digest_size=12).digest()
        self._keys: tuple[int, ...] = tuple(key & MAX_SEED for key in struct.unpack("<3I", digest))
        self._block = 0, array("q")

    def replication(self, index: int) -> int:
        """A long series has its seeds worked out a block at a time, which is quicker."""
        if index < _BLOCK:
            return self._permute(1 + index % MAX_REPLICATIONS)
        start, seeds = self._block
        if not start <= index < start + _BLOCK:
            start, seeds = self._block = index, self._block_from(index)
        return seeds[index - start] or self._permute(0)

    def probe(self, index: int) -> int:
        return self._permute(MAX_SEED - index % (MAX_SEED - MAX_REPLICATIONS))

    def _block_from(self, start: int) -> "array[int]":
        import numpy as np

        indices = start % MAX_REPLICATIONS + np.arange(_BLOCK, dtype=np.int64)
        return array("q", self._scramble(1 + indices % MAX_REPLICATIONS).tobytes())

    def _permute(self, value: int) -> int:
        seed: int = self._scramble(value) or self._scramble(0)  # zero is no index, so its image is free
        return seed

    def _scramble(self, value: Any) -> Any:
        """Three rounds, each one-to-one on 31 bits, of a number or of an array."""
        first, second, third = self._keys
        value = (value ^ first) * 0x2C1B3C6D & MAX_SEED
        value = (value ^ value >> 15 ^ second) * 0x297A2D39 & MAX_SEED
        value = (value ^ value >> 15 ^ third) * 0x45D9F3B5 & MAX_SEED
        return value ^ value >> 15


def as_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one."""
    if seed is None:
        return 1 + int.from_bytes(os.urandom(8)) % MAX_SEED
    return checks.whole_number("seed", seed, least=None)
