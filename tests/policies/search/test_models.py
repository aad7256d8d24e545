import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from adaptive_runtime.policies.search import Space
from adaptive_runtime.policies.search._markov import MarkovNetwork, mutual_information
from adaptive_runtime.policies.search._process import Embedding, GaussianProcess
from adaptive_runtime.policies.search._times import AdditiveTimes, LearntTimes


def test_mutual_information_is_a_bit_for_a_copy_and_nothing_for_a_stranger():
    examples = np.array([[0, 0, 0], [0, 0, 1], [1, 1, 0], [1, 1, 1]])

    assert mutual_information(examples)[0] == pytest.approx([0, math.log(2), 0])


def test_the_network_keeps_together_what_goes_together_in_its_examples():
    random = np.random.default_rng(1)
    examples = random.integers(4, size=(100, 4))
    examples[:, 2] = 3 - examples[:, 0]
    network = MarkovNetwork(examples, (4, 4, 4, 4))
    sampled = network.sample(500, random)

    assert [neighbours.tolist() for neighbours in network.neighbours] == [[2], [], [0], []]
    assert (sampled[:, 2] == 3 - sampled[:, 0]).mean() > 0.85
    assert set(sampled[:, 0]) == {0, 1, 2, 3}


def test_the_additive_predictor_is_the_papers_first_equation():
    times = AdditiveTimes(Space({"a": [0, 1, 2], "b": [0, 1]}))
    times.fit(np.array([[0, 0], [0, 1], [1, 0]]), np.array([1.0, 3.0, 8.0]))

    # The mean is 4. With a=1 it is 8, with b=1 it is 3, and a=2 was never seen.
    assert times.predict(np.array([[1, 1], [2, 1]])).tolist() == [4 + 4 - 1, 4 - 1]


def test_the_learnt_predictor_follows_times_that_multiply():
    space, points = Space(dict.fromkeys("abc", range(6))), np.random.default_rng(1).integers(6, size=(160, 3))
    seconds = 2.0 ** points[:, 0] * (1 + points[:, 1])

    def error(kind):
        predicted = kind(space).fit(points[:60], seconds[:60]).predict(points[60:])
        return np.abs(predicted / seconds[60:] - 1).mean()

    assert error(LearntTimes) < 0.05 < 0.5 < error(AdditiveTimes)


def test_the_process_learns_a_jagged_effect():
    random = np.random.default_rng(1)
    points, effects = random.integers(30, size=(250, 3)), random.normal(size=30)
    values = effects[points[:, 0]] + points[:, 1] / 5
    process = GaussianProcess(Embedding(Space(dict.fromkeys("abc", range(30)))))
    process.fit(points[:200], values[:200])

    assert np.abs(process.mean(points[200:]) - values[200:]).mean() < 0.1


def test_the_gradient_of_the_posterior_matches_finite_differences():
    random = np.random.default_rng(1)
    embedding = Embedding(Space({"a": range(100), "b": ["x", "y", "z"]}))
    points, settings = random.integers((100, 3), size=(20, 2)), random.normal(-1, 1, 5)
    data = embedding.coordinates(points), embedding.marks(points).astype(float), random.normal(size=20)
    surprise = GaussianProcess(embedding)._surprise

    numeric = approx_fprime(settings, lambda at: surprise(at, *data)[0], 1e-6)
    assert surprise(settings, *data)[1] == pytest.approx(numeric, abs=1e-3)
