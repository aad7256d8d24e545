"""The normal distribution over arrays, without the half second that SciPy takes to load."""

import math

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray

_POINTS = np.linspace(-9, 9, 1_441)
_VALUES = np.array([math.erfc(-point / math.sqrt(2)) / 2 for point in _POINTS.tolist()])


def below(z: FloatArray) -> FloatArray:
    """The chance that a standard normal lies below `z`. It is never quite zero."""
    chances: FloatArray = np.interp(z, _POINTS, _VALUES)
    return chances


def hazard(z: FloatArray) -> FloatArray:
    """The mean of a standard normal that is known to lie above `z`."""
    near = np.minimum(z, 8.0)
    result: FloatArray = np.exp(-near * near / 2) / math.sqrt(2 * math.pi) / below(-near) + (z - near)
    return result
