import dataclasses
import json
import time

import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies


def table(means, seed, *, problems=("p",), seeds=range(1, 21), noise=0.03, cutoff=np.inf, **fields):
    rng, runs = np.random.default_rng(seed), []
    for problem in problems:
        for variant, mean in means.items():
            for number in seeds:
                seconds = mean * (1 + number % 5) * rng.lognormal(0, noise)
                status = "ok" if seconds < cutoff else "timeout"
                runs.append(ar.Run(problem, variant, number, min(seconds, cutoff), status, **fields))
    return runs


def verdicts(comparison):
    return {change.variant: change.verdict for change in comparison.changes}


def write(path, runs):
    rows = (f"{r.problem},{r.variant},{r.seed},{r.seconds},{r.status}\n" for r in runs)
    path.write_text("problem,variant,seed,seconds,status\n" + "".join(rows))
    return path


def test_each_variant_gets_its_verdict_and_an_interval_around_the_truth():
    comparison = studies.compare(table({"a": 1, "b": 2, "c": 3}, 1), table({"a": 1.1, "b": 2, "c": 0.5}, 2))

    assert verdicts(comparison) == {"a": "slower", "b": "unchanged", "c": "faster"}
    assert comparison.regressed
    assert comparison.changes[0].low < 1.1 < comparison.changes[0].high
    assert comparison.peak == pytest.approx(0.5, rel=0.05)


def test_false_alarms_stay_within_alpha_over_many_variants_and_problems():
    means, options = dict.fromkeys("abcd", 1.0), {"problems": "pq", "seeds": range(8), "noise": 0.3}

    alarms = [
        studies.compare(table(means, n, **options), table(means, n + 999, **options)) for n in range(150)
    ]

    assert sum(comparison.regressed for comparison in alarms) <= 0.05 * 150


def test_a_certain_but_trifling_slow_down_is_no_regression():
    assert not studies.compare(table({"a": 1}, 1, noise=0), table({"a": 1.01}, 1, noise=0)).regressed


def test_a_slow_down_on_one_problem_among_many_is_found():
    before = table({"a": 1}, 1, problems="pqrstuvwxy")
    after = table({"a": 1}, 2, problems="qrstuvwxy") + table({"a": 1.15}, 3)

    [change] = studies.compare(before, after).changes

    assert change.verdict == "slower"
    assert "on p," in change.remark


def test_problems_with_one_run_each_stand_in_for_replications():
    options = {"problems": [f"instance {n}" for n in range(40)], "seeds": [1]}

    assert studies.compare(table({"a": 1}, 1, **options), table({"a": 1.1}, 2, **options)).regressed


def test_a_longer_cut_off_is_not_a_slow_down_but_new_timeouts_are():
    before = table({"a": 1}, 1, cutoff=2.5)

    assert verdicts(studies.compare(before, table({"a": 1}, 2))) == {"a": "unclear"}
    [change] = studies.compare(before, table({"a": 9}, 2, cutoff=2.5)).changes
    assert (change.verdict, change.censored) == ("slower", True)


def test_a_variant_that_now_fails_at_once_is_broken_and_not_faster():
    after = [dataclasses.replace(run, status="error", error="KeyError: 3") for run in table({"a": 0.01}, 2)]

    [change] = studies.compare(table({"a": 1}, 1), after).changes

    assert (change.verdict, change.remark) == ("broken", "it now fails on p: KeyError: 3")


def test_one_table_is_compared_by_its_versions():
    runs = [run for n, mean in enumerate([1, 2, 2]) for run in table({"a": mean}, n, version=str(n))]

    assert not studies.compare(runs).regressed
    assert studies.compare(runs, versions=("0", "2")).regressed


def test_what_ran_on_one_side_only_is_named():
    comparison = studies.compare(table({"a": 1, "gone": 1}, 1), table({"a": 1}, 2))

    assert comparison.notes == ["Not compared, since it ran only before the change: gone on p."]


@pytest.mark.parametrize(
    ("after", "options", "message"),
    [
        (table({"b": 1}, 1), {}, "No variant ran on the same problem"),
        (table({"a": 1}, 1, seeds=[1]), {}, "needs 3 timed runs"),
        (None, {}, "has two versions"),
        (table({"a": 1}, 1), {"variants": ["A"]}, "Did you mean 'a'"),
        (None, {"versions": ("1", "2")}, "Unknown version '1'"),
        (table({"a": 1}, 1), {"alpha": 0.95}, "risk of a false alarm"),
    ],
)
def test_too_little_to_compare_is_an_error_and_never_a_pass(after, options, message):
    with pytest.raises(ar.InputError, match=message):
        studies.compare(table({"a": 1}, 1), after, **options)


def sleeping(seconds):
    return lambda problem, seed: time.sleep(seconds)


def test_a_live_comparison_leaves_both_versions_in_the_history(tmp_path):
    live = studies.compare_live(sleeping(0), sleeping(0.03), workers=0, history=tmp_path, seed=1)

    assert verdicts(live) == verdicts(studies.compare(tmp_path)) == {"simulator": "slower"}


def test_the_command_exits_with_one_only_on_a_regression(cli, tmp_path):
    old, same, slow = (write(tmp_path / f"{n}.csv", table({"a": m}, n)) for n, m in enumerate([1, 1, 1.1]))

    assert cli("compare", old, same, "--json").json["regressed"] is False
    failed = cli("compare", old, slow, "--output", tmp_path / "change.html")
    assert (failed.code, failed.out.splitlines()[0]) == (1, "Regression in a.")
    assert "<svg" in (tmp_path / "change.html").read_text()


def test_the_command_compares_programs_live(cli):
    printed = cli("compare", "--before", "nap=true", "--after", "nap=sleep 0.1", "--replications", 40)

    assert (printed.code, printed.out.splitlines()[0]) == (1, "Regression in nap.")


def steady(seed, hangs=lambda number: False, cutoff=60, factor=1):
    rng = np.random.default_rng(seed)
    return [
        ar.Run("p", "a", n, *((cutoff, "timeout") if hangs(n) else (factor * rng.lognormal(0, 0.02), "ok")))
        for n in range(1, 101)
    ]


@pytest.mark.parametrize(("every", "verdict"), [(7, "slower"), (11, "slower"), (50, "unclear")])
def test_new_timeouts_are_tested_like_new_errors_and_are_never_unchanged(every, verdict):
    [change] = studies.compare(steady(1), steady(2, lambda n: n % every == 0)).changes

    assert change.verdict == verdict
    assert change.remark == f"{100 // every} of 100 runs reach the timeout, and 0 of 100 did before"


def test_a_few_timeouts_that_were_there_before_change_nothing():
    before, after = (steady(seed, lambda n: n % 20 == 0) for seed in (1, 2))

    assert verdicts(studies.compare(before, after)) == {"a": "unchanged"}


def test_more_runs_of_a_problem_that_always_timed_out_are_no_rise_in_timeouts():
    hard = [ar.Run("hard", "a", n, 60, "timeout") for n in range(60)]

    assert not studies.compare(steady(1) + hard[:3], steady(2) + hard).regressed


@pytest.mark.parametrize("cutoff", [0.5, 0.97, 1.0, 1.02])
def test_one_early_timeout_hides_no_slow_down(cutoff):
    assert studies.compare(steady(1, lambda n: n == 1, cutoff), steady(2, factor=3)).regressed


def test_capped_runs_are_no_fair_times():
    lucky = table({"a": 0.1}, 3, seeds=range(100, 160), capped=True)

    comparison = studies.compare(table({"a": 1}, 1) + lucky, table({"a": 1}, 2))

    assert verdicts(comparison) == {"a": "unchanged"}
    assert comparison.peak == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"capped": True}, "40 were probes, raced or capped"),
        ({"cutoff": 0.1}, "40 reached the shortest timeout"),
    ],
)
def test_the_true_obstacle_to_a_verdict_is_named(fields, cause):
    with pytest.raises(ar.InputError, match=cause):
        studies.compare(table({"a": 1}, 1, **fields), table({"a": 1}, 2, **fields))


def napping(seconds):
    return lambda problem, seed: time.sleep(seconds)


def test_stored_times_are_declared_and_a_change_to_one_side_renews_both(tmp_path):
    stored = {"history": tmp_path, "experiment": "ci", "workers": 0, "replications": 3}
    first = studies.compare_live(napping(0), napping(0), **stored)

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="Nothing was timed"):
        again = studies.compare_live(napping(0), napping(0), **stored)
    changed = studies.compare_live(napping(0), napping(0.01), **stored)

    assert (first.reused, changed.reused) == (0, 0)
    assert f"not timed again: {again.reused} runs" in str(again)


def test_a_rebuilt_program_is_timed_again(cli, tmp_path):
    def reused(source):
        (tmp_path / "new").write_text(source)
        sides = ("--before", "a=true", "--after", f"a=sh {tmp_path / 'new'}", "--replications", 3)
        printed = cli("compare", *sides, "--history", tmp_path / "runs", "--experiment", "ci", "--json")
        return json.loads(printed.out)["reused"]

    assert [reused(source) > 0 for source in ("true", "true", "sleep 0")] == [False, True, False]
