"""The shapes in which searches hold designs and objectives."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# A design as the position of each parameter's value.
Point: TypeAlias = tuple[int, ...]
# One point a row.
Points: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.floating]
Indices: TypeAlias = NDArray[np.intp]

# The square of a number up to this size is still finite.
HUGE = 1e150


def unstack(points: Points) -> list[Point]:
    return list(map(tuple, points.tolist()))
