"""Measuring a selector on problems that it was not fitted to (Ewald, section 6.2.2)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies.selectors._forest import Forest
from adaptive_runtime.policies.selectors._model import Examples, Fit, Model
from adaptive_runtime.policies.selectors._schedule import cost_of

_HELD_OUT_WEIGHT = 0.632


class Measures(NamedTuple):
    """One value of each for every problem.

    Attributes:
        cost: Of following the schedule.
        first_choice_cost: Of running only the variant that is ranked first.
        mispredicted_pairs: The part of the pairs of variants that were put in the wrong order (equation 6.3).
        cost_error: |predicted - actual| over the larger of the two, averaged over the variants.
    """

    cost: FloatArray
    first_choice_cost: FloatArray
    mispredicted_pairs: FloatArray
    cost_error: FloatArray


def cross_validate(fit: Fit, examples: Examples, folds: IntArray, seed: int) -> Measures:
    values = np.empty((len(Measures._fields), len(examples)))
    for fold in np.unique(folds):
        train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        values[:, test] = measure(fit(examples[train], seed), examples, test)
    return Measures(*values)


def bootstrap(fit: Fit, examples: Examples, rounds: int, seed: int) -> tuple[Measures, Measures]:
    """The .632 estimate (Efron, 1983), and the part of it that comes from the problems left out."""
    totals, tests = np.zeros((len(Measures._fields), len(examples))), np.zeros(len(examples))
    for train, test in _samples(len(examples), rounds, seed):
        totals[:, test] += measure(fit(examples[train], seed), examples, test)
        tests[test] += 1
    apparent = np.array(measure(fit(examples, seed), examples, np.arange(len(examples))))
    blended = _HELD_OUT_WEIGHT * totals / tests + (1 - _HELD_OUT_WEIGHT) * apparent
    return Measures(*blended), Measures(*totals / tests)


def measure(model: Model, examples: Examples, rows: IntArray) -> Measures:
    performance, features = examples.performance[rows], examples.features[rows]
    predicted, actual = model.predict(features), examples.performance.floored[rows]
    first = performance.costs[np.arange(len(rows)), predicted.argmin(axis=1)]
    costs = first.copy()
    if isinstance(model, Forest) and performance.cutoff:
        for row, schedule in enumerate(model.schedules(features, performance.cutoff)):
            if len(schedule) > 1:
                costs[row] = cost_of(schedule, performance.times[row], performance.penalties[row])
            else:
                costs[row] = performance.costs[row, schedule[0].variant]
    pairs = [_wrong_pairs(*both) for both in zip(predicted, actual, strict=True)]
    errors = np.abs(predicted - actual) / np.maximum(predicted, actual)
    return Measures(costs, first, np.array(pairs), errors.mean(axis=1))


def random_folds(problems: Sequence[str], folds: int, seed: int) -> IntArray:
    """Folds of equal size, which do not depend on the order of the table's rows."""
    return np.random.default_rng(seed).permutation(len(problems))[np.argsort(np.argsort(problems))] % folds


def _samples(problems: int, rounds: int, seed: int) -> Iterator[tuple[IntArray, IntArray]]:
    """Problems drawn with replacement and those left out, for more rounds if one has never been left out."""
    rng, untested = np.random.default_rng(seed), set(range(problems))
    while rounds > 0 or untested:
        train = rng.integers(problems, size=problems)
        if len(test := np.setdiff1d(np.arange(problems), train)) and (rounds > 0 or untested & set(test)):
            rounds, untested = rounds - 1, untested - set(test)
            yield train, test


def _wrong_pairs(predicted: FloatArray, actual: FloatArray) -> float:
    """Two variants that tie can be put either way. A tie that is predicted wrongly is half a mistake."""
    faster = actual[:, None] < actual
    mistakes = np.sign(predicted[:, None] - predicted)[faster] + 1
    return float(mistakes.sum() / len(actual) / (len(actual) - 1))
