import itertools
import random

import numpy as np
import pytest
from scipy.optimize import minimize

from adaptive_runtime.policies.portfolios._frontier import efficient_mixes
from adaptive_runtime.policies.portfolios._genetic import mutated, recombined
from adaptive_runtime.policies.portfolios._objective import Objective
from adaptive_runtime.policies.portfolios._search import SEARCHES


@pytest.mark.parametrize("method", ["exhaustive", "genetic"])
@pytest.mark.parametrize("aversion", [0, 0.3, 1])
def test_a_search_finds_the_optimum_of_equation_7_6(method, aversion):
    costs = np.random.default_rng(4).lognormal(size=(12, 15))

    def fitness(members):
        chosen = costs[list(members)]
        return (1 - aversion) * chosen.min(axis=0).mean() + aversion * chosen.mean()

    found = SEARCHES[method](Objective(costs, aversion), range(2, 5), 1)

    portfolios = [members for size in (2, 3, 4) for members in itertools.combinations(range(12), size)]
    assert found == min(portfolios, key=fitness)


def test_breeding_keeps_members_distinct_and_sizes_within_bounds():
    rng, sizes = random.Random(1), range(2, 7)
    for _ in range(500):
        mother, father = (tuple(sorted(rng.sample(range(6), rng.choice(sizes)))) for _ in range(2))

        children = recombined(mother, father, rng)

        assert sorted(children[0] + children[1]) == sorted(mother + father)
        for child in (*children, mutated(mother, 6, sizes, rng)):
            assert len(set(child)) == len(child) in sizes


def test_each_point_of_the_frontier_has_the_least_variance_for_its_mean():
    costs = np.random.default_rng(2).normal([10, 11, 12, 13], [4, 3, 2, 1], (40, 4))
    means, covariance = costs.mean(axis=0), np.cov(costs.T, bias=True)

    mixes = efficient_mixes(costs, 5)

    assert mixes[0].tolist() == [1, 0, 0, 0]
    assert (np.diff([mix @ covariance @ mix for mix in mixes]) < 0).all()
    for mix in mixes[1:]:
        fixed = {"type": "eq", "fun": lambda w, mean=means @ mix: [w.sum() - 1, means @ w - mean]}
        least = minimize(lambda w: w @ covariance @ w, [0.25] * 4, bounds=[(0, 1)] * 4, constraints=fixed)
        assert mix @ covariance @ mix == pytest.approx(least.fun, rel=1e-4)
