"""What variants have in common, as columns of a linear model of their log costs."""

from collections import defaultdict

import numpy as np

from adaptive_runtime._types.variant import PlainOption
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Setting

_MAX_COLUMNS = 64
_MAX_CELLS = 2_000_000
# A numeric option with more values than this is taken to act smoothly.
_FEW_VALUES = 5
_KNOTS = 7


def option_columns(setting: Setting) -> FloatArray:
    """A row for each variant. The first column is all ones, and each other is a value that some share."""
    size = len(setting.variants)
    holders: dict[str, dict[PlainOption, list[int]]] = defaultdict(lambda: defaultdict(list))
    for arm, variant in enumerate(setting.variants):
        for name, value in variant.plain_options.items():
            holders[name][value].append(arm)
    room = min(_MAX_COLUMNS, _MAX_CELLS // size)
    columns: list[FloatArray] = []
    options = 0
    for by_value in sorted(holders.values(), key=len):
        before = len(columns)
        if len(by_value) > _FEW_VALUES and all(isinstance(value, int | float) for value in by_value):
            columns += _bumps(by_value, size)
        else:
            shared = sorted(
                (arms for arms in by_value.values() if 1 < len(arms) < size), key=len, reverse=True
            )
            columns += [np.bincount(arms, minlength=size).astype(float) for arms in shared[:room]]
        options += len(columns) > before
        if len(columns) >= room:
            break
    # Scaled so that weights of unit variance give log costs of unit variance, however many options there are.
    return np.column_stack([np.ones(size), *(column / options**0.5 for column in columns[:room])])


def _bumps(by_value: dict[PlainOption, list[int]], size: int) -> list[FloatArray]:
    """Overlapping bumps along the values' ranks, so that 1, 2, 3 and 1, 10, 100 are treated alike."""
    place = np.full(size, np.nan)
    for rank, value in enumerate(sorted(by_value, key=lambda value: float(value or 0))):
        place[by_value[value]] = rank / (len(by_value) - 1) * (_KNOTS - 1)
    bumps = np.exp(-((place - np.arange(_KNOTS)[:, None]) ** 2))
    return list(np.nan_to_num(bumps / np.sqrt((bumps**2).sum(axis=0))))
