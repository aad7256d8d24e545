import heapq
import itertools
import math
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest

from adaptive_runtime.policies.search import Desperate, Guided, Moa, Objectives, Space, adrs, non_dominated
from adaptive_runtime.policies.search._generations import idle_time

SPACE = {"x": range(10), "y": range(6), "z": range(6), "w": range(6), "kind": ["p", "q", "r"]}
TRUE_FRONT = [(1 + x, 10 - x) for x in range(10)]

every_method = pytest.mark.parametrize("method", [Moa, Desperate, Guided])


def costs(design):
    waste = abs(design["y"] - 2) + abs(design["z"] - 4) + design["w"] + (design["kind"] != "q")
    return (1 + design["x"]) * (1 + waste / 5), (10 - design["x"]) * (1 + waste / 5)


def seconds(design):
    return 1.3 ** design["x"] * (1 + design["y"] / 5)


def play(search, simulate=costs, duration=seconds):
    """Run in virtual time. Gives the designs with their starts, the end, and the workers' utilisation."""
    launched, running, now = [], [], 0.0
    while not search.done:
        while len(running) < search.workers and (design := search.ask(now)) is not None:
            launched.append((design, now))
            heapq.heappush(running, (now + duration(design), len(launched), design))
        if running:
            now, _, design = heapq.heappop(running)
            search.tell(design, simulate(design), duration(design))
    return launched, now, sum(duration(design) for design, _ in launched) / (search.workers * now or 1)


def values(launched):
    return [tuple(design.values()) for design, _ in launched]


@every_method
def test_a_space_smaller_than_the_budget_is_enumerated_once(method):
    space = Space({"x": range(10), "y": range(6), "z": [4], "w": [0, 1], "kind": ["q"]}, "x != y")
    search = method(space, workers=5, evaluations=1000, seed=1)
    launched, *_ = play(search)

    every = [v for v in itertools.product(range(10), range(6), [4], [0, 1], ["q"]) if v[0] != v[1]]
    assert sorted(values(launched)) == every
    found = np.array([item.objectives for item in search.evaluations])
    assert [item.objectives for item in search.front] == sorted(map(tuple, found[non_dominated(found)]))


@every_method
def test_the_budget_is_spent_exactly_and_a_seed_repeats_it(method):
    first, again, other = (
        values(play(method(SPACE, workers=4, evaluations=80, seed=seed))[0]) for seed in (1, 1, 2)
    )

    assert len(set(first)) == len(first) == 80
    assert first == again != other


@every_method
def test_nothing_starts_once_the_time_is_up(method):
    launched, end, _ = play(method(SPACE, workers=4, seconds=100, seed=1))

    assert 80 < max(at for _, at in launched) < 100 <= end


@every_method
def test_what_is_told_unasked_counts_and_is_never_offered(method):
    earlier, *_ = play(method(SPACE, workers=4, evaluations=40, seed=1))
    search = method(SPACE, workers=4, evaluations=70, seed=1)
    for design, _ in earlier * 2:
        search.tell(design, costs(design), seconds(design))
    later, *_ = play(search)

    assert len(later) == 30
    assert not set(values(later)) & set(values(earlier))


@every_method
@pytest.mark.parametrize(
    "simulate",
    [lambda d: None, lambda d: (0, 0), lambda d: d["x"], lambda d: (1e300 * -d["x"], 1e-300, d["y"])],
)
def test_odd_results_in_no_time_do_not_upset_a_search(method, simulate):
    with np.errstate(divide="raise", invalid="raise"):
        launched, *_ = play(method(SPACE, workers=3, evaluations=70, seed=1), simulate, lambda design: 0.0)

    assert len(set(values(launched))) == 70


def test_a_withdrawn_design_is_offered_again():
    search = Guided({"a": [1]})
    search.withdraw(search.ask())

    assert [search.ask(), search.ask()] == [{"a": 1}, None]


def test_a_vast_space_is_searched_without_being_listed():
    search = Guided({f"p{i}": range(1000) for i in range(12)}, workers=4, evaluations=60, seed=1)
    launched, *_ = play(search, lambda design: sum(design.values()), lambda design: 1)

    assert search.front[0].objectives[0] < 0.6 * min(sum(design) for design in values(launched)[:12])


def test_plain_moa_waits_for_its_generation_and_learns_from_it():
    search = Moa(SPACE, workers=100, population=40, evaluations=400, seed=1)
    launched, *_ = play(search)

    assert [len(list(group)) for _, group in itertools.groupby(at for _, at in launched)] == [40] * 10
    assert np.mean([design["w"] for design, _ in launched[-200:]]) < 2  # at random it would be 2.5


def test_idle_time_is_the_wait_of_every_worker_for_the_longest():
    assert idle_time(np.array([1.0, 4.0]), workers=3) == 3 + 0 + 4


@pytest.mark.parametrize(("now", "expected"), [(0, {1, 10}), (9, {1}), (9.9, set())])
def test_a_reserve_design_is_launched_only_if_it_cuts_predicted_idle_time(now, expected):
    # With r seconds left on the other worker, one of t seconds leaves |r - t| idle in place of r.
    launched = set()
    for seed in range(12):
        search = Desperate({"t": [1, 10], "i": range(200)}, workers=2, population=8, seed=seed)
        for t, i in itertools.product([1, 10], range(2)):
            search.tell({"t": t, "i": i}, (i, -i), t)
        *quick, slow = sorted((search.ask(0) for _ in range(8)), key=lambda design: design["t"])
        for design in quick:
            search.tell(design, (0, 0), design["t"])
        if slow["t"] == 10 and (reserve := search.ask(now)):
            launched.add(reserve["t"])

    assert launched == expected


def test_the_reserve_list_and_then_asynchrony_keep_workers_busier():
    moa, desperate, guided = (
        play(method(SPACE, workers=16, evaluations=400, seed=1))[2] for method in (Moa, Desperate, Guided)
    )

    assert moa + 0.05 < desperate < guided
    assert guided > 0.96


def test_the_guided_search_finds_the_front_in_a_fortieth_of_the_space():
    search = Guided(SPACE, workers=8, evaluations=160, seed=1)
    play(search)

    assert adrs(search.front, TRUE_FRONT) < 0.01


def test_no_decision_depends_on_the_unit_of_time():
    def utilisation(unit):
        return play(Guided(SPACE, workers=8, evaluations=120, seed=1), duration=lambda d: unit * seconds(d))[
            2
        ]

    assert utilisation(2**-20) == pytest.approx(utilisation(2**20), abs=0.02)


def test_the_guided_search_learns_to_avoid_failures_and_to_keep_within_limits():
    search = Guided(SPACE, Objectives(limits={"f1": 5}), workers=4, evaluations=100, seed=1)
    play(search, lambda design: math.nan if design["z"] < 3 else costs(design))

    assert [item.objectives for item in search.front] == TRUE_FRONT[:5]
    assert sum(not item.objectives for item in search.evaluations[20:]) < 28  # at random it would be 40


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("penalty", [1e9, 1.7e308])
def test_a_vast_value_for_a_bad_design_does_not_drown_the_others(penalty):
    search = Guided(SPACE, workers=8, evaluations=160, seed=1)
    play(search, lambda design: (penalty, penalty) if design["z"] < 3 else costs(design))

    assert adrs(search.front, TRUE_FRONT) < 0.01


def test_with_a_thread_the_front_is_found_all_the_same():
    with ThreadPoolExecutor(1) as executor:
        search = Guided(SPACE, workers=8, evaluations=200, seed=1, executor=executor)
        launched, *_ = play(search)

    assert len(set(values(launched))) == 200
    assert adrs(search.front, TRUE_FRONT) < 0.02


def test_ask_goes_on_while_a_shortlist_is_made_but_not_for_long():
    class Awaited(Future):
        def result(self, timeout=None):
            raise TimeoutError

    class Stuck:
        def submit(self, *work):
            return Awaited()

    search = Guided(SPACE, workers=4, evaluations=100, seed=1, executor=Stuck())
    with pytest.raises(TimeoutError):
        play(search)

    assert len(search.evaluations) == 8 + 4
