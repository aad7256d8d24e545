import itertools

import numpy as np
import pytest
from scipy import stats

from adaptive_runtime.policies.performance._change import Criteria
from adaptive_runtime.policies.performance._duel import duel, looks
from adaptive_runtime.policies.performance._shift import Shift, between, centre, combined, difference

LIMITS = {"replications": 80, "timeout": None, "seed": 1}


def test_unpaired_samples_shift_by_the_median_of_all_differences():
    assert between([2.5, 4, 9], [1, 2, 3.25]).value == 2  # of -0.75, 0.5, 0.75, 1.5, 2, 3, 5.75, 7 and 8


def test_the_interval_for_unpaired_samples_covers_the_shift():
    pairs = np.random.default_rng(1).exponential(size=(1_000, 2, 15))

    intervals = [between(after + 1, before).interval(0.025) for after, before in pairs]

    assert 0.93 < np.mean([low < 1 < high for low, high in intervals]) < 0.99


def test_the_interval_for_two_samples_is_yuens():
    before, after = np.random.default_rng(1).standard_t(3, (2, 25))

    expected = stats.ttest_ind(after, before, equal_var=False, trim=0.1).confidence_interval(0.95)

    assert difference(centre(after), centre(before)).interval(0.025) == pytest.approx(expected)


def test_precise_problems_count_for_more_only_while_the_problems_agree():
    assert combined([Shift(0.0, 1e-4, 99), Shift(0.1, 1e-1, 99)]).value < 0.002
    assert combined([Shift(0.0, 1e-4, 99), Shift(1.0, 1e-2, 99)]).value == pytest.approx(0.5, abs=0.01)


def test_each_look_doubles_the_replications():
    assert (looks(3), looks(10), looks(50)) == ([3], [10], [10, 20, 40, 50])


def test_a_steadily_slowing_machine_is_not_taken_for_a_regression(play):
    load = (1.02**step for step in itertools.count())

    change, _ = play(duel("v", ("old", "new"), ["p"], Criteria(), **LIMITS), lambda _: next(load))

    assert (change.verdict, change.runs) == ("unchanged", 20)


def test_noisy_times_get_more_replications_until_a_slow_down_shows(play):
    rng = np.random.default_rng(1)

    change, runs = play(
        duel("v", ("old", "new"), ["p"], Criteria(), **LIMITS),
        lambda trial: rng.lognormal(0, 0.12) * (1.1 if trial.variant == "new" else 1),
    )

    assert change.verdict == "slower"
    assert change.low < 1.1 < change.high
    assert 20 < len(runs) <= 160
