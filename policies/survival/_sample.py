"""The one check on a sample of run times."""

import numpy as np
from numpy.typing import ArrayLike

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._arrays import BoolArray, FloatArray


def as_sample(
    times: ArrayLike, censored: ArrayLike | None, weights: ArrayLike | None
) -> tuple[FloatArray, BoolArray, FloatArray]:
    """Times, flags and weights as three arrays of one length, without the runs that weigh nothing."""
    seconds = _measures("times", times)
    stopped = np.zeros(len(seconds), bool) if censored is None else np.asarray(censored, bool)
    mass = np.ones(len(seconds)) if weights is None else _measures("weights", weights)
    for name, values in (("censored", stopped), ("weights", mass)):
        if values.shape != seconds.shape:
            raise InputError(f"There are {len(seconds)} times, but {name} has {values.size}. Give one each.")
    counted = mass > 0
    return seconds[counted], stopped[counted], mass[counted]


def _measures(name: str, values: ArrayLike) -> FloatArray:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds something that is not a number. Give a list of numbers.") from None
    if array.ndim != 1:
        raise InputError(f"{name} has {array.ndim} dimensions. Give a flat list of numbers.")
    if not (usable := np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{name} holds {array[~usable][0]}. Give finite numbers of zero or more.")
    return array
