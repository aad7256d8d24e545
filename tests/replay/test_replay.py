from pathlib import Path

import pytest

import adaptive_runtime as ar
from adaptive_runtime.policies import bandits

TRACES = Path(__file__).parents[2] / "benchmarks" / "traces"


class Always:
    def __init__(self, name):
        self.name = name

    def choose(self, arms):
        return next((arm for arm in arms.eligible if arms.variants[arm].name == self.name), arms.eligible[0])


def runs(problem="p", **seconds):
    return [ar.Run(problem, variant, 1, cost) for variant, cost in seconds.items()]


def overhead(table, policy, **settings):
    return ar.replay(table, policy, **{"replications": 10, "repeats": 2} | settings).policies[0].overhead


def test_overhead_is_the_time_beyond_the_best_variant():
    # One run of each and eight more of the best take 12 s, where the best alone takes 10.
    assert overhead(runs(a=1, b=3), "intestim") == pytest.approx(0.2)


def test_problems_are_combined_by_the_geometric_mean():
    [result] = ar.replay(runs("p", a=1, b=2) + runs("q", a=10, b=80), Always("b"), replications=5).policies

    assert result.by_problem == pytest.approx({"p": 1, "q": 7})
    assert result.overhead == pytest.approx(3)


def test_feedback_reaches_a_policy_only_when_a_run_would_have_ended():
    # Four workers start a, b, a, b before any has ended.
    assert overhead(runs(a=1, b=3), "intestim", workers=4) == pytest.approx(0.4)
    assert overhead(runs(a=1, b=3), "intestim", workers=1_000) == pytest.approx(1.0)


def test_a_failure_costs_its_time_and_the_replication_is_done_again():
    table = [ar.Run("p", "broken", 1, 0.5, "error"), *runs(a=1)]

    assert overhead(table, Always("broken")) == pytest.approx(0.05)


def test_a_timeout_counts_at_its_cut_off_and_a_setup_once_for_each_worker():
    table = [ar.Run("p", "b", 1, 2.0, "timeout", setup_seconds=5), *runs(a=1)]

    assert overhead(table, Always("b"), workers=2) == pytest.approx(2.0)


def test_a_probe_costs_its_cap_and_completes_nothing():
    class ProbesOnce:
        def choose(self, arms):
            return 0 if arms.received else bandits.Pick(1, probe=True, cap=2.0)

    assert overhead(runs(a=1, b=50), ProbesOnce(), probes=True) == pytest.approx(0.2)


def test_a_gap_is_never_a_run_of_no_time():
    result = ar.replay(runs("p", a=1, b=2) + runs("q", b=5), "random", replications=20)

    assert result.best_variants == {"p": "a", "q": "b"}
    assert result["random"].by_problem["q"] == pytest.approx(0)


def test_what_cannot_be_replayed_is_left_out_with_a_note():
    stopped_early = ar.Run("p", "b", 1, 0.1, "timeout", probe=True)
    result = ar.replay([*runs(a=1), stopped_early, *runs("instant", a=0)], "auto", replications=5)

    assert result.best_variants == {"p": "a"}
    assert "1 run: probes" in str(result)
    assert "'instant'" in str(result)


def test_a_capped_run_is_never_drawn_and_the_variant_that_goes_missing_is_named():
    table = [*runs(a=1), ar.Run("p", "b", 1, 0.1, "timeout", capped=True)]

    result = ar.replay(table, "random", replications=5)

    assert (result.best_variants, result["random"].overhead) == ({"p": "a"}, 0)
    assert "all their runs were left out: b" in str(result)
    assert {variant for _, variant, _ in ar.replay_races(table, "uniform").slices} == {"a"}


def test_a_best_variant_that_never_finished_is_pointed_out():
    result = ar.replay([*runs(b=3), ar.Run("p", "a", 1, 1.0, "timeout")], "random", replications=5)

    assert "the best variant never finished" in str(result)


def test_the_interval_covers_the_true_overhead():
    table = runs("p", a=1, b=3) + runs("q", a=1, b=3)
    results = [ar.replay(table, "random", replications=10, repeats=6, seed=s)["random"] for s in range(60)]

    assert sum(result.low < 1 < result.high for result in results) >= 52
    assert max(result.high - result.low for result in results) < 0.8


def test_options_are_read_from_names_that_a_grid_gave():
    costs = {f"a={a},b={b}": (1 + a) * (1 + b) for a in range(5) for b in range(5)}
    nameless = {f"v{number}": cost for number, cost in enumerate(costs.values())}
    related, unrelated = (overhead(runs(**c), "auto", replications=60, repeats=6) for c in (costs, nameless))

    assert related < 0.7 * unrelated


def test_auto_beats_intestim_on_recorded_runs_and_gains_from_probes_and_a_history():
    table = ar.read_table(TRACES / "sat.runs.csv", TRACES / "sat.features.csv")
    plain = ar.replay(table, ["intestim", "auto"], repeats=6)

    assert plain["auto"].overhead < plain["intestim"].overhead
    table = ar.read_table(TRACES / "ssa.runs.csv", TRACES / "ssa.features.csv")
    alone = overhead(table, "auto", replications=50)
    assert overhead(table, "auto", replications=50, probes=True) < alone / 2
    assert overhead(table, "auto", replications=50, warm_start=True) < alone / 2


def test_two_objects_of_one_class_are_kept_apart():
    result = ar.replay(runs(a=1, b=2), [Always("b"), Always("a")], replications=5, repeats=1)

    assert [(policy.overhead, policy.low) for policy in result.policies] == [(0, None), (1, None)]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ([ar.Run("p", "a", 1, 1.0, "error")], {}, "no problem to replay"),
        (runs(a=1), {"replications": 0}, "replications is 0"),
        (runs(a=1), {"replications": 10**9}, "the limit is 100,000,000"),
        (runs(a=1), {"policy": []}, "no policies"),
    ],
)
def test_bad_input_is_refused_before_any_work(table, settings, message):
    with pytest.raises(ar.InputError, match=message):
        ar.replay(table, **settings)
