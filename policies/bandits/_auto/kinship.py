"""What similar problems suggest of a new one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.problem import Features
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._auto.library import Profile, feature_table
from adaptive_runtime.policies.survival._nearness import ranks

_MAX_FEATURES = 48
# A problem counts 1/e as much as the nearest if it is this much further off in rank.
_WIDTH = 0.125
# The cells of a table are far from independent, so a better forecast earns only this part of its credit.
_CREDIT = 0.25
# Effects are pulled toward zero as if by this many problems, which vary by `_USUAL_VARIANCE`.
_PULL, _USUAL_VARIANCE = 0.3, 0.8


@dataclass(frozen=True)
class Kinship:
    """Log costs, as a level for each problem plus an effect for each variant.

    Attributes:
        weights: How much each problem resembles the new one. They sum to 1.
        deviations: What is left of each problem's costs, or NaN where a variant never ran.
        variance: How much each variant's effect differs from problem to problem.
        doubt: The standard error of each effect.
    """

    weights: FloatArray
    levels: FloatArray
    effects: FloatArray
    deviations: FloatArray
    variance: FloatArray
    doubt: FloatArray


def kinship(profiles: Sequence[Profile], features: Features) -> Kinship:
    costs = np.array([profile.costs for profile in profiles])
    known = np.isfinite(costs)
    costs = np.where(known, costs, 0.0)
    weights = np.ones(len(profiles))
    levels, effects, _ = _two_way(costs, known, weights)
    if features and len(profiles) > 1:
        weights = _resemblance(profiles, features, (costs - levels[:, None] - effects) * known, known)
        # Weights that favour a few problems leave fewer problems' worth of evidence.
        weights *= weights.sum() / (weights @ weights)
    levels, effects, doubt = _two_way(costs, known, weights)
    deviations = (costs - levels[:, None] - effects) * known
    comparing = weights * (known.sum(axis=1) > 1)
    squares, counts = comparing @ deviations**2, comparing @ known
    usual = (squares.sum() + _USUAL_VARIANCE * 2) / (counts.sum() + 2)
    variance = (squares + 2 * usual) / (counts + 2) + doubt**2
    return Kinship(
        weights / weights.sum(), levels, effects, np.where(known, deviations, np.nan), variance, doubt
    )


def _two_way(costs: FloatArray, known: FloatArray, weights: FloatArray) -> tuple[FloatArray, ...]:
    """Each problem's level, each variant's effect, and the effects' standard errors."""
    cells = known.sum(axis=1)
    alone = cells == 1
    effects = np.zeros(costs.shape[1])
    # Where only one variant ran, its level is unknown, and all that such problems differ by is noise.
    totals, lone_weights = costs.sum(axis=1), weights * alone
    lone_mass = lone_weights.sum() + 1e-9
    for _ in range(4 if not known.all() else 1):
        levels = (totals - known @ effects) / cells
        common = lone_weights @ levels / lone_mass
        scatter = (lone_weights @ (levels - common) ** 2 + 1) / (lone_mass + 1)
        precision = weights * np.where(alone, 1 / max(scatter, 0.1), 1.0)
        evidence = precision @ known + _PULL
        effects = precision @ ((costs - np.where(alone, common, levels)[:, None]) * known) / evidence
    return (totals - known @ effects) / cells, effects, np.sqrt(_USUAL_VARIANCE / evidence)


def _resemblance(
    profiles: Sequence[Profile], features: Features, deviations: FloatArray, known: FloatArray
) -> FloatArray:
    """Nearness in all features together and in each alone, each counting by how well it would have foretold
    the other problems. Most features say nothing of which variant is fastest."""
    names = list(features)[:_MAX_FEATURES]
    table = ranks(feature_table([*(profile.features for profile in profiles), features], names)).T
    rows = np.flatnonzero(known.sum(axis=1) > 1)
    points = table[:, [*rows, -1], None]
    # Two ranks drawn at random differ by a third on average.
    gaps = np.nan_to_num(np.abs(points - table[:, None, :-1]), nan=1 / 3)
    overall = gaps.mean(axis=0, keepdims=True)
    gaps = np.concatenate([overall * 2, gaps, 0 * overall])
    gaps[:, np.arange(len(rows)), rows] = 9.0
    kernels = np.exp(-(gaps - gaps.min(axis=2, keepdims=True)) / _WIDTH)
    kernels /= kernels.sum(axis=2, keepdims=True)
    credit = np.log([0.5, *[0.4 / len(names)] * len(names), 0.1])
    if len(rows) > 2:
        missed = (((kernels[:, :-1] @ deviations - deviations[rows]) * known[rows]) ** 2).sum(axis=(1, 2))
        credit -= _CREDIT * known[rows].sum() * np.log(missed + 1e-6)
    weights: FloatArray = np.exp(credit - credit.max()) @ kernels[:, -1]
    return weights
