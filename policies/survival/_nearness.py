"""Weights that let the past problems most like a new one count for most."""

import math

import numpy as np
from numpy.typing import ArrayLike

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._arrays import FloatArray

# Two ranks drawn at random differ by this much on average.
_TYPICAL_DIFFERENCE = 1 / 3


def nearness(past: ArrayLike, features: ArrayLike, neighbours: int | None = None) -> FloatArray:
    """A weight from 0 to 1 for each row of `past`, by its distance from `features`. NaN is "not known".

    The kernel is Gaussian and as wide as the distance to the last of the `neighbours`, by default the
    square root of the rows. Features are compared by rank, so their units and outliers do not matter.
    """
    rows, point = np.asarray(past, np.float64), np.asarray(features, np.float64)
    if rows.ndim != 2 or point.shape != rows.shape[1:]:
        raise InputError(
            f"past has the shape {rows.shape} and features {point.shape}. "
            "Give a row for each problem and a column for each feature."
        )
    wanted = math.isqrt(len(rows)) if neighbours is None else checks.whole_number("neighbours", neighbours)
    if not len(rows) or np.isnan(point).all():
        return np.ones(len(rows))
    far = distances(rows, point)
    width = max(float(np.sort(far)[min(wanted, len(rows)) - 1]), 1e-9)
    weights: FloatArray = np.exp(-((far / width) ** 2))
    return weights


def distances(rows: FloatArray, point: FloatArray, outcomes: FloatArray | None = None) -> FloatArray:
    """The mean difference in rank between each row and the point, over the features that the point has.

    Given the rows' `outcomes`, a feature counts for more the more of them it explains.
    """
    if not (known := ~np.isnan(point)).any():
        return np.full(len(rows), _TYPICAL_DIFFERENCE)
    ranked = ranks(np.vstack([rows, point])[:, known])
    differences = np.abs(ranked[:-1] - ranked[-1])
    differences[np.isnan(differences)] = _TYPICAL_DIFFERENCE
    weights = np.ones(known.sum()) if outcomes is None else _relevance(ranked[:-1], outcomes) ** 2
    far: FloatArray = differences @ weights / weights.sum()
    return far


def _relevance(ranked: FloatArray, outcomes: FloatArray) -> FloatArray:
    """The outcomes' variance between a feature's quarters, over what chance would give. At least a half."""
    centred = outcomes - outcomes.mean(axis=0)
    between = np.zeros(ranked.shape[1])
    for quarter in range(4):
        members = ((ranked >= quarter / 4) & (ranked < (quarter + 1) / 4)).astype(np.float64)
        between += ((members.T @ centred) ** 2).sum(axis=1) / np.maximum(members.sum(axis=0), 1)
    by_chance = 3 * float((centred**2).sum()) / len(centred)
    return np.maximum(between / (by_chance or 1.0), 0.5)


def ranks(values: FloatArray) -> FloatArray:
    """Each column's values as mid-ranks between 0 and 1. NaN stays NaN."""
    columns = np.ascontiguousarray(values.T)
    order = np.argsort(columns, axis=1)
    ordered = np.take_along_axis(columns, order, axis=1)
    places = np.arange(len(values))
    changes = ordered[:, 1:] != ordered[:, :-1]
    edge = np.ones((len(columns), 1), bool)
    first = np.maximum.accumulate(np.where(np.hstack([edge, changes]), places, 0), axis=1)
    ends = np.where(np.hstack([changes, edge]), places, len(values))
    last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    missing = np.isnan(columns)
    known = np.maximum((~missing).sum(axis=1, keepdims=True), 1)
    ranked = np.empty_like(columns)
    np.put_along_axis(ranked, order, (first + last + 1) / (2 * known), axis=1)
    ranked[missing] = np.nan
    return ranked.T
