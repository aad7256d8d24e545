import asyncio
import os
import random
import re
import statistics
import threading
import time
import warnings
from collections import Counter

import anyio
import numpy as np
import pytest

import adaptive_runtime as ar


def draw(problem, seed):
    return random.Random(seed).random()


def after(seconds, function=draw):
    def run(problem, seed):
        time.sleep(seconds)
        return function(problem, seed)

    return run


def crash(problem, seed):
    raise ValueError("out of order")


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ar.AdaptiveRuntimeWarning)
        return ar.replicate(*arguments, **options)


def test_most_replications_go_to_the_fastest_variant():
    report = ar.replicate(
        {"slow": after(0.3), "fast": after(0.002)}, None, replications=80, workers=2, seed=1
    )

    assert report.best == "fast"
    assert report.results == [draw(None, seed) for seed in report.seeds]
    assert Counter(run.variant for run in report.runs)["fast"] >= 70
    assert report.time_saved > 0


def test_seeds_depend_on_neither_workers_nor_policy_nor_probes():
    variants = {"a": draw, "b": after(0.001)}
    reports = [
        ar.replicate(variants, "sir", 30, seed=7, **options)
        for options in ({"workers": 0}, {"workers": 2, "probes": True}, {"workers": 1, "policy": "random"})
    ]

    assert reports[0].seeds == reports[1].seeds == reports[2].seeds
    assert len(set(reports[0].seeds)) == 30
    assert ar.replicate(variants, "sis", 30, seed=7, workers=0).seeds != reports[0].seeds


@pytest.mark.parametrize("workers", [0, 1])
def test_functions_coroutines_and_generators_are_all_variants(workers):
    async def coroutine(problem, seed):
        await asyncio.sleep(0)
        return draw(problem, seed)

    def generator(problem, seed):
        yield 0.5
        return draw(problem, seed)

    variants = {"function": draw, "coroutine": coroutine, "generator": generator}
    report = ar.replicate(variants, None, 30, workers=workers, seed=1, policy="random")

    assert {run.variant for run in report.runs} == set(variants)
    assert report.results == [draw(None, seed) for seed in report.seeds]


def test_a_grid_passes_its_options_and_a_problem_its_data():
    def simulate(data, seed, *, method, queue):
        return data, method, queue

    grid = ar.grid(simulate, method=["a", "b"], queue=[1, 2])
    report = ar.replicate(grid, ar.Problem("p", 42, {"size": 3}), 40, workers=1, seed=1, policy="random")

    assert set(report.results) == {(42, "a", 1), (42, "a", 2), (42, "b", 1), (42, "b", 2)}
    assert report.runs[0].features == {"size": 3}


def test_setup_happens_once_for_each_worker_and_problem_and_is_timed_apart():
    def build(problem):
        time.sleep(0.2)
        return os.getpid(), problem, os.urandom(8)

    variant = ar.Variant("compiled", lambda built, seed: built, setup=build)
    sweep = ar.replicate([variant], problems=["x", "y"], replications=20, workers=2)

    built = {result for results in sweep.results.values() for result in results}
    assert len(built) == len({result[:2] for result in built}) <= 4
    assert sum(run.setup_seconds >= 0.2 for run in sweep.runs) == len(built)
    assert statistics.median(run.seconds for run in sweep.runs if run.setup_seconds) < 0.2


def test_a_variant_that_fails_at_once_never_wins_and_its_replication_moves():
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="moved 1 replication.*out of order"):
        report = ar.replicate({"broken": crash, "slow": after(0.01)}, None, 30, workers=1, seed=1)

    assert (report.best, report.moved, report.count) == ("slow", 1, 30)
    assert report.results == [draw(None, seed) for seed in report.seeds]
    assert [s.variant for s in report.standings if s.quarantined] == ["broken"]


def test_when_all_fail_the_work_stops_with_each_cause():
    with pytest.raises(ar.AllVariantsFailedError) as raised:
        ar.replicate({"a": crash, "b": lambda problem, seed: 1 / 0}, "sir", 1_000, workers=2)

    assert "a: ValueError: out of order" in str(raised.value)
    assert "b: ZeroDivisionError" in str(raised.value)
    assert len(raised.value.partial.runs) < 100


def test_a_seed_that_fails_under_every_variant_blames_none():
    cursed = ar.replicate({"a": draw}, None, 20, workers=0, seed=1).seeds[0]

    def run(problem, seed):
        return crash(problem, seed) if seed == cursed else seed

    with pytest.warns(ar.AdaptiveRuntimeWarning, match=f"1 replication failed under every variant.*{cursed}"):
        report = ar.replicate({"a": run, "b": run}, None, 20, workers=2, seed=1)

    assert [done.seed for done in report.failed] == [cursed]
    assert report.results == [None, *report.seeds[1:]]
    assert [(s.errors, s.quarantined) for s in report.standings] == [(0, False), (0, False)]


def test_variants_that_fail_on_different_seeds_cover_for_each_other():
    def failing_on(remainder):
        return lambda problem, seed: crash(problem, seed) if seed % 2 == remainder else seed

    report = quietly({"odd": failing_on(0), "even": failing_on(1)}, None, 60, workers=0, seed=1)

    assert report.results == report.seeds


def test_a_hopeless_problem_does_not_take_the_rest_of_a_sweep_with_it():
    def run(problem, seed):
        return crash(problem, seed) if problem == "bad" else seed

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="bad: .*given up"):
        sweep = ar.replicate({"a": run}, problems=["bad", "good"], replications=50, workers=0)

    assert (sweep["bad"].count, sweep["good"].count) == (0, 50)


def test_a_timeout_is_censored_and_moves_the_replication():
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="moved"):
        report = ar.replicate({"stuck": after(600), "fine": draw}, None, 40, workers=1, timeout=0.5, seed=1)

    stuck = [run for run in report.runs if run.variant == "stuck"]
    assert {run.status for run in stuck} == {"timeout"}
    assert min(run.seconds for run in stuck) >= 0.5
    assert (report.count, report.moved, report.best) == (40, len(stuck), "fine")


def test_a_probes_output_is_never_kept():
    variants = {
        "fast": after(0.01, lambda p, seed: seed),
        "stuck": after(600),
        "twin": after(0.01, lambda p, s: s),
    }
    report = quietly(variants, None, 150, workers=1, seed=2, probes=True, timeout=1)

    probes = [run for run in report.runs if run.probe]
    assert probes
    assert not {run.seed for run in probes} & set(report.seeds)
    assert report.results == report.seeds


def test_with_same_result_slow_runs_are_redone_without_a_warning():
    def run(problem, seed, *, pause):
        time.sleep(pause)
        return seed

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        grid = ar.grid(run, pause=[0.005, 0.8, 0.9, 1.0])
        report = ar.replicate(grid, None, 300, workers=1, seed=1, same_result=True)

    assert report.results == report.seeds
    assert any(run.status == "timeout" and not run.probe for run in report.runs)


def test_a_fast_variant_with_invalid_results_is_quarantined():
    variants = {"wrong": lambda problem, seed: -1.0, "right": after(0.002)}
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="wrong is quarantined.*validity check"):
        report = ar.replicate(variants, None, 30, workers=0, seed=1, valid=lambda result: result >= 0)

    assert report.best == "right"
    assert min(report.results) >= 0


def test_a_fast_variant_that_is_wrong_does_not_win_in_silence():
    variants = {"wrong": lambda problem, seed: draw(problem, seed) + 0.7, "right": after(0.02)}
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="disagree"):
        report = ar.replicate(variants, None, 200, workers=0, seed=1, measure=float)

    assert {report.disagreement.variant, *report.disagreement.others} == {"wrong", "right"}


def test_the_precision_rule_counts_in_order_and_lets_the_begun_finish():
    def tied(problem, seed):
        time.sleep(0.03 * (value := draw(problem, seed)))
        return value

    report = ar.replicate({"a": tied}, None, workers=2, seed=1, measure=float, precision=0.06)

    assert [done.index for done in report.replications] == list(range(report.count))
    assert {run.status for run in report.runs} == {"ok"}
    assert report.count == pytest.approx((1.96 * 12**-0.5 / 0.06) ** 2, rel=0.3)
    assert report.estimate.mean == pytest.approx(statistics.fmean(report.results))


def test_the_estimate_is_students_interval():
    from scipy import stats

    report = ar.replicate({"a": draw}, None, 12, workers=0, seed=1, measure=np.float32, confidence=0.9)

    expected = stats.ttest_1samp(report.results, 0).confidence_interval(0.9)
    assert (report.estimate.low, report.estimate.high) == pytest.approx(tuple(expected), rel=1e-5)


def test_a_rare_event_that_has_not_happened_yet_is_not_taken_for_precision():
    report = ar.replicate({"a": lambda problem, seed: False}, None, workers=0, measure=float, precision=0.01)

    assert report.count == 300


def test_a_budget_stops_new_replications_but_not_those_begun():
    report = ar.replicate({"a": after(1.0)}, None, workers=2, seconds=0.3)

    assert report.count == len(report.runs) == 2


def test_a_sweep_interleaves_its_problems():
    begun = []
    sweep = ar.replicate(
        {"a": draw},
        problems=list("wxyz"),
        replications=3,
        workers=0,
        on_result=lambda d: begun.append(d.problem),
    )

    assert "".join(begun) == "wxyz" * 3
    assert sweep.best == dict.fromkeys("wxyz", "a")


def test_common_seeds_are_shared_across_problems():
    sweep = ar.replicate({"a": draw}, problems={"x": 1, "y": 2}, replications=5, workers=0, common_seeds=True)

    assert sweep["x"].seeds == sweep["y"].seeds


def test_results_can_be_consumed_without_being_kept():
    seen = []
    report = ar.replicate({"a": draw}, None, 500, workers=2, on_result=seen.append, keep=False)

    assert sorted(done.index for done in seen) == list(range(500))
    assert (report.count, report.results, report.runs) == (500, [], ())


def test_results_in_hand_survive_an_exception_in_the_users_callback():
    def consume(done):
        if done.index == 9:
            raise KeyError("mine")

    with pytest.raises(KeyError) as raised:
        ar.replicate({"a": draw}, None, 100, workers=0, on_result=consume)

    assert raised.value.partial.count == 10


def test_processor_time_can_be_the_cost():
    def spin(problem, seed):
        until = time.process_time() + 0.01
        while time.process_time() < until:
            pass

    assert (
        ar.replicate({"spin": spin, "idle": after(0.04)}, None, 30, workers=1, cost="processor").best
        == "idle"
    )


def test_peak_memory_can_be_the_cost_and_is_not_inherited():
    variants = {"large": lambda problem, seed: len(b"x" * 80_000_000), "small": after(0.05)}
    report = ar.replicate(variants, None, 12, workers=1, seed=1, cost="memory", policy="random")

    peaks = {name: [run.peak_memory for run in report.runs if run.variant == name] for name in variants}
    assert min(peaks["large"]) > max(peaks["small"]) + 60_000_000
    assert report.best == "small"


def test_the_users_own_function_can_be_the_cost():
    variants = {"dear": lambda problem, seed: 9.0, "cheap": after(0.003, lambda problem, seed: 1.0)}
    report = ar.replicate(variants, None, 30, workers=0, cost=lambda run, result: result)

    assert (report.best, report.standings[0].mean) == ("cheap", pytest.approx(1.0))


def test_any_replication_can_be_run_again_from_its_record():
    variants = [ar.Variant("a", lambda built, seed: (built, seed), setup=str.upper)]
    report = ar.replicate(variants, "sir", 3, workers=1)

    assert ar.rerun(variants, "sir", report.replications[2]) == report.results[2]


def test_the_report_prints_as_a_table_with_names_as_text():
    report = ar.replicate({"<b>": draw, "\x1b[2J": after(0.02)}, None, 20, workers=0, seed=1)

    assert re.search("<b> (is best|leads): ", str(report))
    assert "Estimated time saved" in str(report)
    assert "\x1b" not in str(report)
    assert "<table>" in report._repr_html_()
    assert "<b>" not in report._repr_html_()


def test_without_workers_what_cannot_be_pickled_runs_in_the_calling_thread():
    lock = threading.Lock()
    report = ar.replicate({"a": lambda problem, seed: (problem, threading.get_ident())}, lock, 2, workers=0)

    assert report.results == [(lock, threading.get_ident())] * 2


def test_without_workers_a_timeout_still_stops_generators_and_coroutines():
    def generator(problem, seed):
        while True:
            yield

    async def coroutine(problem, seed):
        await anyio.sleep_forever()

    with (
        pytest.warns(ar.AdaptiveRuntimeWarning, match="no process to kill"),
        pytest.raises(ar.AllVariantsFailedError, match="timeout of 50 ms"),
    ):
        ar.replicate({"g": generator, "c": coroutine}, None, 1, workers=0, timeout=0.05)


@pytest.mark.parametrize(
    ("variants", "options", "message"),
    [
        ({}, {}, "no variants"),
        ([ar.Variant("a", draw), ar.Variant("a", draw)], {}, "Duplicate variant name"),
        (["a"], {}, "nothing to run"),
        ({"a": draw}, {"policy": "softmux"}, "Did you mean 'softm"),
        ({"a": draw}, {"history": __file__}, "is a file"),
        ({"a": draw}, {"experiment": "e"}, "needs a history"),
        ({"a": draw}, {"replications": 0}, "at least 1"),
        ({"a": draw}, {"replications": 2.5}, "whole number"),
        ({"a": draw}, {"workers": -1}, "at least 0"),
        ({"a": draw}, {"timeout": float("nan")}, "finite"),
        ({"a": draw}, {"precision": 0.1}, "needs a measure"),
        ({"a": draw}, {"cost": "cpu"}, "processor"),
        ({"a": draw}, {"secnods": 3}, "Did you mean 'seconds'"),
        ({"a": draw}, {"memory_limit": "lots"}, "500MB"),
        ({"a": draw}, {"problems": ["x", "x"]}, "2 problems are named 'x'"),
    ],
)
def test_bad_input_gets_one_clear_message(variants, options, message):
    with pytest.raises(ar.InputError, match=message):
        ar.replicate(variants, **options)


@pytest.mark.parametrize("permission", ["probes", "same_result"])
@pytest.mark.parametrize("seed", range(3))
def test_where_runs_may_be_stopped_the_work_does_not_begin_by_waiting_for_the_slowest(permission, seed):
    variants = {"stuck": after(600), "also stuck": after(600), "fast": draw}
    report = ar.replicate(variants, None, 200, workers=2, seed=seed, **{permission: True})

    assert report.results == [draw(None, seed) for seed in report.seeds]
