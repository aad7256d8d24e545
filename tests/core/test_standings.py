import itertools
import json
import math
import random

import pytest
from scipy import stats

import adaptive_runtime as ar
from adaptive_runtime._core.core import Core
from adaptive_runtime._core.intervals import student
from adaptive_runtime._replay.virtual import Draw, VirtualHost
from adaptive_runtime._types.display import jsonable

# Each has a mean of 1.
SHAPES = {
    "narrow": lambda rng: rng.lognormvariate(-0.02, 0.2),
    "heavy": lambda rng: rng.lognormvariate(-0.5, 1),
    "exponential": lambda rng: rng.expovariate(1),
    "two modes": lambda rng: 0.002 if rng.random() < 0.5 else 1.998 * rng.lognormvariate(-0.08, 0.4),
}


def standings(cutoff=math.inf, **costs):
    core = Core([ar.Variant(name) for name in costs])
    for name, seconds in costs.items():
        for cost in seconds:
            core.observe(
                ar.Run("p", name, 1, min(cost, cutoff), "ok" if cost < cutoff else "timeout"), chosen=False
            )
    return core.standings("p")


@pytest.mark.parametrize("freedom", [1, 2, 3.5, 10, 100])
def test_students_quantile_agrees_with_scipy(freedom):
    assert student(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.01)


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_cover_the_true_mean_and_are_not_vacuous(shape, censored):
    rng = random.Random(1)
    cutoff = sorted(SHAPES[shape](rng) for _ in range(1_000))[800] if censored else math.inf
    rows = [standings(cutoff, a=[SHAPES[shape](rng) for _ in range(40)])[0] for _ in range(150)]

    assert sum(row.low <= 1 <= row.high for row in rows) >= 135
    assert sorted(row.high / row.low for row in rows)[75] < (5 if censored else 2.6)


def test_the_mean_of_whole_runs_is_their_plain_mean():
    assert standings(a=[1, 2, 6])[0].mean == pytest.approx(3)


def test_a_stopped_run_counts_for_more_than_its_bound():
    [row] = standings(3, a=[1, 2, 9, 9])

    assert (row.runs, row.censored, row.lower_bound) == (4, 2, False)
    assert row.mean > 2.25


def test_a_variant_that_never_finished_has_a_labelled_bound_and_ranks_after_those_that_did():
    table = standings(5, stopped=[9, 9], untried=[], done=[4])

    assert [row.variant for row in table] == ["done", "stopped", "untried"]
    assert (table[1].mean, table[1].high, table[1].lower_bound) == (5, None, True)
    assert "at least 5 s" in str(table)
    assert json.loads(json.dumps(jsonable(table), allow_nan=False))["best"] == "done"


def test_when_every_run_was_stopped_no_winner_is_claimed():
    table = standings(5, a=[9], b=[9])

    assert table.confidence == 0.5
    assert table.reason.startswith("No run has finished")


def test_a_clear_winner_is_called_best_and_a_close_one_only_leads():
    rng = random.Random(1)

    def runs(mean, count):
        return [mean * SHAPES["narrow"](rng) for _ in range(count)]

    clear, close = standings(a=runs(1, 50), b=runs(2, 5)), standings(a=runs(1, 5), b=runs(1.05, 5))

    assert clear.confidence > 0.95
    assert clear.reason.startswith("a is best")
    assert close.confidence < 0.8
    assert "not yet certain" in close.reason


def test_variants_that_never_ran_lower_the_confidence():
    assert standings(a=[1] * 20, b=[9] * 20, c=[], d=[]).confidence == pytest.approx(0.5)


@pytest.mark.parametrize(
    "load",
    [
        lambda t: 1 + t / 300,
        lambda t: 2 - t / 400,
        lambda t: 1 + 0.3 * math.sin(t / 40),
        lambda t: 1 + t // 100 % 2,
    ],
    ids=["rising", "falling", "swinging", "stepping"],
)
@pytest.mark.parametrize("noise", [0.02, 0.15])
def test_identical_variants_under_drifting_load_have_no_confident_winner(load, noise):
    def played(seed):
        core, rng, clock = Core(ar.grid(copy=[1, 2]), seed=seed), random.Random(seed), itertools.count()
        VirtualHost(core, "p", lambda _: Draw(load(next(clock)) * rng.lognormvariate(0, noise))).play(400)
        return core.standings("p")

    for table in map(played, range(4)):
        assert table.confidence < 0.95
        assert table[0].high > table[1].low


def test_looking_at_the_standings_changes_no_choice():
    def choices(look):
        runtime, rng, chosen = ar.Runtime(["a", "b", "c"], seed=1), random.Random(1), []
        for _ in range(40):
            if look:
                runtime.standings()
            chosen.append((choice := runtime.ask()).variant)
            runtime.tell(choice, rng.random())
        return chosen

    assert choices(look=True) == choices(look=False)


@pytest.mark.parametrize(("longest", "is_named"), [(30_000.0, True), (1.5, False)])
def test_a_single_run_that_costs_a_variant_the_lead_is_named(longest, is_named):
    with ar.Runtime(["a", "b"]) as runtime:
        for variant, seconds in [("a", 1.0), ("b", 2.0)] * 20 + [("a", longest)]:
            runtime.tell(runtime.ask(allowed=[variant]), seconds)

        assert ("a would lead but for one run of" in runtime.standings().reason) == is_named
