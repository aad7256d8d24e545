"""Bringing features of any unit and skew to a common scale."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray

_KNOTS = 129
_UNKNOWN_RANK = -0.2
_LARGEST = 1e150  # its square is still a number


@dataclass(frozen=True, eq=False)
class Ranks:
    """Each feature as its quantile among the training problems. An unknown value ranks below them all."""

    knots: FloatArray

    @classmethod
    def fit(cls, features: FloatArray) -> "Ranks":
        levels = np.linspace(0, 1, _KNOTS)
        knots = [np.quantile(_known(column), levels) for column in _bounded(features).T]
        return cls(np.array(knots).reshape(-1, _KNOTS))

    def __call__(self, features: FloatArray) -> FloatArray:
        levels = np.linspace(0, 1, _KNOTS)
        ranks = np.empty(features.shape)
        for i, (column, knots) in enumerate(zip(_bounded(features).T, self.knots, strict=True)):
            # Seen from below and from above, so that a run of equal knots gives its middle.
            ranks[:, i] = (
                np.interp(column, knots, levels) + 1 - np.interp(-column, -knots[::-1], levels)
            ) / 2
        return np.where(np.isnan(features), _UNKNOWN_RANK, ranks)


@dataclass(frozen=True, eq=False)
class Scores:
    """Standard scores, of the logarithm where a feature is always positive. An unknown value scores zero.

    Attributes:
        floors: What stands for a value that has no logarithm. Zero where none is taken.
    """

    floors: FloatArray
    centres: FloatArray
    spreads: FloatArray

    @classmethod
    def fit(cls, features: FloatArray) -> "Scores":
        floors = np.array([max(_known(column).min() / 2, 0.0) for column in features.T])
        columns = [_known(column) for column in _logged(features, floors).T]
        spreads = [column.std() if np.ptp(column) > 1e-12 * np.abs(column).max() else 0 for column in columns]
        centres = np.array([column.mean() for column in columns])
        return cls(floors, centres, np.array([spread or np.inf for spread in spreads]))

    def __call__(self, features: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            scores = (_logged(features, self.floors) - self.centres) / self.spreads
        return np.clip(np.nan_to_num(scores), -1e3, 1e3)


def _logged(features: FloatArray, floors: FloatArray) -> FloatArray:
    values = _bounded(features)
    return np.log(np.where(values <= 0, floors, values), out=values, where=floors > 0)


def _bounded(features: FloatArray) -> FloatArray:
    return np.clip(features, -_LARGEST, _LARGEST)


def _known(column: FloatArray) -> FloatArray:
    known = column[~np.isnan(column)]
    return known if len(known) else np.zeros(1)
