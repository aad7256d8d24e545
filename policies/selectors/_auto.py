"""The default: a forest, unless a simple law does better."""

from functools import partial

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.selectors._forest import Forest
from adaptive_runtime.policies.selectors._model import Examples, Fit, Model
from adaptive_runtime.policies.selectors._regression import Regression
from adaptive_runtime.policies.selectors._validation import measure, random_folds

_FOLDS = 4
_WORTH_COMPARING = 0.5  # the part of the variants' differences that the law may leave unexplained
_SLACK = 1.1


def fit_auto(examples: Examples, seed: int) -> Model:
    """A forest needs many problems and cannot reach beyond them. A power law has neither fault.

    The law must predict better and choose about as well, since a good fit can still miss the few timeouts.
    """
    if len(set(examples.performance.problems)) >= _FOLDS:
        error, cost = _held_out(Regression.fit, examples, seed)
        if error < _WORTH_COMPARING * _contrasts(examples.log_costs).var(axis=0).mean():
            forest_error, forest_cost = _held_out(partial(Forest.fit, trees=24), examples, seed)
            if error < forest_error and cost <= _SLACK * forest_cost:
                return Regression.fit(examples, seed)
    return Forest.fit(examples, seed)


def _held_out(fit: Fit, examples: Examples, seed: int) -> tuple[float, float]:
    """The mean squared error in the logarithms of the variants' ratios, and the cost of the choices."""
    # By name, since a bootstrap sample holds some problems twice.
    names, problems = np.unique(examples.performance.problems, return_inverse=True)
    folds = random_folds(names.tolist(), _FOLDS, seed)[problems]
    errors, cost = examples.log_costs, 0.0
    for fold in range(_FOLDS):
        model, test = fit(examples[np.flatnonzero(folds != fold)], seed), np.flatnonzero(folds == fold)
        errors[test] -= np.log(model.predict(examples.features[test]))
        cost += measure(model, examples, test).cost.sum()
    return float((_contrasts(errors) ** 2).mean()), cost


def _contrasts(logs: FloatArray) -> FloatArray:
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))
