import functools
import itertools
import math
import os
import random
import shutil
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime.adapters.command import Command

pytestmark = pytest.mark.filterwarnings("error::adaptive_runtime.AdaptiveRuntimeWarning")

EITHER_WAY = pytest.mark.parametrize(
    "goal", [{"delta": 1, "n0": 5}, {"samples": 60}], ids=["delta", "budget"]
)


def noisy(mean, seed):
    return random.Random(seed).gauss(mean, 1.5)


class Recorder:
    """Samples as `noisy` does, until a Ctrl-C."""

    def __init__(self, stop_at=None):
        self.calls, self.stop_at = [], stop_at

    def __call__(self, mean, seed):
        if len(self.calls) == self.stop_at:
            self.stop_at = None  # what a call assigns is no setting, so every recorder is the same simulator
            raise KeyboardInterrupt
        self.calls.append((mean, seed))
        return noisy(mean, seed)


def endless(seed=1):
    rng = random.Random(seed)
    while True:
        yield rng.gauss(0, 1)


@pytest.mark.parametrize("method", ["tssd", "kim-nelson", "hong-nelson"])
def test_the_result_describes_the_samples_that_were_taken(method):
    sample = Recorder()

    result = studies.select_best(sample, [0, 2, 1], delta=0.5, alpha=0.1, method=method, seed=1)

    values = [noisy(*call) for call in sample.calls if call[0] == 2]
    chosen = result.candidates[0]
    assert (result.best, chosen.samples, result.samples) == (2, len(values), len(sample.calls))
    assert (chosen.low, chosen.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval(0.9))
    assert result.switches == len(list(itertools.groupby(mean for mean, _ in sample.calls))) - 1
    assert all(words in result.guarantee for words in ("90%", "0.5", "highest", "normal", "independent"))
    assert len({seed for _, seed in sample.calls}) == len(sample.calls)


@EITHER_WAY
def test_minimising_keeps_the_sign_and_a_mapping_gives_the_key(goal):
    result = studies.select_best(noisy, {"dear": 30, "cheap": 20}, maximize=False, seed=1, **goal)

    assert (result.best, result.candidates[0].candidate) == ("cheap", 20)
    assert result.candidates[0].low < result.candidates[0].high < 25 < result.candidates[1].mean


def test_workers_give_the_very_same_result_though_high_samples_are_slow():
    def slow_when_high(mean, seed):
        time.sleep(0.003 * ((value := noisy(mean, seed)) > mean))
        return value

    alone = studies.select_best(noisy, [0, 0.5, 1], delta=1, n0=8, seed=3)
    together = studies.select_best(slow_when_high, [0, 0.5, 1], delta=1, n0=8, seed=3, workers=3)

    assert (together.candidates, together.switches) == (alone.candidates, alone.switches)
    assert together.samples == alone.samples > 24


def test_common_seeds_cancel_the_noise_that_candidates_share():
    def samples(**options):
        return studies.select_best(noisy, [0, 0.2], delta=0.2, method="kim-nelson", seed=1, **options).samples

    assert samples(common_seeds=True) == 40 < samples() / 3


def test_skewed_output_gets_a_warning_that_batches_answer():
    def skewed(mean, seed):
        return random.Random(seed).expovariate(1 / mean)

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="far from normal.*batch=10"):
        studies.select_best(skewed, range(1, 9), delta=4, seed=1)
    batched = studies.select_best(skewed, range(1, 9), delta=4, batch=10, seed=1)

    assert batched.samples >= 8 * 20 * 10
    assert "means of 10 samples are normal" in batched.guarantee


def test_a_very_long_second_stage_is_announced_before_it_begins():
    sample = Recorder()

    with pytest.raises(
        ar.AdaptiveRuntimeWarning, match=r"second stage will take about [\d,]+ samples and \d"
    ):
        studies.select_best(sample, [0, 0], delta=1e-5, seed=1)

    assert len(sample.calls) == 40


def test_an_endless_generator_is_drawn_on_only_as_far_as_the_budget_is_worth():
    drawn = []

    result = studies.select_best(noisy, (drawn.append(x) or x for x in endless()), samples=400, seed=1)

    assert 30 < len(result.candidates) == len(drawn) < result.samples == 400
    assert 1 < result.best < result.upper_bound + 1
    assert "no guarantee" in result.guarantee


def test_a_generator_that_ends_leaves_the_budget_to_its_candidates():
    result = studies.select_best(noisy, iter([0, 3, 1]), samples=200, seed=1)

    assert (result.best, result.samples) == (3, 200)


def test_a_budget_of_seconds_ends_the_study():
    result = studies.select_best(noisy, [0, 9], seconds=1.0, seed=1)

    assert result.best == 9
    assert result.seconds > 0.9


def test_too_few_seconds_to_try_every_candidate_is_an_error_that_says_how_many_it_takes():
    with pytest.raises(ar.InputError, match=r"too small for the first stage.*Give .*more"):
        studies.select_best(lambda mean, seed: time.sleep(0.03) or mean, range(50), seconds=0.1)


@EITHER_WAY
@pytest.mark.parametrize("candidates", [[7], [7, 7, 7], [7, 1], np.array([1.0, 7.0]), {7, 1}])
def test_one_candidate_ties_and_constant_output_just_work(goal, candidates):
    result = studies.select_best(lambda value, seed: value, candidates, **goal)

    assert (result.best, result.candidates[0].low, result.candidates[0].high) == (7, 7, 7)
    assert len({estimate.name for estimate in result.candidates}) == len(candidates)
    assert "Best: 7" in str(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delta": 0}, "delta is 0. Give a number above zero"),
        ({"delta": 1e-170}, "in a smaller unit"),
        ({"delta": math.nan}, "delta is nan"),
        ({"delta": 1, "alpha": 1}, "alpha is 1. Give a number above 0 and below 1"),
        ({"samples": 50, "alpha": 0}, "alpha is 0"),
        ({"delta": 1, "n0": 1}, "n0 is 1"),
        ({"delta": 1, "batch": 0}, "batch is 0"),
        ({}, "Give either delta"),
        ({"delta": 1, "seconds": 5}, "not both"),
        ({"samples": 5}, "too small for the first stage.*at least 6"),
        ({"delta": 1, "method": "tsd"}, "Did you mean 'tssd'"),
        ({"delta": 1, "method": "ocba"}, "ocba is for a budget"),
        ({"samples": 50, "method": "tssd"}, "tssd is for a guarantee"),
        ({"samples": 50, "batch": 5}, "batch is for a guarantee"),
        ({"delta": 1, "common_seeds": True}, "needs independent samples"),
        ({"delta": 1, "candidates": []}, "no candidates"),
        ({"delta": 1, "candidates": "abc"}, "Give a list"),
        ({"delta": 1, "candidates": itertools.count()}, "give an iterator of them with samples="),
        ({"delta": 1, "experiment": "x"}, "needs a history"),
        ({"delta": 1, "sample": [1, 2]}, "Give a function of a candidate and a seed"),
        ({"delta": 1, "sample": Command([sys.executable, "{seed}"])}, "Put {candidate} in it"),
    ],
)
def test_bad_input_is_refused_before_any_sample(options, message):
    sample = Recorder()

    with pytest.raises(ar.InputError, match=message):
        studies.select_best(**{"sample": sample, "candidates": [1, 2, 3], **options})

    assert not sample.calls


@EITHER_WAY
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (lambda: math.nan, "is NaN"),
        (lambda: -math.inf, "is -inf"),
        (lambda: 10**400, "is inf"),
        (lambda: None, "is None. Return one real number"),
        (lambda: np.ones(3), "Return one real number"),
        (lambda: np.complex128(1j), "Return one real number"),
        (lambda: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_sample_that_is_no_number_names_its_candidate_and_seed(goal, bad, cause):
    with pytest.raises(ar.InputError, match=rf"Candidate 'b' failed. On seed \d+: .*{cause}"):
        studies.select_best(lambda name, seed: bad() if name == "b" else 1.0, ["a", "b"], **goal)


@EITHER_WAY
def test_candidates_that_kill_their_worker_or_hang_can_be_dropped(goal):
    def sample(name, seed):
        return os._exit(3) if name == "dies" else time.sleep(600) if name == "hangs" else len(name)

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="2 candidates failed"):
        result = studies.select_best(
            sample, ["dies", "a", "hangs", "bb"], on_error="drop", timeout=2, workers=2, **goal
        )

    assert (result.best, set(result.failures)) == ("bb", {"dies", "hangs"})


@pytest.mark.parametrize(
    ("candidates", "goal"), [([1, 2], {"delta": 1}), ([1, 2], {"samples": 50}), (endless(), {"seconds": 600})]
)
def test_the_study_stops_when_every_candidate_fails(candidates, goal):
    with pytest.raises(ar.AllVariantsFailedError, match="ZeroDivisionError"):
        studies.select_best(lambda mean, seed: 1 / 0, candidates, on_error="drop", **goal)


def test_generators_coroutines_and_variants_with_setup_are_samples_too():
    def in_steps(mean, seed):
        yield 0.5
        return mean

    async def awaited(mean, seed):
        return mean

    for sample in (in_steps, awaited, ar.Variant("v", lambda text, seed: len(text), setup=lambda n: "x" * n)):
        assert studies.select_best(sample, [1, 3], delta=1, n0=2).candidates[0].mean == 3


def test_a_command_is_filled_in_with_a_candidate_or_its_keys(program):
    program("echo", "coreutils")

    assert studies.select_best("echo {candidate}", [3, -4], delta=1, n0=2, maximize=False).best == -4
    assert studies.select_best("echo y={x}", [{"x": 1}, {"x": 2}], samples=4).best == {"x": 2}


def test_a_resumed_guarantee_repeats_no_sample_and_ends_the_same(tmp_path):
    stored = {"history": tmp_path, "experiment": "e", "delta": 0.7}
    first, second, whole = Recorder(stop_at=70), Recorder(), Recorder()
    with pytest.raises(KeyboardInterrupt) as stop:
        studies.select_best(first, [0, 0.5, 1], seed=5, **stored)

    resumed = studies.select_best(second, [0, 0.5, 1], **stored)

    assert resumed.candidates == studies.select_best(whole, [0, 0.5, 1], delta=0.7, seed=5).candidates
    assert first.calls + second.calls == whole.calls
    assert (stop.value.partial.samples, "no guarantee" in stop.value.partial.guarantee) == (70, True)


@pytest.mark.parametrize("method", ["expected-loss", "two-stage", "greedy"])
def test_a_budget_is_resumed_repeated_for_nothing_and_extended(tmp_path, method):
    def select(sample, samples):
        return studies.select_best(
            sample, endless(), samples=samples, method=method, seed=2, history=tmp_path, experiment="e"
        )

    first, second, third = Recorder(stop_at=90), Recorder(), Recorder()
    with pytest.raises(KeyboardInterrupt):
        select(first, 200)
    resumed, repeated, extended = select(second, 200), select(Recorder(stop_at=0), 200), select(third, 300)

    assert (len(second.calls), len(third.calls), extended.samples) == (110, 100, 300)
    assert len({*first.calls, *second.calls, *third.calls}) == 300
    assert repeated.candidates == resumed.candidates


@EITHER_WAY
def test_a_mended_function_goes_on_from_where_it_failed(tmp_path, goal):
    stored = {"history": tmp_path, "experiment": "e", "seed": 1, **goal}
    with pytest.raises(ar.InputError, match="NaN"):
        studies.select_best(lambda mean, seed: noisy(mean, seed) if mean < 9 else math.nan, [0, 9], **stored)
    mended = Recorder()

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="from before sample was changed"):
        result = studies.select_best(mended, [0, 9], **stored)

    assert (result.best, mended.calls[0][0]) == (9, 9)
    assert len(mended.calls) < result.samples


@pytest.mark.parametrize(
    ("before", "after"),
    [([1, 2], [1, 3]), ({"a": 1}, {"a": 2}), (endless(1), endless(2)), (iter([1, 2]), iter([1]))],
)
def test_other_candidates_under_the_same_experiment_are_refused(tmp_path, before, after):
    studies.select_best(noisy, before, samples=20, history=tmp_path, experiment="e")

    with pytest.raises(ar.InputError, match="has changed"):
        studies.select_best(noisy, after, samples=20, history=tmp_path, experiment="e")


@EITHER_WAY
def test_progress_is_shown_on_request(goal, capfd, monkeypatch):
    monkeypatch.setattr("adaptive_runtime._telemetry.progress.INTERVAL", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")

    studies.select_best(noisy, [0, 9], progress=True, seed=1, **goal)

    out, err = capfd.readouterr()
    assert (out, "favourite so far is 9" in err) == ("", True)


def test_a_selection_stored_in_the_first_format_resumes(tmp_path):
    shutil.copytree(Path(__file__).with_name("select-format-1"), tmp_path / "runs")

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="was changed"):
        stored = studies.select_best(
            Recorder(0), [0, 9], delta=9, n0=3, history=tmp_path / "runs", experiment="best"
        )

    assert stored.candidates == studies.select_best(noisy, [0, 9], delta=9, n0=3, seed=1).candidates


KILLED = """
import pathlib, random, sys, time
from adaptive_runtime import studies

def sample(mean, seed):
    with open("calls", "a") as calls:
        calls.write(".")
    if pathlib.Path("calls").stat().st_size > 30 and not pathlib.Path("go").exists():
        pathlib.Path("stuck").touch()
        time.sleep(600)
    return random.Random(seed).gauss(mean, 1)

print(studies.select_best(sample, [0, 1, 5], samples=60, workers=2, history="runs", experiment="e").samples)
"""


def test_a_study_killed_on_workers_resumes(python, eventually, tmp_path):
    first = python(KILLED)
    eventually((tmp_path / "stuck").exists)
    first.send_signal(signal.SIGKILL)
    first.wait()
    (tmp_path / "go").touch()

    assert python(KILLED).communicate()[0] == "60\n"
    assert 60 < (tmp_path / "calls").stat().st_size <= 64


def scaled(mean, seed, price):
    return noisy(mean * price, seed)


def test_other_bound_arguments_under_the_same_experiment_get_a_warning(tmp_path):
    def select(price):
        sample = functools.partial(scaled, price=price)
        return studies.select_best(sample, [1, 5], delta=9, n0=3, history=tmp_path, experiment="e")

    assert select(1).candidates == select(1).candidates
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="from before sample was changed"):
        select(-1)


@pytest.mark.parametrize("workers", [0, 2])
def test_a_sample_that_changes_its_candidate_changes_only_a_copy(workers):
    candidates = [{"stock": [1, 9]}, {"stock": [1, 11]}]

    result = studies.select_best(lambda c, seed: c["stock"].pop(), candidates, delta=1, n0=4, workers=workers)

    assert [c.mean for c in result.candidates] == [11, 9]
    assert candidates == [{"stock": [1, 9]}, {"stock": [1, 11]}]


def test_a_candidate_that_cannot_be_copied_is_shared_with_a_warning():
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="cannot be copied"):
        assert studies.select_best(lambda lock, seed: 1, {"a": threading.Lock()}, samples=4).best == "a"


def test_a_direction_in_words_is_refused():
    with pytest.raises(ar.InputError, match="maximize is 'min'"):
        studies.select_best(noisy, [1, 2], delta=1, maximize="min")


@pytest.mark.parametrize(("goal", "method"), [({"delta": 9}, "tssd"), ({"samples": 20}, "expected-loss")])
def test_auto_is_the_default_method_of_either_kind(goal, method):
    assert studies.select_best(noisy, [0, 9], method="auto", seed=1, **goal).method == method


def test_a_sample_beyond_the_memory_limit_fails():
    def greedy(mean, seed):
        held = b"x" * 400_000_000
        time.sleep(30)
        return len(held)

    with pytest.raises(ar.InputError, match=r"(?i)failed.*memory"):
        studies.select_best(greedy, [1], samples=2, workers=1, memory_limit="200MB")


@EITHER_WAY
def test_a_sample_that_timed_out_is_taken_again_with_more_time(tmp_path, goal):
    def slow(mean, seed):
        time.sleep(0.01 * (mean > 0))
        yield 0.5
        return mean

    stored = {"history": tmp_path, "experiment": "e", "on_error": "drop", **goal}
    with pytest.raises((ar.AdaptiveRuntimeWarning, ar.AllVariantsFailedError), match="timeout"):
        studies.select_best(slow, [0, 9], timeout=0.005, **stored)

    assert studies.select_best(slow, [0, 9], **stored).best == 9
