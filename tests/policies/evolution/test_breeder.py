from collections import Counter

import numpy as np
import pytest

from adaptive_runtime import InputError
from adaptive_runtime.policies.evolution import Breeder
from adaptive_runtime.policies.search import Space

TELLTALE = Breeder(lambda rng: "random", lambda parent, rng: "mutate", lambda one, other, rng: "crossover")


def bred(make, times=2000):
    rng = np.random.default_rng(1)
    return [make(rng) for _ in range(times)]


@pytest.mark.parametrize(("size", "at_random"), [(1, 0.99), (65, 0.1)])
def test_operators_are_mixed_as_in_the_paper(size, at_random):
    used = Counter(bred(lambda rng: TELLTALE(range(size), rng)))

    assert used["random"] / 2000 == pytest.approx(at_random, abs=0.03)
    assert used["mutate"] / 2000 == pytest.approx(0.8 * (1 - at_random), abs=0.03)


def test_better_heuristics_are_parents_more_often():
    parents = Counter(bred(lambda rng: Breeder(mutate=lambda parent, _: parent)(range(65), rng)))

    assert parents[0] > parents[3] > parents[10] > 0


def test_a_mutation_of_a_number_is_mostly_a_small_step():
    breeder = Breeder.over({"x": range(11)})

    steps = Counter(abs(mutant["x"] - 5) for mutant in bred(lambda rng: breeder.mutate({"x": 5}, rng), 300))

    assert steps[1] > 150 > steps[2] > steps[0] == 0


def test_a_child_has_each_value_from_a_parent():
    breeder = Breeder.over({"x": range(9), "y": ["a", "b", "c"]})

    children = bred(lambda rng: breeder.crossover({"x": 1, "y": "a"}, {"x": 7, "y": "c"}, rng), 50)

    assert {(child["x"], child["y"]) for child in children} == {(1, "a"), (1, "c"), (7, "a"), (7, "c")}


def test_children_keep_to_the_space_whatever_their_parents():
    breeder = Breeder.over(Space({"x": range(5), "y": range(5)}, "x < y"))

    children = bred(lambda rng: breeder([None, {"x": 99}, "other"] * 20, rng), 100)

    assert all(0 <= child["x"] < child["y"] < 5 for child in children)


def test_a_breeder_that_can_only_recombine_is_refused():
    with pytest.raises(InputError, match="Give it random, mutate or both"):
        Breeder(crossover=lambda one, other, rng: one)
