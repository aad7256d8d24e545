"""One suite, run on local workers and on a Dask cluster."""

import asyncio
import os
import random
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import adaptive_runtime as ar
from adaptive_runtime.policies.bandits import Pick

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


@pytest.fixture(params=["local", "dask"])
def where(request):
    """The argument that says where to run."""
    return (
        {"workers": 2} if request.param == "local" else {"cluster": request.getfixturevalue("cluster").client}
    )


class InTurn:
    """A policy that takes the variants one after another."""

    def choose(self, arms):
        return min(arms.eligible, key=lambda arm: arms.chosen[arm])


def draw(problem, seed):
    return random.Random(seed).random()


def draw_slowly(problem, seed):
    time.sleep(0.2)
    return draw(problem, seed)


def hang(folder, seed):
    """Never ends, and nor does the child that it starts."""
    child = subprocess.Popen(["sh", "-c", "trap '' TERM; sleep 600"], start_new_session=True)
    for pid in (child.pid, os.getpid()):
        Path(folder, f"{pid}.pid").touch()
    time.sleep(600)


def answer_once_the_other_hangs(folder, seed):
    while len(started(folder)) < 2:
        time.sleep(0.01)
    return 42


def started(folder):
    return [int(path.stem) for path in Path(folder).glob("*.pid")]


def survivors(folder):
    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    assert started(folder)
    return list(filter(is_alive, started(folder)))


def test_seeds_and_results_are_those_of_a_run_in_this_process(where):
    expected = ar.replicate({"draw": draw}, "coin", replications=300, seed=7, workers=0)

    report = ar.replicate({"a": draw, "b": draw}, "coin", replications=300, seed=7, **where)

    assert (report.seeds, report.results) == (expected.seeds, expected.results)
    assert sorted(run.replication for run in report.runs) == list(range(300))
    assert sum(standing.runs for standing in report.standings) == 300


def test_the_faster_variant_does_most_of_the_work(where):
    report = ar.replicate({"slow": draw_slowly, "fast": draw}, replications=100, seed=1, **where)

    assert report.best == "fast"
    assert sum(run.variant == "slow" for run in report.runs) < 15
    assert all(run.seconds >= 0.2 for run in report.runs if run.variant == "slow")


def test_every_kind_of_callable_runs_and_results_keep_their_types(where):
    async def coroutine(problem, seed):
        await asyncio.sleep(0)
        return np.arange(problem), {1: (2,)}

    def generator(problem, seed):
        yield 0.5
        return np.arange(problem), {1: (2,)}

    variants = {
        "coroutine": coroutine,
        "generator": generator,
        "lambda": lambda n, _: (np.arange(n), {1: (2,)}),
    }
    report = ar.replicate(variants, 3, replications=9, policy=InTurn(), **where)

    assert {run.variant for run in report.runs} == set(variants)
    assert [(array.tolist(), mapping) for array, mapping in report.results] == [([0, 1, 2], {1: (2,)})] * 9


def test_set_up_is_done_once_for_each_worker_and_kept_between_calls(where):
    variant = ar.Variant("built", lambda token, seed: token, setup=lambda problem: os.urandom(8))

    async def twice():
        async with ar.Supervisor([variant], **where) as supervisor:
            return [await supervisor.replicate("model", replications=30) for _ in range(2)]

    first, second = asyncio.run(twice())

    assert len({*first.results, *second.results}) <= 2


def test_runs_see_the_callers_folder_and_modules(where, tmp_path, monkeypatch):
    (tmp_path / "input.txt").write_text("found")
    (tmp_path / "my_model.py").write_text("def run(path, seed):\n    return open(path).read()\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "my_model", raising=False)
    import my_model

    assert ar.replicate({"read": my_model.run}, "input.txt", replications=2, **where).results == ["found"] * 2


def test_a_timeout_kills_the_run_with_its_children_and_moves_the_replication(where, tmp_path, eventually):
    variants = {"hang": hang, "draw": draw}

    async def replicate_and_look():
        async with ar.Supervisor(variants, policy=InTurn(), **where) as supervisor:
            report = await supervisor.replicate(tmp_path, replications=2, timeout=1.5)
            eventually(lambda: not survivors(tmp_path))  # while the workers are still there
            return report

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="moved"):
        report = asyncio.run(replicate_and_look())

    assert report.results == [draw(None, seed) for seed in report.seeds]
    assert {run.status for run in report.runs if run.variant == "hang"} == {"timeout"}
    assert report.moved >= 1


def test_a_probe_is_killed_at_its_cap_and_its_output_dropped(where, tmp_path, eventually):
    class ProbeTheOthers:
        def choose(self, arms):
            untried = [arm for arm in (1, 2) if not arms.chosen[arm]]
            return Pick(untried[0], probe=True, cap=1.5) if untried and arms.may_probe else 0

    variants = {"draw": draw, "hang": hang, "wrong": lambda problem, seed: -1}

    async def replicate_and_look():
        async with ar.Supervisor(variants, policy=ProbeTheOthers(), **where) as supervisor:
            report = await supervisor.replicate(tmp_path, replications=10, probes=True)
            eventually(lambda: not survivors(tmp_path))
            return report

    report = asyncio.run(replicate_and_look())

    probes = [run for run in report.runs if run.probe]
    assert {run.variant: run.status for run in probes} == {"hang": "timeout", "wrong": "ok"}
    assert not {run.seed for run in probes} & set(report.seeds)
    assert report.results == [draw(None, seed) for seed in report.seeds]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a fork of the worker")
def test_stopping_one_set_up_does_not_lose_another(where):
    class ProbeLate:
        def choose(self, arms):
            if arms.may_probe and arms.received >= 6 and not probed:
                probed.append(True)
                return Pick(1, probe=True, cap=1, setup_cap=0.1)
            return 0

    def token(prepared, seed):
        time.sleep(0.03)
        return prepared

    probed = []
    variants = [
        ar.Variant("built", token, setup=lambda problem: os.urandom(8)),
        ar.Variant("endless", token, setup=lambda problem: time.sleep(600)),
    ]
    report = ar.replicate(variants, replications=40, probes=True, policy=ProbeLate(), **where)

    assert [run.status for run in report.runs if run.probe] == ["timeout"]
    assert len(set(report.results)) <= 2  # one for each worker


def test_a_lost_race_is_killed_with_its_children(where, tmp_path, eventually):
    variants = {"hang": hang, "answer": answer_once_the_other_hangs}

    async def race_and_look():
        async with ar.Supervisor(variants, **where) as supervisor:
            outcome = await supervisor.race(tmp_path, cores=2, timeout=60)
            eventually(lambda: not survivors(tmp_path))
            return outcome

    outcome = asyncio.run(race_and_look())

    assert (outcome.winner, outcome.result) == ("answer", 42)
    assert {run.variant: run.status for run in outcome.runs} == {"hang": "timeout", "answer": "ok"}


def test_cancelling_kills_the_runs_and_leaves_the_supervisor_usable(where, tmp_path, eventually):
    def hang_or_draw(folder, seed):
        return hang(folder, seed) if folder else draw(folder, seed)

    async def cancel_and_go_on():
        async with ar.Supervisor({"only": hang_or_draw}, **where) as supervisor:
            call = asyncio.create_task(supervisor.replicate(tmp_path, replications=5))
            await asyncio.to_thread(eventually, lambda: len(started(tmp_path)) == 4)
            call.cancel()
            await asyncio.wait([call])
            eventually(lambda: not survivors(tmp_path))
            return await supervisor.replicate(None, replications=5)

    assert asyncio.run(cancel_and_go_on()).count == 5


def test_no_process_outlives_a_supervisor_that_is_killed(where, tmp_path, python, eventually):
    script = """
import os, sys, time, pathlib
import adaptive_runtime as ar

def hang_once(problem, seed):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    os.mkdir("first")
    time.sleep(600)

place = {"cluster": sys.argv[1]} if sys.argv[1:] else {"workers": 2}
ar.replicate({"hang": hang_once}, replications=2, **place)
"""
    host = python(script, *([where["cluster"].scheduler.address] if "cluster" in where else []))
    eventually(lambda: len(started(tmp_path)) == 2)  # one worker is busy, and the other idle

    host.kill()

    eventually(lambda: not survivors(tmp_path), seconds=20)


def test_a_variant_that_crashes_is_blamed_and_the_work_goes_on(where):
    variants = {"crash": lambda problem, seed: os.kill(os.getpid(), signal.SIGUSR1), "draw": draw}

    with pytest.warns(ar.AdaptiveRuntimeWarning, match="moved"):
        report = ar.replicate(variants, replications=30, policy=InTurn(), **where)

    assert report.results == [draw(None, seed) for seed in report.seeds]
    assert report.best == "draw"
    assert all("SIGUSR1" in run.error for run in report.runs if run.variant == "crash")


def test_what_cannot_be_pickled_gets_a_prompt_error(where):
    with pytest.raises(ar.InputError, match="Cannot send"):
        ar.replicate({"draw": draw}, threading.Lock(), replications=1, **where)
    with pytest.raises(ar.AllVariantsFailedError, match="cannot be pickled"):
        ar.replicate({"lock": lambda problem, seed: threading.Lock()}, replications=2, **where)


def test_an_experiment_begun_in_this_process_is_extended(where, tmp_path):
    stored = {"history": tmp_path, "experiment": "coins"}
    first = ar.replicate({"draw": draw}, "coin", replications=5, workers=0, **stored)

    report = ar.replicate({"draw": draw}, "coin", replications=12, **stored, **where)

    assert (report.resumed, report.results[:5]) == (5, first.results)
    assert report.results == [draw(None, seed) for seed in report.seeds]


def test_a_study_runs(where):
    from adaptive_runtime import studies

    def sample(mean, seed):
        return random.Random(seed).gauss(mean, 1)

    assert studies.select_best(sample, [0, 5, 1], delta=1.0, n0=10, seed=1, **where).best == 5


def test_the_command_line_replicates_and_races(where, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    place = ["--cluster", where["cluster"].scheduler.address] if "cluster" in where else []
    variants = "--variant", "quick=echo {seed}", "--variant", "slow=sleep 600"

    replicated = cli("run", *variants[:2], "--replications", 4, "--seed", 1, "--json", *place)
    raced = cli("race", *variants, "model", "--cores", 2, "--timeout", 60, "--json", *place)

    assert replicated.json["problems"][0]["best"] == "quick"
    assert raced.json["problems"][0]["winner"] == "quick"
