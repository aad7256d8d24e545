import math
from types import SimpleNamespace

import numpy as np
import pytest

from adaptive_runtime import InputError, check_allocator
from adaptive_runtime.policies import allocators
from adaptive_runtime.policies.allocators import Experience, RaceState, Slice
from adaptive_runtime.policies.allocators._catalogue import ALLOCATORS, as_allocator
from adaptive_runtime.policies.allocators._protocol import fill_cores
from adaptive_runtime.policies.allocators._restarts import restart_cutoff
from adaptive_runtime.policies.survival import kaplan_meier


def race_after(times, cutoff=math.inf, **state):
    """A race at its start, after runs of these times that were stopped at `cutoff`."""
    times = np.array(times, float)
    rows, size = times.shape
    past = Experience(
        np.minimum(times, cutoff), times < cutoff, np.zeros((rows, 0)), np.ones(rows), np.zeros(rows, bool)
    )
    fresh = {"spent": np.zeros(size), "alive": np.ones(size, bool), "forecasts": np.full(size, np.nan)}
    return RaceState(tuple("abcd"[:size]), past, np.zeros(0), **fresh | {"resolution": 0.01} | state)


def shares(allocator, race):
    return fill_cores(next(as_allocator(allocator).slices(race)).shares, race.alive, race.cores)


# One variant is quick but solves only 60% of the problems, and the other solves all of them slowly.
HARE_AND_TORTOISE = [[1, 50]] * 120 + [[999, 50]] * 80


@pytest.mark.parametrize("name", ALLOCATORS.built_in)
def test_every_allocator_conforms(name):
    check_allocator("fixed:a=3,b=1" if name == "fixed" else name)


def test_every_allocator_class_has_a_name():
    classes = {
        getattr(allocators, name) for name in allocators.__all__ if name[0].isupper() and name[1].islower()
    }

    assert {c for c in classes if hasattr(c, "slices")} == {
        *(made for name, made in ALLOCATORS.built_in.items() if name != "fixed"),
        allocators.FixedShares,
        allocators.Allocator,
    }


@pytest.mark.parametrize(
    ("one_slice", "complaint"),
    [
        (lambda race: None, "must yield a Slice"),
        (lambda race: Slice(np.ones(3)), "3 shares for 4"),
        (lambda race: Slice(np.full(4, np.nan)), "gave the shares"),
        (lambda race: Slice(np.ones(4), 0), "slice of 0"),
        (lambda race: Slice(np.random.default_rng().random(4)), "second time"),
        (lambda race: Slice(1 + race.spent * np.arange(4), race.beat), "unit of time"),
        (lambda race: (race.spent.fill(1), Slice(np.ones(4)))[1], "changed the race"),
    ],
)
def test_the_conformance_suite_catches_a_broken_allocator(one_slice, complaint):
    class Broken:
        def slices(self, race):
            while True:
                yield one_slice(race)

    with pytest.raises(AssertionError, match=complaint):
        check_allocator(Broken())


def test_what_exceeds_one_core_is_passed_on():
    parts = fill_cores(np.array([90.0, 6, 2, 2]), np.array([True, True, True, False]), cores=2)

    assert parts == pytest.approx([1, 0.75, 0.25, 0])


def test_a_portfolio_gives_its_shares():
    portfolio = SimpleNamespace(shares={"a": 3, "c": 1})

    assert shares(portfolio, race_after([[1, 1, 1]])) == pytest.approx([0.75, 0, 0.25])


def test_intra_problem_aota_halves_the_share_with_each_rank():
    race = race_after([[1, 1, 1]], forecasts=np.array([30.0, 10, 20]))

    assert shares("aota-intra", race) == pytest.approx(np.array([1, 4, 2]) / 7)


@pytest.mark.parametrize(("solved", "expected"), [(0, 1 / 2), (10, 7 / 12), (90, 0.65)])
def test_inter_problem_aota_moves_from_equal_shares_to_ranks(solved, expected):
    race = race_after(np.tile([1, 5], (solved, 1)))

    assert shares("aota-inter", race)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("allocator", "favourite"),
    [("quantile:q=0.5", 0), ("quantile:q=0.9", 1), ("contract:deadline=2", 0), ("contract:deadline=51", 1)],
)
def test_the_aim_decides_between_a_quick_variant_and_a_sure_one(allocator, favourite):
    assert shares(allocator, race_after(HARE_AND_TORTOISE, cutoff=100))[favourite] > 0.75


def test_expected_time_gives_the_quick_variant_a_small_share():
    # The mean is 0.6 / s + 0.4 * 50 / (1 - s), which is least at s = 0.148.
    assert shares("expected-time", race_after(HARE_AND_TORTOISE, cutoff=100))[0] == pytest.approx(
        0.148, abs=0.1
    )


@pytest.mark.parametrize("allocator", ["expected-time", "quantile", "gambleta", "auto"])
def test_shares_are_recomputed_from_the_time_already_spent(allocator):
    race = race_after(HARE_AND_TORTOISE, cutoff=100, spent=np.array([8.0, 0]), elapsed=8.0)

    assert shares(allocator, race)[1] > 0.8


def test_gambleta_trusts_experts_that_back_winners_and_keeps_its_safety_net():
    trust = allocators.GambleTa(safety=0.1).trust(race_after([[1, 9, 9, 9]] * 60))

    assert 0.1 <= trust[-1] < 0.15
    assert trust.sum() == pytest.approx(1)


def test_restarts_pay_only_under_a_heavy_tail():
    heavy = kaplan_meier([1, 1.1, 1.2, 1.3, 1.4, 500, 600, 700, 800, 900])
    light = kaplan_meier(np.linspace(9, 11, 10))

    assert 1.4 <= restart_cutoff(heavy) < 2
    assert restart_cutoff(heavy, failures=10) == 4 * restart_cutoff(heavy)
    assert restart_cutoff(light) == math.inf


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("unifrom", "Did you mean 'uniform'"),
        ("quantile:q=2", "below 1"),
        ("quantile:p=0.5", "Unknown quantile parameter"),
        ("quantile:q", "NAME=VALUE"),
        ("fixed", "share above zero"),
        ({"a": -1}, "zero or more"),
        (allocators.Uniform, "Give a name"),
    ],
)
def test_a_bad_allocator_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        as_allocator(given)
