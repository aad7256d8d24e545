import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import anyio
import psutil
import pytest

import adaptive_runtime as ar
from adaptive_runtime.adapters import command
from adaptive_runtime.policies.allocators import Slice

STUBBORN = ["sh", "-c", "trap '' TERM; exec sleep 600"]


def forever(problem, seed):
    time.sleep(600)


def crash(problem, seed):
    raise ValueError("no such method")


def ticks(number, result=None):
    """A variant that needs this many hundredths of a second of being let run, however loaded the machine."""

    def run(problem, seed):
        for _ in range(number):
            time.sleep(0.01)
        return result

    return run


def with_a_child(path):
    """A variant that never ends, and says in a file who it is and who its child in another session is."""

    def run(problem, seed):
        child = subprocess.Popen(STUBBORN, start_new_session=True)
        path.with_suffix(".new").write_text(f"{os.getpid()} {child.pid}")
        path.with_suffix(".new").rename(path)
        time.sleep(600)

    return run


def pids_in(path):
    return [int(pid) for pid in path.read_text().split()]


def state(pid):
    try:
        status = psutil.Process(pid).status()
    except psutil.NoSuchProcess:
        return "gone"
    return "gone" if status in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD) else status


def statuses(outcome):
    return {run.variant: run.status for run in outcome.runs}


class FirstUntil:
    """Runs the first variant until a file exists, and from then on the second."""

    def __init__(self, path):
        self.path = path

    def slices(self, race):
        while True:
            yield Slice([0, 1] if self.path.exists() else [1, 0], 0.02)


def test_the_first_result_wins_and_the_losers_are_censored_in_the_history(tmp_path):
    variants = {"a": forever, "b": ticks(30, result=42), "c": forever}

    outcome = ar.race(variants, "p", history=tmp_path, allocator="uniform")

    assert (outcome.winner, outcome.result) == ("b", 42)
    recorded = ar.read_table(tmp_path).runs
    assert {run.variant: run.status for run in recorded} == {"a": "timeout", "b": "ok", "c": "timeout"}
    assert 0 < sum(run.seconds for run in recorded) <= outcome.seconds
    assert all(0 < run.seconds <= sum(end - start for start, end in run.slices) + 0.05 for run in recorded)


@pytest.mark.parametrize("cores", [1, 2])
def test_no_more_variants_run_at_once_than_there_are_cores(cores):
    outcome = ar.race(dict.fromkeys("abcd", forever), cores=cores, timeout=1, allocator="uniform")

    slices = [stretch for run in outcome.runs for stretch in run.slices]
    assert max(sum(start <= moment < end for start, end in slices) for moment, _ in slices) == cores
    assert (outcome.winner, set(statuses(outcome).values())) == (None, {"timeout"})


def test_a_variant_out_of_turn_is_paused_with_its_children_and_killed_when_it_loses(tmp_path, eventually):
    said = tmp_path / "pids"

    def observe(problem, seed):
        while not all(state(pid) == psutil.STATUS_STOPPED for pid in pids_in(said)):
            time.sleep(0.01)

    async def race_and_look():
        async with ar.Supervisor(
            {"parent": with_a_child(said), "observer": observe}, workers=1
        ) as supervisor:
            outcome = await supervisor.race(timeout=60, allocator=FirstUntil(said))
            eventually(lambda: all(state(pid) == "gone" for pid in pids_in(said)))
            return outcome

    assert anyio.run(race_and_look).winner == "observer"


def test_a_paused_variant_goes_on_where_it_was(tmp_path):
    def count(problem, seed):
        with (tmp_path / "log").open("a", buffering=1) as log:
            for step in range(30):
                print(step, file=log)
                time.sleep(0.01)

    outcome = ar.race({"count": count, "other": forever}, allocator="uniform")

    assert (tmp_path / "log").read_text().split() == [str(step) for step in range(30)]
    assert len(next(run for run in outcome.runs if run.status == "ok").slices) > 3


def test_a_variant_that_is_never_granted_time_is_never_started(tmp_path):
    unwanted = ar.Variant("unwanted", forever, setup=lambda problem: (tmp_path / "started").touch())

    outcome = ar.race([unwanted, ar.Variant("wanted", ticks(5))], allocator={"wanted": 1}, cores=2)

    assert statuses(outcome) == {"wanted": "ok"}
    assert not (tmp_path / "started").exists()


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (crash, "no such method"),
        (lambda problem, seed: os.kill(os.getpid(), signal.SIGSEGV), "SIGSEGV"),
        (lambda problem, seed: -1, "validity check"),
        (lambda problem, seed: "text", "validity check with TypeError"),
    ],
)
def test_a_crash_or_an_invalid_result_hands_its_share_to_the_others(broken, cause):
    variants = {"broken": broken, "slow": ticks(3, result=42)}

    outcome = ar.race(variants, allocator={"broken": 1}, valid=lambda result: result > 0)

    assert (outcome.winner, outcome.result) == ("slow", 42)
    assert [cause in run.error for run in outcome.runs if run.status == "error"] == [True]


def test_if_every_variant_fails_the_race_stops_with_the_causes():
    with pytest.raises(ar.AllVariantsFailedError, match=r"(?s)a: ValueError: no such method.*b: ValueError"):
        ar.race({"a": crash, "b": crash}, allocator={"a": 1})


def test_one_hopeless_problem_does_not_lose_the_others():
    heard = []

    outcomes = ar.race(
        {"invert": lambda x, seed: 1 / x}, problems={"zero": 0, "two": 2}, on_result=heard.append
    )

    assert outcomes.results == {"zero": None, "two": 0.5}
    assert heard == list(outcomes.values())
    assert "ZeroDivisionError" in repr(outcomes)


def test_a_set_up_that_hangs_does_not_hold_the_race_up():
    stuck = ar.Variant("stuck", ticks(1), setup=lambda problem: time.sleep(600))

    assert ar.race([stuck, ar.Variant("plain", ticks(1))], timeout=60).winner == "plain"


def test_progress_from_generators_and_from_a_commands_output_reaches_the_allocator():
    def generator(problem, seed):
        for step in range(1, 1000):
            time.sleep(0.01)
            yield step / 1000

    counting = "i=0; while :; do i=$((i+1)); echo step $i of 9999; sleep 0.01; done"
    printer = command.Command(["sh", "-c", counting], progress=r"step (\d+) of (\d+)")

    class UntilBothAreForecast:
        def slices(self, race):
            while not (race.forecasts[:2] > 0).all():
                yield Slice([1, 1, 0], 0.05)
            while True:
                yield Slice([0, 0, 1])

    variants = {"generator": generator, "printer": printer, "last": ticks(0)}

    assert ar.race(variants, allocator=UntilBothAreForecast(), timeout=60).winner == "last"


def hog(megabytes, said=None, result=None):
    def run(problem, seed):
        held = b"x" * megabytes * 10**6
        if said:
            said.write_text(str(os.getpid()))
        while result is None or state(int(result.read_text())) != "gone":
            time.sleep(0.01)
        return len(held)

    return run


def test_the_memory_limit_counts_paused_variants(tmp_path):
    said = tmp_path / "pid"
    variants = {"large": hog(150, said), "small": hog(100, result=said)}  # small ends once large has gone

    outcome = ar.race(variants, allocator=FirstUntil(said), memory_limit="250MB", timeout=60)

    assert statuses(outcome) == {"large": "timeout", "small": "ok"}


def test_a_variant_that_alone_exceeds_the_memory_limit_fails():
    outcome = ar.race(
        {"hog": hog(200), "lean": ticks(1)}, allocator={"hog": 1}, memory_limit="150MB", timeout=60
    )

    assert statuses(outcome) == {"hog": "error", "lean": "ok"}
    assert "limit is 150 MB" in repr(outcome)


def test_several_seeds_race_and_the_winning_one_is_reported():
    alone = ar.race({"a": lambda problem, seed: seed}, "p", seed=7).result

    outcome = ar.race(
        {"a": lambda p, seed: forever(p, seed) if seed == alone else seed}, "p", seed=7, seeds=2
    )

    assert outcome.result == outcome.seed != alone
    assert {run.seed for run in outcome.runs} == {alone, outcome.seed}


def test_a_variant_is_restarted_when_its_history_has_a_heavy_tail(tmp_path):
    with ar.Runtime(["a"], history=tmp_path) as runtime:
        for index in range(16):
            runtime.tell(runtime.ask("p"), 500 if index % 2 else 0.1 + index / 1000)
    first = ar.race({"a": lambda problem, seed: seed}, "p", seed=7).result
    unlucky = {"a": lambda problem, seed: forever(problem, seed) if seed == first else seed}

    outcome = ar.race(unlucky, "p", seed=7, history=tmp_path, restarts=True, timeout=60)

    assert (outcome.runs[0].seed, outcome.runs[0].status, outcome.winner) == (first, "timeout", "a")


def test_a_supervisor_learns_from_one_race_for_the_next():
    async def race_often():
        async with ar.Supervisor({"a": forever, "b": forever, "c": ticks(5)}, workers=1) as supervisor:
            return [await supervisor.race("p") for _ in range(8)], supervisor.standings("p")

    outcomes, standings = anyio.run(race_often)

    assert min(outcomes[0].runs, key=lambda run: run.slices[0]).variant == "a"
    assert min(outcomes[-1].runs, key=lambda run: run.slices[0]).variant == standings.best == "c"


def test_cancelling_a_race_kills_its_variants_and_blames_none(tmp_path, eventually):
    said = tmp_path / "pids"

    async def cancel_once_started():
        async with ar.Supervisor(
            {"a": with_a_child(said)}, workers=1, history=tmp_path / "runs"
        ) as supervisor:
            async with anyio.create_task_group() as group:
                group.start_soon(supervisor.race)
                await anyio.to_thread.run_sync(eventually, said.exists)
                group.cancel_scope.cancel()
            eventually(lambda: all(state(pid) == "gone" for pid in pids_in(said)))

    anyio.run(cancel_once_started)

    assert [run.status for run in ar.read_table(tmp_path / "runs").runs] == ["interrupted"]


@pytest.mark.skipif(sys.platform != "linux", reason="a paused process cannot watch for its supervisor")
@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGINT])
def test_paused_variants_and_their_children_die_with_the_supervisor(python, tmp_path, eventually, fate):
    said = tmp_path / "pids"
    host = python(
        "import pathlib, runpy, sys\n"
        "helpers, said = runpy.run_path(sys.argv[1]), pathlib.Path(sys.argv[2])\n"
        "variants = {'a': helpers['with_a_child'](said), 'b': helpers['forever']}\n"
        "helpers['ar'].race(variants, allocator=helpers['FirstUntil'](said))",
        Path(__file__),
        said,
    )
    eventually(lambda: said.exists() and all(state(pid) == psutil.STATUS_STOPPED for pid in pids_in(said)))
    everyone = [process.pid for process in psutil.Process(host.pid).children(recursive=True)]

    host.send_signal(fate)

    assert set(pids_in(said)) < set(everyone)
    eventually(lambda: all(state(pid) == "gone" for pid in everyone))


def test_replications_are_raced_only_under_same_result():
    with pytest.raises(ar.InputError, match="same_result=True"):
        ar.replicate({"a": ticks(1)}, "p", 3, race=True)


def test_raced_replications_have_the_usual_seeds_and_resume(tmp_path):
    plain = ar.replicate({"echo": lambda problem, seed: seed}, "p", 8, seed=1, workers=0)
    variants = {"stuck": forever, "echo": lambda problem, seed: seed}
    options = {
        "seed": 1,
        "workers": 2,
        "same_result": True,
        "race": True,
        "history": tmp_path,
        "experiment": "e",
    }

    ar.replicate(variants, "p", 5, **options)
    raced = ar.replicate(variants, "p", 8, **options)

    assert raced.results == plain.results
    assert (raced.resumed, raced.best) == (5, "echo")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"cores": 0}, "at least 1"),
        ({"allocator": "atuo"}, "Did you mean 'auto'"),
        ({"restarts": ["b"]}, "Unknown variant 'b'"),
        ({"seeds": 9999}, "limit is 512"),
        ({"valid": True}, "function of one argument"),
        ({"memory_limit": "lots"}, "such as 500MB"),
        ({"tiemout": 1}, "Did you mean 'timeout'"),
    ],
)
def test_a_mistake_is_refused_before_any_variant_starts(mistake, message, tmp_path):
    with pytest.raises(ar.InputError, match=message):
        ar.race({"a": lambda problem, seed: (tmp_path / "started").touch()}, **mistake)

    assert not (tmp_path / "started").exists()


def test_a_race_needs_processes():
    async def race_inline():
        async with ar.Supervisor({"a": ticks(1)}, workers=0) as supervisor:
            await supervisor.race()

    with pytest.raises(ar.InputError, match="workers=1 or more"):
        anyio.run(race_inline)
