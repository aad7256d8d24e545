import csv
import dataclasses
import functools
import itertools
import math
import os
import shutil
import signal
import sys
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import adaptive_runtime as ar
from adaptive_runtime import studies
from adaptive_runtime._types.errors import AdaptiveRuntimeWarning, AllVariantsFailedError, InputError
from adaptive_runtime.policies.search import Moa, Search

SPACE = {"size": [1, 2, 3, 4], "waste": [0, 1, 2]}
FRONT = [(1, 12), (2, 6), (3, 4), (4, 3)]
LARGE = {"size": range(1, 30), "waste": range(30)}

search = functools.partial(studies.pareto_search, workers=0, seed=1)


def trade_off(design, seed):
    return design["size"] + design["waste"], 12 / design["size"] + design["waste"]


def front_of(result):
    return [item.objectives for item in result.front]


def designs(result):
    return [tuple(item.design.values()) for item in result.evaluations]


@pytest.mark.parametrize("method", ["auto", "desperate", "moa"])
def test_a_small_space_is_enumerated_and_the_search_ends(method):
    result = search(trade_off, SPACE, evaluations=500, method=method)

    assert sorted(designs(result)) == list(itertools.product(*SPACE.values()))
    assert front_of(result) == FRONT
    assert result.front[0].design == {"size": 1, "waste": 0}
    assert result.ended_by == "space"
    assert result.adrs(FRONT) == 0
    assert result.hypervolume((5, 13)) == 1 + 7 + 9 + 10


def test_designs_that_raise_crash_hang_or_give_nan_are_infeasible():
    def simulate(design, seed):
        match design["fate"]:
            case "raises":
                raise ValueError("no such cache")
            case "crashes":
                os.kill(os.getpid(), signal.SIGTERM)
            case "hangs":
                time.sleep(600)
            case "nan":
                return math.nan, 0
        return 1, 1

    result = search(simulate, {"fate": ["raises", "crashes", "hangs", "nan", "fine"]}, workers=2, timeout=2)

    found = {item.design["fate"]: item for item in result.evaluations}
    assert [item.design for item in result.front] == [{"fate": "fine"}]
    assert "no such cache" in found["raises"].cause
    assert "SIGTERM" in found["crashes"].cause
    assert (found["hangs"].status, found["hangs"].feasible) == ("timeout", False)
    assert "NaN" in found["nan"].cause
    assert "Infeasible: 4 designs" in str(result)


def test_workers_share_the_designs_and_their_timeline_gives_the_utilisation():
    def simulate(design, seed):
        time.sleep(0.01)
        return design["size"] + design["waste"], 12 / design["size"]

    result = search(simulate, LARGE, workers=2, evaluations=60)

    items = result.evaluations
    span = max(item.began + item.seconds for item in items) - min(item.began for item in items)
    assert len(set(designs(result))) == 60
    assert len({item.worker for item in items}) == 2
    assert result.utilisation == pytest.approx(sum(item.seconds for item in items) / (2 * span))


def test_a_search_runs_on_dask():
    from distributed import Client

    with Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        result = studies.pareto_search(
            lambda d, seed: (d["size"] + d["waste"], 12 / d["size"]), SPACE, cluster=client
        )

    assert front_of(result) == FRONT


def test_directions_constraints_and_limits_shape_the_front():
    def simulate(design, seed):
        return {"area": design["size"], "note": "fine", "speed": design["size"] - design["waste"]}

    result = search(
        simulate,
        SPACE,
        objectives={"speed": "max", "area": "min"},
        constraints="size != 2",
        limits={"area": 3},
    )

    assert front_of(result) == [(3, 3), (1, 1)]
    assert len(result.evaluations) == 9


Pair = namedtuple("Pair", "area time")
Record = dataclasses.make_dataclass("Record", ["area", "time"])


@pytest.mark.parametrize("shape", [Pair, Record, lambda *both: np.array(both, dtype=np.float32)])
def test_any_shape_of_result_is_stored_and_resumed(shape, tmp_path):
    stored = {"history": tmp_path, "experiment": "shapes"}
    first, again = (search(lambda d, seed: shape(*trade_off(d, seed)), SPACE, **stored) for _ in range(2))

    assert front_of(first) == front_of(again) == FRONT
    assert first.objectives == again.objectives
    assert all(item.resumed for item in again.evaluations)


def test_no_design_is_simulated_twice_across_an_interruption_and_a_larger_budget(tmp_path):
    calls = []

    def simulate(design, seed):
        if len(calls) == 25:
            calls.append(None)
            raise KeyboardInterrupt
        calls.append((design["size"], design["waste"]))
        return 1 / design["waste"] + design["size"], -design["size"]

    stored = {"history": tmp_path, "experiment": "cache", "seed": None, "constraints": "waste < 4"}
    with pytest.raises(KeyboardInterrupt) as interrupt:
        search(simulate, LARGE, evaluations=40, **stored)
    search(simulate, LARGE, evaluations=40, method="desperate", **stored)
    result = search(simulate, dict(reversed(LARGE.items())), evaluations=120, **stored)

    assert len(interrupt.value.partial.evaluations) == 25
    assert len(set(calls) - {None}) == len(calls) - 1 == len(result.evaluations) == 29 * 4
    assert sum(item.resumed for item in result.evaluations) == 40
    assert sum(not item.feasible for item in result.evaluations) == 29
    assert sum(run["status"] != "interrupted" for run in ar.read_table(tmp_path).records()) == 29 * 4


def test_the_time_budget_counts_on_across_a_resume(tmp_path):
    def simulate(design, seed):
        time.sleep(0.02)
        return trade_off(design, seed)

    first = search(simulate, LARGE, evaluations=10, history=tmp_path, experiment="timed")
    again = search(simulate, LARGE, seconds=0.15, history=tmp_path, experiment="timed")

    assert (designs(again), again.ended_by) == (designs(first), "seconds")


@pytest.mark.parametrize(
    "change", [{"space": {"size": [1, 2], "waste": [0]}}, {"seed": 2}, {"common_seeds": True}]
)
def test_an_experiment_refuses_to_go_on_as_another(change, tmp_path):
    arguments = {"space": SPACE, "history": tmp_path, "experiment": "one"}
    search(trade_off, **arguments)

    with pytest.raises(InputError, match="cannot go on"):
        search(trade_off, **arguments | change)


def test_a_mended_simulator_gets_its_failures_again_and_a_warning(tmp_path):
    def faulty(design, seed):
        assert design["size"] > 1
        return trade_off(design, seed)

    search(faulty, SPACE, history=tmp_path, experiment="one")
    with pytest.warns(AdaptiveRuntimeWarning, match="9 results from before simulate was changed"):
        result = search(trade_off, SPACE, history=tmp_path, experiment="one")

    assert front_of(result) == FRONT
    assert sum(not item.resumed for item in result.evaluations) == 3


@pytest.mark.filterwarnings("ignore:The experiment has 5 results from before")
def test_a_search_stored_in_the_first_format_resumes(tmp_path):
    shutil.copytree(Path(__file__).with_name("search-format-1"), tmp_path / "runs")
    result = search(trade_off, SPACE, history=tmp_path / "runs", experiment="sample")

    assert sum(item.resumed for item in result.evaluations) == 5
    assert front_of(result) == FRONT


def test_a_designs_seed_depends_on_nothing_but_the_design_and_the_searchs_seed():
    def seeds(**options):
        result = search(lambda design, seed: seed, SPACE, **options)
        assert all(item.objectives == (item.seed,) for item in result.evaluations)
        return {str(item.design): item.seed for item in result.evaluations}

    assert seeds() == seeds(method="moa", workers=2) != seeds(seed=2)
    assert len(set(seeds().values())) == 12
    assert len(set(seeds(common_seeds=True).values())) == 1


def test_the_search_thinks_on_one_core_and_leaves_the_simulator_its_threads():
    def threads():
        return min(library["num_threads"] for library in blas.info())

    class Watching(Moa):
        def propose(self, now):
            seen.append(threads())
            return super().propose(now)

    seen, blas = [], ThreadpoolController().select(user_api="blas")
    if not blas.info():
        pytest.skip("this BLAS has no limit to set")
    with blas.limit(limits=2):
        result = search(lambda design, seed: threads(), SPACE, method=Watching, evaluations=1)
        assert (seen, front_of(result), threads()) == ([1], [(2,)], 2)


def test_a_command_is_a_simulator():
    result = search(f"{sys.executable} -Sc 'print({{size}} + {{waste}}, 12 / {{size}})'", SPACE)

    assert front_of(result) == FRONT


def test_a_method_of_ones_own_only_has_to_propose():
    class InOrder(Search):
        def propose(self, now):
            return next(filter(self.is_new, np.ndindex(self.space.shape)))

    assert designs(search(trade_off, SPACE, method=InOrder, evaluations=2)) == [(1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"space": {}}, "space is empty"),
        ({"objectives": 3}, "gave 2 numbers.*3 objectives"),
        ({"simulate": lambda design, seed: [0] * design["size"]}, "Give one number for each"),
        ({"maximize": [True]}, "1 flag for 2 objectives"),
        ({"constraints": "size > 4"}, "No design meets the constraints"),
        ({"simulate": lambda design: 1}, "a design and a seed"),
        ({"simulate": "echo {size}"}, "has no {waste}"),
        ({"evaluations": 0}, "at least 1"),
        ({"seconds": math.nan}, "finite"),
        ({"method": "mao"}, "Did you mean 'moa'"),
        ({"population": 8}, "no generations"),
    ],
)
def test_a_mistake_gets_a_message(arguments, message):
    with pytest.raises(InputError, match=message):
        search(**{"simulate": trade_off, "space": SPACE} | arguments)


def test_when_every_design_fails_the_causes_are_raised():
    with pytest.raises(AllVariantsFailedError, match=r"of 12 tried.*12 x KeyError: 'sise'"):
        search(lambda design, seed: design["sise"], SPACE)


def test_limits_that_nothing_meets_give_an_empty_front_and_say_why():
    with pytest.warns(AdaptiveRuntimeWarning, match="f1 is above its limit of 0.5"):
        assert search(trade_off, SPACE, limits={"f1": 0.5}).front == []


def test_the_front_exports_to_csv_with_text_kept_as_text(tmp_path):
    result = search(lambda design, seed: {"seconds": -len(design["a"])}, {"a": ["=1+1", "b"]})
    result.to_csv(tmp_path / "front.csv")
    result.to_csv(tmp_path / "all.csv", everything=True)

    assert (tmp_path / "front.csv").read_text() == "a,seconds\n'=1+1,-4.0\n"
    rows = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    assert {(row["seconds"], row["on_front"]) for row in rows} == {("-4.0", "True"), ("-1.0", "False")}


@pytest.mark.parametrize("objectives", [1, 3, 6])
def test_the_page_shows_the_front_and_the_timeline(objectives, tmp_path):
    names = [f"<i>${place}$" for place in range(objectives)]
    result = search(lambda design, seed: (trade_off(design, seed) * 3)[:objectives], SPACE, objectives=names)
    page = result.save(tmp_path / "search.html").read_text()

    assert page.count("<svg") == 2
    assert "&lt;i&gt;$0$, minimised" in page
    assert "<i>" not in page
    assert len(result.plot("timeline").figure().axes[0].collections[0].get_paths()) == 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": ["min", "max"]}, "directions and not names"),
        ({"objectives": ["x", "y"], "maximize": {"x": False, "y": True}}, "list of the names to maximise"),
        ({"maximize": [0, 1]}, "flags or positions"),
        ({"space": {"m": {"x": {}, "y": {"q": [1, 2]}}}}, "cannot be nested"),
        ({"space": {"p": ["lru", "fifo"]}, "constraints": "p != 'LRU'"}, "p is never 'LRU'"),
        ({"space": {"p": ["1", "2"]}, "constraints": "p not in (1, '2')"}, "p is never 1"),
    ],
)
def test_what_could_be_taken_two_ways_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        search(trade_off, **{"space": SPACE, **options})


def test_references_are_matched_to_the_objectives_by_name():
    pandas = pytest.importorskip("pandas")
    one = search(lambda d, seed: {"t": d["size"], "ipc": d["size"] ** 0.5}, SPACE, maximize="ipc")
    other = search(lambda d, seed: {"ipc": d["size"] ** 0.5, "t": d["size"]}, SPACE, maximize="ipc")
    frame = pandas.DataFrame({"note": ["x"], "ipc": [2], "t": [4]})

    assert one.adrs(other) == one.adrs(other.front) == one.adrs(frame) == 0
    assert one.hypervolume(pandas.Series({"ipc": 0, "t": 9})) == one.hypervolume((9, 0))
    assert studies.hypervolume(frame[["ipc", "t"]], (3, 6)) == 2
    with pytest.raises(InputError, match="no objective 'ipc'"):
        one.adrs(frame[["note", "t"]])


def test_a_design_that_timed_out_is_tried_again_only_with_more_time(tmp_path):
    def slow(design, seed):
        time.sleep(0.3 * design["a"])
        yield 0.5
        return -design["a"]

    first, same, longer = (
        search(slow, {"a": [0, 1]}, timeout=timeout, history=tmp_path, experiment="e")
        for timeout in (0.2, 0.2, None)
    )

    assert (front_of(first), front_of(longer)) == ([(0,)], [(-1,)])
    assert all(item.resumed for item in same.evaluations)


def test_a_simulation_that_changes_a_value_changes_only_a_copy():
    result = search(lambda design, seed: design["queue"].pop(), {"queue": [[1, 2]], "n": [1, 2]})

    assert front_of(result) == [(2,), (2,)]


def test_an_exit_in_this_process_does_not_end_the_host_in_silence():
    with pytest.warns(AdaptiveRuntimeWarning, match="sys.exit ended the study"), pytest.raises(SystemExit):
        search(lambda design, seed: sys.exit(0), SPACE)
