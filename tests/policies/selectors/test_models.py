import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.neural_network import MLPRegressor

import adaptive_runtime as ar
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies.selectors import _validation
from adaptive_runtime.policies.selectors._baselines import WinnerTakesAll
from adaptive_runtime.policies.selectors._model import Examples
from adaptive_runtime.policies.selectors._network import NeuralNetwork
from adaptive_runtime.policies.selectors._schedule import Turn, cost_of, plan
from adaptive_runtime.policies.selectors._trees import Trees


def examples(costs):
    runs = [ar.Run(f"p{p}", f"v{v}", 1, cost) for (p, v), cost in np.ndenumerate(np.array(costs, float))]
    return Examples.of(Performance.of(ar.Table(runs)), {f"p{p}": {"x": p} for p in range(len(costs))})


def test_stored_trees_send_a_row_to_the_leaf_that_scikit_learn_does():
    rng = np.random.default_rng(1)
    forest = RandomForestRegressor(5, random_state=1).fit(rng.random((80, 4)), rng.random(80))
    trees, new = Trees.of(forest.estimators_), rng.random((50, 4))

    assert np.array_equal(trees.leaves(new) - trees.roots, forest.apply(new))


def test_a_stored_network_predicts_what_scikit_learn_does(monkeypatch):
    networks, fit = [], MLPRegressor.fit
    monkeypatch.setattr(MLPRegressor, "fit", lambda self, *data: networks.append(fit(self, *data)))
    seen = examples([[1, 9], [2, 7], [4, 4], [8, 1]])

    model = NeuralNetwork.fit(seen, 1)

    standard = networks[0].predict(2 * model.ranks(seen.features) - 1)
    logs = standard * seen.log_costs.std() + seen.log_costs.mean(axis=0)
    assert np.log(model.predict(seen.features)) == pytest.approx(logs)


def test_a_variant_that_is_quick_or_never_gets_a_short_try_before_the_steady_one():
    times = np.array([[[0.1], [50]], [[np.inf], [50]]])

    first, last = plan(times, np.array([0.5, 0.5]), favourite=1, cutoff=100)

    assert (first.variant, last.variant) == (0, 1)
    assert 0.1 < first.seconds < 2
    assert first.seconds + last.seconds == 100


def test_a_variant_that_is_always_best_gets_the_whole_cutoff():
    assert plan(np.array([[[1.0], [50]]]), np.ones(1), favourite=0, cutoff=100) == [(0, 100)]


def test_a_schedule_pays_for_its_failed_tries():
    times = np.array([[1, 20], [30, np.inf]])

    assert cost_of([Turn(0, 10), Turn(1, 90)], times, penalty=1000) == 1 / 2 + (10 + 30) / 4 + 1000 / 4


def test_the_misprediction_measures_follow_the_thesis():
    measures = _validation.measure(WinnerTakesAll(np.array([1.0, 2, 4])), examples([[2, 1, 4]]), np.arange(1))

    assert measures.mispredicted_pairs == pytest.approx([1 / 3])
    assert measures.cost_error == pytest.approx([(1 / 2 + 1 / 2 + 0) / 3])


def test_the_bootstrap_blends_held_out_and_apparent_costs():
    class Memoriser:
        """Right about the problems that it was given, and wrong about all others."""

        def __init__(self, seen, seed):
            self.seen = seen.features

        def predict(self, features):
            return np.where(np.isin(features, self.seen), [1.0, 2], [2.0, 1])

    blended, held_out = _validation.bootstrap(Memoriser, examples([[1, 11]] * 30), rounds=2, seed=1)

    assert held_out.cost == pytest.approx([11] * 30)
    assert blended.cost == pytest.approx([0.368 * 1 + 0.632 * 11] * 30)
