from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptive_runtime.policies.performance._elimination import Limits, elimination, is_settled


@pytest.fixture
def place(play):
    def run(times, compiling=None, **limits):
        def seconds_of(trial):
            time = times[trial.variant]
            return time(trial.replication) if callable(time) else time

        placings, runs = play(elimination("p", list(times), Limits(**limits)), seconds_of, compiling)
        return {placing.variant: placing for placing in placings}, runs

    return run


def test_common_seeds_tell_variants_apart_that_the_seeds_own_spread_would_hide(place):
    effect = np.random.default_rng(1).lognormal(0, 1.5, 30)
    times = {
        name: lambda i, m=m: m * effect[i] / 100
        for name, m in {"a": 4, "b": 1.3, "c": 1, "d": 2, "e": 9}.items()
    }

    placings, runs = place(times)

    assert list(placings) == ["c", "b", "d", "a", "e"]
    assert placings["b"].ratio == pytest.approx(1.3)
    assert sum(run.seconds for run in runs) < 0.2 * sum(time(i) for time in times.values() for i in range(30))


def test_close_rivals_are_replicated_and_clear_losers_are_not(place):
    noise = np.random.default_rng(2).lognormal(0, 0.3, (2, 30))

    placings, _ = place({"a": lambda i: noise[0, i], "b": lambda i: noise[1, i], "slow": 9.0})

    assert placings["a"].replications == placings["b"].replications > 15
    assert placings["slow"].replications <= 3


def test_one_disturbed_run_does_not_lose_a_variant_the_problem(place):
    placings, _ = place({"steady": 0.01, "disturbed": lambda i: 0.005 if i else 0.09, "slow": 0.1})

    assert next(iter(placings)) == "disturbed"


def test_without_adaptation_every_variant_gets_every_replication(place):
    _, runs = place({"a": 1.0, "b": 90.0}, replications=7, adaptive=False)

    assert Counter((run.variant, run.status) for run in runs) == {("a", "ok"): 7, ("b", "ok"): 7}


def test_a_hopeless_run_is_stopped_and_labelled_a_lower_bound(place):
    placings, runs = place({"quick": 0.1, "hangs": 1e9})

    assert max(run.seconds for run in runs) == 10
    assert (placings["hangs"].lower_bound, placings["hangs"].finished) == (True, 0)


def test_a_variant_that_compiles_first_still_wins(place):
    placings, _ = place({"plain": 0.02, "compiled": 0.01}, compiling={"compiled": 5.0})

    assert next(iter(placings.values())).mean == pytest.approx(0.01)


def test_a_loser_comes_back_when_the_leader_fails(place):
    placings, _ = place({"fragile": lambda i: None if i == 1 else 0.01, "steady": 1.0})

    assert list(placings) == ["steady", "fragile"]
    assert placings["fragile"].error == "boom"


@pytest.mark.parametrize("bad", [0, 1])
def test_a_seed_on_which_all_fail_is_skipped(place, bad):
    placings, _ = place(
        {n: lambda i, m=m: None if i == bad else m for n, m in {"slow": 9.0, "quick": 0.01}.items()}
    )

    assert [(name, placing.error) for name, placing in placings.items()] == [("quick", ""), ("slow", "")]


@pytest.mark.parametrize("time", [None, 99.0])
def test_a_problem_that_nothing_finishes_is_given_up_after_three_seeds(place, time):
    placings, runs = place({"a": time, "b": time}, timeout=5)

    assert len(runs) == 6
    assert not any(placing.finished for placing in placings.values())


@given(
    st.lists(
        st.lists(st.sampled_from([None, 0.0, 0.1, 1.0, 20.0, 500.0]), min_size=5, max_size=5),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([None, 0.5, 100.0]),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_any_mix_of_failures_timeouts_and_zeros_ends_with_every_variant_placed(times, timeout, adaptive):
    from adaptive_runtime._types.run import Run

    plan = elimination("p", list("abcd")[: len(times)], Limits(5, timeout=timeout, adaptive=adaptive))

    def run(trial):
        needed = times["abcd".index(trial.variant)][trial.replication]
        status = "error" if needed is None else "timeout" if trial.cap and needed > trial.cap else "ok"
        return Run("p", trial.variant, 1, trial.cap if status == "timeout" else needed or 0.0, status)

    def finish():
        trials = next(plan)
        for _ in range(100):
            trials = plan.send([run(trial) for trial in trials])

    with pytest.raises(StopIteration) as end:
        finish()
    assert len(end.value.value) == len(times)


@pytest.mark.parametrize("rare", [0.1, None], ids=["slow", "failed"])
def test_a_leader_must_earn_its_place_on_seeds_that_its_rivals_never_ran(place, rare):
    placings, _ = place({"spiky": lambda i: rare if i % 7 == 6 else 0.001, "steady": 0.004})

    assert next(iter(placings)) == "steady"


def test_a_cheap_leader_runs_on_every_seed_and_its_rival_on_two(place):
    placings, _ = place({"quick": 0.01, "slow": 1.0})

    assert [placing.replications for placing in placings.values()] == [30, 2]


@pytest.mark.parametrize(("replications", "settled"), [(3, False), (10, True)])
def test_a_verdict_on_few_seeds_is_not_settled(place, replications, settled):
    placings, _ = place({"quick": 0.01, "slow": 1.0}, replications=replications)

    assert is_settled(list(placings.values())) == settled
