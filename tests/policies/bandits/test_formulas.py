"""Expected values are worked by hand from the thesis' formulas."""

import math
from collections import Counter

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime._core.core import Core
from adaptive_runtime.policies import bandits

# Means 2 and 4, sample variances 1 and 2, largest cost 5, and five rounds played.
COSTS = [("a", 1.0), ("b", 3.0), ("a", 2.0), ("b", 5.0), ("a", 3.0)]


def core_after(costs, policy="random", **settings):
    core = Core([ar.Variant("a"), ar.Variant("b")], policy, seed=1, **settings)
    for variant, cost in costs:
        core.observe(ar.Run("p", variant, 1, cost), chosen=False)
    return core


@pytest.fixture
def arms():
    return core_after(COSTS)._open("p")[0]


def chances(log_weights):
    return np.exp(log_weights) / np.exp(log_weights).sum()


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (bandits.Ucb1(), [0.4 - 1.03584, 0.8 - 1.26864]),
        (bandits.Ucb1Tuned(), [0.4 - 0.36622, 0.8 - 0.44853]),
        (bandits.Ucb2(), [0.4 - 0.50205, 0.8 - 0.69250]),
        (bandits.IntEstim(), [2 - 1.13159, 4 - 1.95996]),
        # The level is 0.95 * 2 / 6, for which z is 0.40782.
        (bandits.IntEstimDec(), [2 - 0.23546, 4 - 0.40782]),
        (bandits.SlidingWindow(window=3, xi=1), [2.5 * math.exp(-0.74115), 5 * math.exp(-1.04815)]),
    ],
)
def test_indices(arms, policy, expected):
    assert policy.index(arms) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (bandits.EpsilonFirst(), 1),
        (bandits.EpsilonFirst(0.01), 0),
        (bandits.EpsilonGreedy(), 0.15),
        (bandits.EpsilonDecreasing(), 0.025),
        (bandits.EpsilonGreedyMix(), 0.18612),
        (bandits.EpsilonNDecreasing(), 0.26667),
        (bandits.EpsilonLeastTaken(), 0.075),
    ],
)
def test_chances_of_exploring_in_the_sixth_round(arms, policy, expected):
    assert policy.chance(arms) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (bandits.SoftMax(), 1 / (1 + math.exp(-5))),
        (bandits.SoftMaxDecr(tau=5), 1 / (1 + math.exp(-0.5))),
        (bandits.SoftMix(), 1 / (1 + math.exp(-0.5 / 0.232189))),
        (bandits.BiasedRandom(), 2 / 3),
    ],
)
def test_chances_of_the_cheaper_variant(arms, policy, expected):
    assert chances(policy.log_weights(arms))[0] == pytest.approx(expected, abs=1e-5)


def test_pursuit_moves_chance_to_the_leader_with_each_cost(arms):
    assert bandits.Pursuit(beta=0.5).chances(arms) == pytest.approx([63 / 64, 1 / 64])


def test_reward_comparison_steps_against_a_trailing_reference(arms):
    # The reference runs 1, 1, 2, 2, 3.5.
    assert bandits.RewardComparison().preferences(arms) == pytest.approx([0.5 / 6.5, -2 / 4 - 3 / 7])


def test_draws_follow_the_weights():
    core = core_after(COSTS, "biased-random")

    assert Counter(core.choose("p").variant.name for _ in range(3_000))["a"] == pytest.approx(2_000, abs=80)


def test_epsilon_first_explores_for_its_part_of_the_horizon(bench):
    played = bench({"a": 1, "b": 2, "c": 3}, "epsilon-first:epsilon=0.25")
    played.play(200)
    chosen = [run.variant for run in played.runs]

    assert set(chosen[40:50]) != {"a"}
    assert set(chosen[50:]) == {"a"}


def test_ucb2_stays_with_a_choice_for_its_epoch():
    # With alpha 0.9 an arm's epochs end after 2, 4, 7, 14 and 25 runs.
    core = core_after([("a", 1.0), ("b", 1.01)] * 7, "ucb2:alpha=0.9")

    assert [core.choose("p").variant.name for _ in range(14)] == ["a"] * 7 + ["b"] * 7


def test_runs_in_flight_narrow_a_bound_so_that_others_get_a_turn():
    core = core_after(COSTS, "ucb1")

    assert {core.choose("p").variant.name for _ in range(6)} == {"a", "b"}


def test_a_variant_with_no_cost_yet_is_not_exploited():
    core = core_after([("b", 9.0)], "intestim")

    assert [core.choose("p").variant.name for _ in range(4)] == ["a", "b", "b", "b"]


def test_the_sliding_window_follows_a_change_that_intestim_misses(bench):
    def after_the_change(policy):
        played = bench({"a": 1, "b": 1.5}, policy)
        played.play(1_500)
        played.means["a"] = 3
        return played.play(300).completed["b"]

    assert after_the_change("sliding-window:window=50") > 250
    assert after_the_change("intestim") < 50
