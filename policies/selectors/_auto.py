"""The default: a forest, unless a simple law predicts better."""

from collections.abc import Callable
from functools import partial

import numpy as np

from adaptive_runtime.policies._performance import FloatArray
from adaptive_runtime.policies.selectors._forest import Forest
from adaptive_runtime.policies.selectors._model import Examples, Model
from adaptive_runtime.policies.selectors._regression import Regression

_FOLDS = 4
_WORTH_COMPARING = 0.5  # the part of the variants' differences that the law leaves unexplained


def fit_auto(examples: Examples, seed: int) -> Model:
    """A forest needs many problems and cannot reach beyond them. A power law has neither fault."""
    if len(set(examples.performance.problems)) >= _FOLDS:
        law = _held_out_error(Regression.fit, examples, seed)
        promising = law < _WORTH_COMPARING * _contrasts(examples.log_costs).var(axis=0).mean()
        if promising and law < _held_out_error(partial(Forest.fit, trees=24), examples, seed):
            return Regression.fit(examples, seed)
    return Forest.fit(examples, seed)


def _held_out_error(fit: Callable[[Examples, int], Model], examples: Examples, seed: int) -> float:
    # By name, since a bootstrap sample holds some problems twice.
    _, problems = np.unique(examples.performance.problems, return_inverse=True)
    folds = np.random.default_rng(seed).permutation(problems.max() + 1)[problems] % _FOLDS
    errors = examples.log_costs
    for fold in range(_FOLDS):
        model = fit(examples[np.flatnonzero(folds != fold)], seed)
        errors[folds == fold] -= np.log(model.predict(examples.features[folds == fold]))
    return float((_contrasts(errors) ** 2).mean())


def _contrasts(logs: FloatArray) -> FloatArray:
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))
