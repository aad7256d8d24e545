import random

import pytest

import adaptive_runtime as ar
from adaptive_runtime.policies import bandits


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", bandits.policy_names())
def test_every_policy_conforms(name):
    ar.check_policy(name, learns=name != "random")


class Maximises(bandits.IndexPolicy):
    def index(self, arms):
        return -arms.mean


class CountsInSeconds(bandits.IndexPolicy):
    def index(self, arms):
        return arms.mean - 5 / arms.chosen


class UsesItsOwnDice(bandits.IndexPolicy):
    dice = random.Random(1)

    def index(self, arms):
        return arms.mean * [self.dice.random() for _ in range(len(arms))]


class IgnoresEligibility:
    def choose(self, arms):
        return int(arms.chosen.argmin())


class IgnoresRunsInFlight:
    def choose(self, arms):
        return min(arms.eligible, key=lambda arm: arms.mean[arm])


class DividesByACost(bandits.IndexPolicy):
    def index(self, arms):
        return arms.mean * (1 / float(arms.mean.max()))


class NeverLetsARunEnd(bandits.Thompson):
    def choose(self, arms):
        arm = super().choose(arms)
        return bandits.Pick(arm, cap=1e-9) if arms.may_cap else arm


@pytest.mark.parametrize(
    ("policy", "check"),
    [
        (Maximises, "favours the cheapest"),
        (CountsInSeconds, "chooses alike in any unit"),
        (UsesItsOwnDice, "repeats its choices from a seed"),
        (IgnoresEligibility, "chooses only eligible arms"),
        (IgnoresRunsInFlight, "covers different variants"),
        (DividesByACost, "copes with costs of zero: ZeroDivisionError"),
        (NeverLetsARunEnd, "ends every replication"),
    ],
)
def test_a_faulty_policy_is_told_which_check_it_fails(policy, check):
    with pytest.raises(AssertionError, match=check):
        ar.check_policy(policy())
