import logging
import math
import random
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import structlog.testing

import adaptive_runtime as ar
from adaptive_runtime._history.reading import read_runs

COSTS = {"direct": 3.0, "next_reaction": 1.0, "sorting": 9.0}


def work(runtime, rounds, problem="sir"):
    noise = random.Random(1)
    choices = []
    for _ in range(rounds):
        choices.append(choice := runtime.ask(problem))
        runtime.tell(choice, COSTS[choice.variant] * noise.uniform(0.9, 1.1))
    return choices


def test_a_runtime_settles_on_the_fastest_variant():
    runtime = ar.Runtime(list(COSTS), seed=1)
    chosen = Counter(choice.variant for choice in work(runtime, 200))

    standings = runtime.standings("sir")
    assert chosen["next_reaction"] >= 190
    assert [s.variant for s in standings] == ["next_reaction", "direct", "sorting"]
    assert standings[0].low < 1.0 < standings[0].high


def test_the_block_times_itself_and_an_exception_is_an_error_run(tmp_path):
    with ar.Runtime(["a"], history=tmp_path) as runtime:
        with runtime.replication("sir"):
            time.sleep(0.05)
        with pytest.raises(KeyError), runtime.replication("sir"):
            raise KeyError("species")
        with pytest.raises(KeyboardInterrupt), runtime.replication("sir"):
            raise KeyboardInterrupt

    slept, failed, stopped = read_runs(tmp_path)
    assert (slept.status, failed.status, stopped.status) == ("ok", "error", "interrupted")
    assert slept.processor_seconds < 0.05 <= slept.seconds
    assert failed.error == "KeyError: 'species'"


def test_telling_twice_counts_once_and_an_id_will_do():
    runtime = ar.Runtime(["a"])
    choice = runtime.ask()

    assert (runtime.tell(choice.id, 1.0), runtime.tell(choice, 5.0)) == (True, False)
    assert (runtime.standings()[0].runs, runtime.standings()[0].mean) == (1, 1.0)
    with pytest.raises(ar.InputError, match="not a choice of this runtime"):
        runtime.tell(ar.Runtime(["a"]).ask(), 1.0)


@pytest.mark.parametrize("seconds", [math.nan, math.inf, -1.0, "3", None, True, 10**400])
def test_a_time_that_is_no_time_is_refused_and_the_choice_stays_open(seconds):
    runtime = ar.Runtime(["a"])
    choice = runtime.ask()

    with pytest.raises(ar.InputError, match="seconds"):
        runtime.tell(choice, seconds)
    assert runtime.tell(choice, np.float32(0))


def test_only_allowed_variants_are_chosen():
    runtime = ar.Runtime(list(COSTS))
    work(runtime, 20)

    assert {runtime.ask("sir", allowed=["direct", "sorting"]).variant for _ in range(20)} <= {
        "direct",
        "sorting",
    }
    with pytest.raises(ar.InputError, match="Did you mean 'direct'"):
        runtime.ask("sir", allowed=["driect"])


def test_a_failing_variant_is_quarantined_for_that_problem_alone():
    runtime = ar.Runtime(["broken", "fine"])
    runtime.tell(runtime.ask("sir", allowed=["broken"]), 0.0, "error", error="out of order")

    assert {runtime.ask("sir").variant for _ in range(10)} == {"fine"}
    assert runtime.ask("sis", allowed=["broken"]).variant == "broken"
    runtime.quarantine("fine", "sir", "it leaks")
    with pytest.raises(ar.AllVariantsFailedError, match=r"(?s)out of order.*it leaks"):
        runtime.ask("sir")
    runtime.reinstate("broken")
    assert runtime.ask("sir").variant == "broken"


def test_many_threads_lose_no_run_and_share_no_seed(tmp_path):
    with ar.Runtime(list(COSTS), history=tmp_path, seed=1) as runtime, ThreadPoolExecutor(8) as threads:
        choices = [choice for made in threads.map(lambda _: work(runtime, 250), range(8)) for choice in made]

    assert len({choice.seed for choice in choices}) == 2_000
    assert {run.id for run in read_runs(tmp_path)} == {choice.id for choice in choices}


def test_a_runtime_hands_out_the_seeds_that_replicate_uses():
    seeds = [choice.seed for choice in work(ar.Runtime(list(COSTS), seed=5), 10)]

    assert seeds == ar.replicate({"a": max}, ar.Problem("sir", 0), 10, seed=5, workers=0).seeds


def test_a_grid_gives_its_options_with_the_choice():
    choice = ar.Runtime(ar.grid(method=["direct"], queue=[list])).ask()

    assert (choice.variant, choice.options) == (
        "method=direct,queue=list",
        {"method": "direct", "queue": list},
    )


def test_the_history_follows_names_when_variants_are_added_removed_and_reordered(tmp_path):
    with ar.Runtime(list(COSTS), history=tmp_path, seed=1) as runtime:
        work(runtime, 50)
        before = {s.variant: s.runs for s in runtime.standings("sir")}

    with ar.Runtime(["new", "next_reaction", "direct"], history=tmp_path) as runtime:
        after = {s.variant: s.runs for s in runtime.standings("sir")}

    assert after == {"new": 0, "next_reaction": before["next_reaction"], "direct": before["direct"]}


def test_a_choice_left_open_is_interrupted_until_a_later_process_tells_it(tmp_path):
    with ar.Runtime(["a"], history=tmp_path) as runtime:
        choice = runtime.ask()
    assert [run.status for run in read_runs(tmp_path)] == ["interrupted"]

    with ar.Runtime(["a"], history=tmp_path) as runtime:
        assert (runtime.standings()[0].runs, runtime.standings()[0].errors) == (0, 0)
        assert runtime.tell(choice.id, 2.0)
    assert [(run.status, run.seconds) for run in read_runs(tmp_path)] == [("ok", 2.0)]


def test_choices_never_told_do_not_pile_up(monkeypatch):
    monkeypatch.setattr("adaptive_runtime._runtime.engine.MAX_OPEN_RUNS", 10)
    runtime = ar.Runtime(["a", "b"])
    choices = [runtime.ask() for _ in range(25)]

    assert sum(runtime.tell(choice, 1.0) for choice in choices) == 10


def test_two_runtimes_in_one_process_and_on_one_folder_do_not_clash(tmp_path):
    with ar.Runtime(list(COSTS), history=tmp_path) as one, ar.Runtime(list(COSTS), history=tmp_path) as other:
        for _ in range(10):
            work(one, 1, "x")
            work(other, 2, "y")

    assert Counter(run.problem for run in read_runs(tmp_path)) == {"x": 10, "y": 20}


def test_decisions_failures_and_quarantines_go_to_the_hosts_structlog():
    runtime = ar.Runtime(["broken"])
    try:
        with structlog.testing.capture_logs() as events:
            runtime.tell(runtime.ask("sir"), 0.1, "error", error="out of order")
    finally:
        structlog.reset_defaults()

    assert [(e["event"], e["variant"]) for e in events] == [
        (n, "broken") for n in ("decision", "failure", "quarantine")
    ]


def test_without_structlog_configured_events_go_to_standard_logging(caplog):
    with caplog.at_level(logging.DEBUG, "adaptive_runtime"):
        ar.Runtime(["a"]).ask("sir")

    assert "event='decision' problem='sir' variant='a'" in caplog.text


def test_the_host_is_left_alone(tmp_path):
    script = """
import logging, random, signal, sys, threading
import numpy as np, prometheus_client, structlog

def state():
    return (
        logging.root.handlers[:], logging.root.level, structlog.is_configured(), sys.stdout,
        random.getstate(),
        [signal.getsignal(number) for number in signal.valid_signals()], np.random.get_state()[1].tolist(),
        [metric.name for metric in prometheus_client.REGISTRY.collect()], threading.active_count(),
    )

before = state()
import adaptive_runtime as ar
with ar.Runtime(["a", "b"], history="runs") as runtime:
    runtime.tell(runtime.ask(), 1.0, "error")
ar.replicate({"a": lambda problem, seed: seed}, None, 5, workers=1, history="runs", experiment="e")
sys.exit(state() != before)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)

    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_asking_imports_nothing_heavy():
    script = "import adaptive_runtime as ar, sys; ar.Runtime(['a', 'b']).ask(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout

    assert not {"scipy", "rich", "structlog", "prometheus_client", "anyio", "sklearn"} & set(loaded.split())


FORKING_HOST = """
import multiprocessing, sys
import adaptive_runtime as ar

runtime = ar.Runtime(["a", "b"], history=sys.argv[1], seed=1)

def replicate(_):
    with runtime.replication() as choice:
        return choice.seed

first = replicate(None)
with multiprocessing.get_context("fork").Pool(3, maxtasksperchild=5) as pool:
    print(len({first, *pool.map(replicate, range(30), chunksize=1), replicate(None)}))
"""


def test_forks_of_a_host_share_no_seed_and_no_id(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", FORKING_HOST, tmp_path], text=True)

    assert int(printed) == len({run.id for run in ar.read_table(tmp_path).runs}) == 32


def test_a_path_names_a_problem(tmp_path):
    with ar.Runtime(["a"]) as runtime:
        runtime.tell(runtime.ask(tmp_path / "sir.xml"), 1.0)

        assert runtime.standings(str(tmp_path / "sir.xml"))[0].runs == 1
