"""river's bandits, plugged in as policies so that they meet the same draws."""

from river import bandit, proba


class _Learner:
    def __init__(self, arms):
        self.bandit, self.next_order = None, 0


class River:
    def __init__(self, name, make):
        self.name, self.make = name, make

    def __repr__(self):
        return self.name

    def choose(self, arms):
        learner = arms.cached(_Learner)
        if learner.bandit is None:
            learner.bandit = self.make(int(arms.rng.integers(2**31)))
        for arm, seen in arms.since(learner.next_order):
            learner.bandit.update(arm, -seen.cost)
            learner.next_order = seen.order + 1
        return learner.bandit.pull(list(arms.eligible))


RIVER = [
    River("river: greedy after one try of each", lambda seed: bandit.EpsilonGreedy(0, burn_in=1, seed=seed)),
    River("river: Thompson (Gaussian)", lambda seed: bandit.ThompsonSampling(proba.Gaussian(), 2, seed)),
]
