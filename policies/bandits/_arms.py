"""What a policy is shown of one problem."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types.evidence import Tally
from adaptive_runtime._types.variant import Variant

FloatArray: TypeAlias = NDArray[np.float64]


class Arms:
    """The variants of one problem, with what their runs have shown."""

    def __init__(self, variants: Sequence[Variant], rng: np.random.Generator) -> None:
        self.variants = variants
        self.rng = rng
        self.tallies = [Tally() for _ in variants]
        self.in_flight = [0] * len(variants)
        self.eligible: Sequence[int] = range(len(variants))
