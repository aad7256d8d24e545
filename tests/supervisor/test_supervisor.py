import os
import sys
import time
from pathlib import Path

import anyio
import psutil
import pytest

import adaptive_runtime as ar

pytestmark = pytest.mark.anyio


@pytest.fixture(params=["asyncio", "trio"])
def anyio_backend(request):
    return request.param


async def test_workers_and_setups_stay_warm_from_call_to_call():
    variant = ar.Variant("a", lambda built, seed: built, setup=lambda problem: (os.getpid(), os.urandom(8)))
    async with ar.Supervisor([variant], workers=1) as supervisor:
        first = await supervisor.replicate("sir", replications=3)
        second = await supervisor.replicate("sir", replications=3)

        assert len({*first.results, *second.results}) == 1
        assert supervisor.standings("sir")[0].runs == 6
    assert not psutil.pid_exists(first.results[0][0])


async def test_a_problem_that_changed_between_calls_is_sent_again():
    data = {"rate": 1}
    async with ar.Supervisor({"a": lambda problem, seed: problem["rate"]}, workers=1) as supervisor:
        await supervisor.replicate(data)
        data["rate"] = 2

        assert (await supervisor.replicate(data)).results == [2]


async def test_a_class_that_changes_and_changes_back_is_sent_again():
    class Model:
        rate = 1

    results = []
    async with ar.Supervisor({"a": lambda model, seed: model.rate}, workers=1) as supervisor:
        for Model.rate in (1, 2, 1):
            results += (await supervisor.replicate(Model())).results

    assert results == [1, 2, 1]


async def test_a_setup_stays_warm_though_pickling_and_imports_leave_traces(monkeypatch):
    class Model:
        pass

    monkeypatch.delenv("KMP_DUPLICATE_LIB_OK", raising=False)
    variant = ar.Variant("a", lambda built, seed: built, setup=lambda model: Model and os.urandom(8))
    async with ar.Supervisor([variant], workers=1) as supervisor:
        first = await supervisor.replicate(Model())
        monkeypatch.setenv("KMP_DUPLICATE_LIB_OK", "True")

        assert (await supervisor.replicate(Model())).results == first.results


async def test_cancelling_kills_the_runs_and_leaves_the_supervisor_usable(tmp_path, eventually):
    def run(problem, seed):
        if problem == "stuck":
            (tmp_path / str(os.getpid())).touch()
            time.sleep(600)
        return seed

    async with ar.Supervisor({"a": run}, workers=1) as supervisor:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(supervisor.replicate, "stuck")
            while not (started := list(tmp_path.iterdir())):  # the loop runs on meanwhile
                await anyio.sleep(0.01)
            tasks.cancel_scope.cancel()

        eventually(lambda: not psutil.pid_exists(int(started[0].name)))
        assert (await supervisor.replicate("quick", 5)).count == 5
        assert supervisor.standings("stuck")[0].runs == 0


async def test_calls_from_several_tasks_take_turns_and_may_await_their_results():
    seen = []

    async def consume(done):
        await anyio.sleep(0)
        seen.append(done.result)

    async def replicate(problem):
        await supervisor.replicate(problem, 4, on_result=consume)

    async with (
        ar.Supervisor({"a": lambda p, seed: p}, workers=2) as supervisor,
        anyio.create_task_group() as tasks,
    ):
        tasks.start_soon(replicate, "x")
        tasks.start_soon(replicate, "y")

    assert "".join(seen) in ("xxxxyyyy", "yyyyxxxx")


@pytest.mark.parametrize("workers", [0, 1])
async def test_the_blocking_call_works_inside_a_running_loop(workers):
    async def run(problem, seed):
        await anyio.sleep(0)
        return seed

    report = ar.replicate({"a": run}, None, 3, workers=workers)

    assert report.results == report.seeds


async def test_a_supervisor_that_is_not_open_says_how_to_open_it():
    with pytest.raises(ar.InputError, match="async with"):
        await ar.Supervisor({"a": max}).replicate()


@pytest.mark.parametrize("workers", [0, 1])
async def test_a_setup_is_made_again_just_when_a_file_that_it_reads_has_changed(workers, tmp_path):
    model, options = tmp_path / "model", tmp_path / "options"

    def build(path):
        return path.read_text() + options.read_text(), os.urandom(8)

    built = []
    async with ar.Supervisor([ar.Variant("a", lambda it, seed: it, setup=build)], workers) as supervisor:
        for texts in ("1a", "1a", "2a", "2b"):
            model.write_text(texts[0])
            options.write_text(texts[1])
            built += (await supervisor.replicate(model)).results

    assert [text for text, _ in built] == ["1a", "1a", "2a", "2b"]
    assert built[0] == built[1]


async def test_workers_follow_the_hosts_folder_environment_and_modules(tmp_path, monkeypatch):
    (source := tmp_path / "edited_model.py").write_text("RATE = 1")
    monkeypatch.syspath_prepend(tmp_path)
    __import__("edited_model")

    def look(problem, seed):
        return Path.cwd(), os.environ.get("SOLVER"), __import__("edited_model").RATE

    async with ar.Supervisor({"a": look}, workers=1) as supervisor:
        await supervisor.replicate()
        monkeypatch.chdir(tmp_path)
        assert (await supervisor.replicate()).results == [(tmp_path, None, 1)]
        monkeypatch.setenv("SOLVER", "exact")
        assert (await supervisor.race()).result == (tmp_path, "exact", 1)
        source.write_text("RATE = 20")
        assert (await supervisor.replicate()).results == [(tmp_path, "exact", 20)]
    del sys.modules["edited_model"]
