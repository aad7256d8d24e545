import math

import pytest

import adaptive_runtime as ar
from adaptive_runtime.policies.performance._calibration import Goal, calibration, most_varied_first

GOAL = Goal(seconds=2.0, low=1.0, high=math.inf, tolerance=0.1)


@pytest.mark.parametrize(
    ("wall", "most_steps"),
    [
        (lambda t: 0.05 * t, 2),
        (lambda t: 1.5 + 1e-3 * t, 4),
        (lambda t: 1e-7 * t, 5),
        (lambda t: 1e-3 * t**2, 6),
        (lambda t: 0.01 * math.exp(min(t / 5, 500)), 9),
        (lambda t: 0.1 * math.sqrt(t), 5),
    ],
    ids=["proportional", "start-up", "tiny", "quadratic", "explosive", "slowing"],
)
def test_the_wanted_time_is_reached_in_a_few_steps(play, wall, most_steps):
    found, _ = play(calibration("p", ["a"], 3, GOAL), lambda trial: wall(trial.end_time))

    assert wall(found.best.end_time) == pytest.approx(2.0, rel=0.1)
    assert len(found.steps) <= most_steps


def test_the_mean_is_over_the_sample_and_a_failing_variant_gives_way(play):
    rates = {"broken": None, "a": 0.01, "b": 0.03, "unused": 5.0}

    found, runs = play(
        calibration("p", list(rates), 2, GOAL), lambda t: rates[t.variant] and rates[t.variant] * t.end_time
    )

    assert (found.best.end_time, found.errors) == (100, {"broken": "boom"})
    assert [run.variant for run in runs] == ["broken", "a", "b", "a", "b"]


def test_a_compiling_first_call_is_not_taken_for_the_wanted_time(play):
    found, _ = play(calibration("p", ["a"], 1, GOAL), lambda t: 0.04 * t.end_time, compiling={"a": 2.0})

    assert found.best.end_time == 50


def test_one_bad_seed_blames_no_variant(play):
    found, _ = play(
        calibration("p", ["a", "b"], 2, GOAL), lambda t: t.end_time / 10 if t.replication else None
    )

    assert (found.best.end_time, found.errors) == (20, {})


@pytest.mark.parametrize(("rate", "end_time"), [(5.0, 1), (0.001, 30)])
def test_the_search_stays_within_its_bounds(play, rate, end_time):
    found, _ = play(calibration("p", ["a"], 1, Goal(2.0, 1, 30)), lambda trial: rate * trial.end_time)

    assert found.best.end_time == found.steps[-1].end_time == end_time


def test_the_sample_shows_as_many_options_as_it_can():
    variants = ar.grid(method=["a", "b"], queue=["x", "y"])

    assert most_varied_first(variants, 2)[:2] == ["method=a,queue=x", "method=b,queue=y"]


def test_it_steps_back_from_an_end_time_at_which_every_variant_fails(play):
    found, _ = play(
        calibration("p", ["a"], 3, GOAL), lambda t: None if t.end_time > 30 else 5e-3 * t.end_time**2
    )

    assert (GOAL.is_met_by(found.best), found.errors) == (True, {})


def test_failures_that_put_the_wanted_time_out_of_reach_are_named(play):
    found, _ = play(
        calibration("p", ["a"], 3, GOAL), lambda t: None if t.end_time > 30 else 1e-3 * t.end_time
    )

    assert 25 < found.best.end_time <= 30 < found.ceiling
    assert found.errors == {"a": "boom"}
