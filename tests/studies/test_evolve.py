import dataclasses
import math
import random
import shutil
import time
from collections import namedtuple
from pathlib import Path

import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime.studies._evolving.learning import Evaluator

pytestmark = pytest.mark.filterwarnings("error::adaptive_runtime.AdaptiveRuntimeWarning")

SPACE = {"aim": range(21), "effort": [1, 2, 4, 8, 16], "style": ["plain", "odd", "sly"]}
BASELINE = {"aim": 12, "effort": 8, "style": "plain"}


def solve(heuristic, size, seed):
    """The best aim is 14. Effort buys a little quality, and the size of a case scales everything."""
    quality = 1 - (heuristic["aim"] - 14) ** 2 / 400 - 0.02 / heuristic["effort"]
    luck = random.Random(f"{seed}{heuristic}").gauss(1, 0.01)
    return size * quality * luck * (1 if heuristic["style"] == "plain" else 0.9), size * heuristic["effort"]


def learn(evaluate=solve, generator=SPACE, cases=range(1, 31), **options):
    return studies.evolve(
        evaluate, generator, cases, **{"baseline": BASELINE, "samples": 300, "seed": 1, **options}
    )


class Recorder:
    def __init__(self, stop_at=None):
        self.calls, self.stop_at = [], stop_at

    def __call__(self, heuristic, case, seed):
        if len(self.calls) == self.stop_at:
            self.stop_at = None  # what a call assigns is no setting, so every recorder is the same simulator
            raise KeyboardInterrupt
        self.calls.append((str(heuristic), case, seed))
        return solve(heuristic, case, seed)


def test_it_learns_a_cheap_heuristic_of_nearly_the_same_quality():
    result = learn()

    assert (result.best["style"], result.samples) == ("plain", 300)
    assert result.cost == result.best["effort"] / 8 <= 0.25
    assert result.quality > 0.97
    assert f"{result.quality:.3f} of the baseline's quality" in str(result)


def test_a_critic_that_ignores_cost_buys_quality():
    result = learn(critic=studies.Critic(cost_weight=0))

    assert result.best["effort"] >= 4
    assert abs(result.best["aim"] - 14) <= 1


def test_a_critic_can_be_any_function():
    assert learn(critic=lambda quality, cost: -abs(cost - 0.5)).cost == 0.5


def test_the_figures_come_from_cases_and_seeds_that_learning_never_saw():
    evaluate = Recorder()

    result = learn(evaluate, fresh=[100, 200, 300], finalists=1)

    learning, check = evaluate.calls[:-6], evaluate.calls[-6:]
    assert all(case <= 30 for _, case, _ in learning)
    assert not {seed for *_, seed in learning} & {seed for *_, seed in check}
    ours, theirs = (sum(solve(h, *call[1:])[0] for call in check[::2]) for h in (result.best, BASELINE))
    assert result.quality == pytest.approx(ours / theirs)


@pytest.mark.parametrize("cases", [range(1, 31), lambda seed: seed], ids=["list", "function"])
def test_fresh_cases_are_kept_apart_unasked(cases):
    evaluate = Recorder()

    result = learn(evaluate, cases=cases, finalists=1)

    used = [case for _, case, _ in evaluate.calls]
    learning, check = set(used[: -2 * result.fresh_cases]), set(used[-2 * result.fresh_cases :])
    assert len(check) == result.fresh_cases >= 10
    assert not learning & check


def test_a_lower_figure_can_be_the_better_quality():
    result = learn(
        lambda x, case, seed: (case * (1 + x), 1),
        lambda _, rng: int(rng.integers(5)),
        baseline=3,
        maximize=False,
    )

    assert (result.best, result.quality, result.heuristics) == (0, 4, 4)


def test_without_a_cost_the_time_is_the_cost():
    def nap(seconds, case, seed):
        time.sleep(seconds)
        return 1.0

    result = learn(nap, lambda *_: 0, cases=[1], fresh=[1, 2, 3], baseline=0.1, samples=8)

    assert (result.best, result.quality) == (0, 1)
    assert result.cost < 0.9


def test_a_mutation_in_place_climbs_far_beyond_its_start_and_harms_no_parent():
    def mutate(parent, rng):
        parent[rng.integers(20)] ^= 1
        return parent

    baseline = [0] * 20

    result = learn(
        lambda bits, case, seed: (1 + sum(bits), 1), studies.Breeder(mutate=mutate), baseline=baseline
    )

    assert result.quality == 1 + sum(result.best) > 10
    assert baseline == [0] * 20


def test_one_operator_of_a_space_can_be_replaced():
    breeder = dataclasses.replace(
        studies.Breeder.over(SPACE), mutate=lambda h, rng: BASELINE | {"effort": 0.99}
    )
    evaluate = Recorder()

    learn(evaluate, breeder)

    assert any("0.99" in heuristic for heuristic, *_ in evaluate.calls)


def test_a_given_population_is_tried_first():
    hand_made = {"aim": 14, "effort": 0.7, "style": "plain"}

    assert learn(population=[hand_made], samples=30).best == hand_made


def test_the_baseline_stays_when_nothing_beats_it():
    with pytest.warns(ar.AdaptiveRuntimeWarning, match="No heuristic scored higher than the baseline"):
        result = learn(generator={**SPACE, "aim": [0, 1]}, samples=50)

    assert (result.best, result.quality, result.cost) == (BASELINE, 1, 1)


def test_heuristics_that_crash_or_give_nan_are_dropped_and_listed():
    def fragile(heuristic, case, seed):
        style = heuristic["style"]
        return 1 / 0 if style == "odd" else (math.nan, 1) if style == "sly" else solve(heuristic, case, seed)

    result = learn(fragile)

    assert result.best["style"] == "plain"
    assert {"NaN" in cause for cause in result.failures.values()} == {True, False}
    assert all(("odd" in name) == ("ZeroDivisionError" in cause) for name, cause in result.failures.items())


def test_a_failure_in_the_final_check_is_not_hidden():
    def fragile(heuristic, case, seed):
        return 1 / 0 if case == 200 and heuristic != BASELINE else solve(heuristic, case, seed)

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="failed on 1 fresh case"):
        result = learn(fragile, fresh=[100, 200, 300])

    assert len(result.finalists[0].points) == 2


@pytest.mark.parametrize("generator", [SPACE, {"aim": [1, 2]}])
def test_it_stops_when_every_heuristic_fails(generator):
    with pytest.raises(ar.AllVariantsFailedError, match="ZeroDivisionError"):
        learn(lambda h, case, seed: (1 / (h == BASELINE), 1), generator, samples=10**6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluate": lambda *_: 1 / 0}, "baseline failed.*ZeroDivisionError"),
        ({"evaluate": lambda *_: (-3, 1)}, "quality is -3.*maximize=False"),
        ({"evaluate": lambda *_: (3, 0)}, "cost is 0"),
        ({"evaluate": lambda *_: (1, 2, 3)}, r"Return \(quality, cost\)"),
        ({"samples": None}, "There is no budget"),
        ({"samples": 3}, "too small for the first stage"),
        ({"cases": [1, 2]}, "0 test cases to learn on"),
        ({"fresh": 1}, "fresh is 1"),
        ({"generator": {}}, "space is empty"),
        ({"population": BASELINE}, "Give a list of heuristics"),
        ({"critic": 0.1}, "critic is 0.1"),
        ({"critic": lambda *_: math.nan}, "critic's score is nan"),
        ({"method": "tssd"}, "Unknown method"),
    ],
)
def test_bad_input_gets_a_clear_message(options, message):
    with pytest.raises(ar.InputError, match=message):
        learn(**options)


@pytest.mark.parametrize("stop_at", [1, 150, 350])
def test_a_resume_makes_the_same_heuristics_again_and_repeats_no_test(tmp_path, stop_at):
    first, second = Recorder(stop_at), Recorder()
    with pytest.raises(KeyboardInterrupt):
        learn(first, history=tmp_path, experiment="e")

    result = learn(second, history=tmp_path, experiment="e")

    assert not set(first.calls) & set(second.calls)
    assert (result.samples, result.best["style"]) == (300, "plain")


def test_an_experiment_made_on_workers_is_read_back_without_any_test(tmp_path):
    made = learn(Recorder(), workers=3, history=tmp_path, experiment="e")

    read = learn(Recorder(stop_at=0), history=tmp_path, experiment="e")

    assert [(f.heuristic, f.points) for f in read.finalists] == [
        (f.heuristic, f.points) for f in made.finalists
    ]


def test_a_resume_with_another_generator_is_refused(tmp_path):
    learn(samples=60, history=tmp_path, experiment="e")

    with pytest.raises(ar.InputError, match="generator now makes another heuristic"):
        learn(generator={**SPACE, "aim": range(30, 40)}, history=tmp_path, experiment="e")


def test_a_learning_stored_in_the_first_format_resumes(tmp_path):
    shutil.copytree(Path(__file__).with_name("select-format-1"), tmp_path / "runs")
    stored = {"history": tmp_path / "runs", "experiment": "learnt", "samples": 8, "finalists": 1}

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="was changed"):
        result = learn(
            Recorder(0), lambda population, rng: min(population[0] + 1, 2), [1, 2, 3], baseline=1, **stored
        )

    assert (result.best, result.quality) == (2, 2)


def test_a_test_that_uses_up_its_case_and_its_heuristic_changes_only_copies():
    def evaluate(heuristic, jobs, seed):
        miss = abs(heuristic.pop("x") - 3)
        return 1 + sum(jobs.pop() * (1 + miss) for _ in range(len(jobs))), 1

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="No heuristic scored higher"):
        result = learn(evaluate, {"x": [0, 1, 5]}, lambda seed: [1, 2, 3], baseline={"x": 3}, maximize=False)

    assert (result.best, result.quality) == ({"x": 3}, 1)


def test_copying_a_case_is_no_part_of_the_cost():
    class Heavy:
        def __deepcopy__(self, memo):
            time.sleep(0.1)
            return self

    assert Evaluator(lambda heuristic, case, seed: 1, None, False, True)(Heavy(), 1)[1] < 0.1


def test_a_named_tuple_is_read_by_its_names():
    result = namedtuple("Result", "cost quality")

    assert learn(lambda *given: result(*solve(*given)[::-1])).best == learn().best


def test_auto_is_the_default_method_and_a_memory_limit_reaches_the_workers():
    assert learn(method="auto").best == learn(method="expected-loss").best
    with pytest.raises(ar.InputError, match="memory limit needs worker processes"):
        learn(memory_limit="1GB")


def test_a_direction_in_words_is_refused():
    with pytest.raises(ar.InputError, match="maximize is 'min'"):
        learn(maximize="min")
