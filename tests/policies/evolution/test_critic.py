import pytest

from adaptive_runtime import InputError
from adaptive_runtime.policies.evolution import Critic


def test_the_score_is_equation_4_2_over_the_baselines_4():
    completion, cost = 1500 / (1500 + 1450), 5 / (5 + 20)
    papers = (1 / completion) / (0.5 + (cost - 0.5) / 8)

    assert Critic(1 / 8)(quality=1450 / 1500, cost=5 / 20) == pytest.approx(papers / 4)


def test_the_weight_is_the_exchange_rate_near_the_baseline():
    assert Critic(0.2)(1 - 0.002, 1 - 0.01) == pytest.approx(1, abs=2e-5)
    assert Critic(0)(1, 1000) == Critic(0.9)(1, 1) == 1


def test_a_saving_beyond_what_is_cheap_enough_earns_nothing():
    critic = Critic(0.2, cheap_enough=0.3)

    assert critic(1, 0.31) < critic(1, 0.3) == critic(1, 0.01) < critic(1.001, 0.3)


@pytest.mark.parametrize("weight", [-0.1, 1, float("nan")])
def test_a_weight_out_of_range_is_refused(weight):
    with pytest.raises(InputError, match="cost_weight is"):
        Critic(weight)
