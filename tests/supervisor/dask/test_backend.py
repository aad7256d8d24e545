"""What only a cluster can do: lose and gain workers, and have unequal ones."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import adaptive_runtime as ar
from adaptive_runtime._types.errors import AdaptiveRuntimeError


@pytest.fixture
def background():
    pool = ThreadPoolExecutor(1)
    yield pool.submit
    pool.shutdown(wait=False)


def wait_at_the_gate(folder, seed):
    """Says where it is running, and ends once the file `open` exists."""
    worker = os.environ["DASK_TEST_WORKER"]
    Path(folder, f"{worker}-{os.getpid()}.here").touch()
    while not Path(folder, "open").exists():
        time.sleep(0.01)
    return seed, worker


def present(folder):
    return dict(path.stem.split("-") for path in folder.glob("*.here"))


def tasks_made(cluster):
    def count(dask_scheduler):
        return sum(prefix.state_counts["processing"] for prefix in dask_scheduler.task_prefixes.values())

    return cluster.client.run_on_scheduler(count)


def test_workers_may_die_and_join_and_each_replication_comes_back_once(
    cluster, tmp_path, background, eventually
):
    variants, delivered = {"a": wait_at_the_gate, "b": wait_at_the_gate}, []
    call = background(
        ar.replicate, variants, tmp_path, replications=20, cluster=cluster.client, on_result=delivered.append
    )
    victims = eventually(lambda: len(present(tmp_path)) == 2 and present(tmp_path))

    killed, stopped = victims
    cluster.kill(killed)
    cluster.workers[stopped].terminate()  # as a batch system ends a job: every process gets the signal
    psutil.Process(int(victims[stopped])).terminate()
    newcomer = cluster.join()
    eventually(lambda: newcomer in present(tmp_path))
    (tmp_path / "open").touch()
    report = call.result(120)

    assert report.results == [(seed, newcomer) for seed in report.seeds]
    assert sorted(done.index for done in delivered) == list(range(20))
    assert {run.status for run in report.runs} == {"ok", "interrupted"}
    assert (report.moved, [(row.errors, row.censored) for row in report.standings]) == (0, [(0, 0)] * 2)
    # Redoing a lost run with another variant would favour the outcomes of quick runs.
    for lost in (run for run in report.runs if run.status == "interrupted"):
        assert report.replications[lost.replication].variant == lost.variant
    eventually(lambda: not psutil.pid_exists(int(victims[killed])))


def test_a_race_whose_worker_dies_starts_again_on_another(cluster, tmp_path, background, eventually):
    call = background(ar.race, {"only": wait_at_the_gate}, tmp_path, timeout=100, cluster=cluster.client)
    (first,) = eventually(lambda: present(tmp_path))

    cluster.kill(first)
    eventually(lambda: len(present(tmp_path)) == 2)
    (tmp_path / "open").touch()
    outcome = call.result(120)

    assert outcome.result[1] in cluster.workers
    assert [run.status for run in outcome.runs] == ["ok"]


def test_races_on_several_problems_spread_over_the_workers(cluster, tmp_path, background, eventually):
    problems = dict.fromkeys("abc", tmp_path)
    call = background(ar.race, {"only": wait_at_the_gate}, problems=problems, cores=1, cluster=cluster.client)

    eventually(lambda: len(present(tmp_path)) == 2)
    (tmp_path / "open").touch()

    assert [(name, outcome.winner) for name, outcome in call.result(120).items()] == [
        (n, "only") for n in "abc"
    ]


def test_a_slow_machine_does_not_distort_the_standings(cluster):
    slow_worker = next(iter(cluster.workers))

    def sleep(problem, seed, seconds):
        is_slow = os.environ["DASK_TEST_WORKER"] == slow_worker
        time.sleep(seconds * (5 if is_slow else 1))
        return is_slow

    variants = ar.grid(sleep, seconds=[0.06, 0.03])
    report = ar.replicate(variants, replications=50, policy="random", seed=1, cluster=cluster.client)

    last = {report.results[run.replication]: run for run in report.runs}
    assert last[True].slowness / last[False].slowness == pytest.approx(5, rel=0.35)
    assert last[True].seconds >= 0.15  # a record keeps the time that was measured
    best, worst = report.standings
    assert best.variant == "seconds=0.03"
    assert worst.mean / best.mean == pytest.approx(2, rel=0.3)


def test_short_runs_are_batched(cluster):
    before = tasks_made(cluster)

    report = ar.replicate({"seed": lambda problem, seed: seed}, replications=3000, cluster=cluster.client)

    assert report.results == report.seeds
    assert 2 < tasks_made(cluster) - before < 300


def test_a_large_problem_is_sent_to_each_worker_once(cluster, monkeypatch):
    from adaptive_runtime._supervisor.dask.post import Uploads

    def spy(uploads, parcel, address, get=Uploads.get):
        deliveries.append(address)
        return get(uploads, parcel, address)

    def length(problem, seed):
        time.sleep(0.02)
        return len(problem)

    deliveries, uploaded, scatter = [], [], cluster.client.scatter
    monkeypatch.setattr(Uploads, "get", spy)
    monkeypatch.setattr(cluster.client, "scatter", lambda *a, **k: uploaded.append(1) or scatter(*a, **k))

    report = ar.replicate({"length": length}, os.urandom(20 * 2**20), replications=40, cluster=cluster.client)

    assert report.results == [20 * 2**20] * 40
    assert len(uploaded) == 1
    assert len(deliveries) <= 2 * 2  # two batches may be on their way to a worker before it has answered


def test_runs_do_not_wait_behind_someone_elses_task(cluster, tmp_path, eventually):
    import asyncio

    async def replicate_beside_a_long_task():
        async with ar.Supervisor({"seed": lambda problem, seed: seed}, cluster=cluster.client) as supervisor:
            await supervisor.replicate(replications=200)
            theirs = cluster.client.submit(blocker, str(tmp_path))
            eventually((tmp_path / "blocked").exists)
            report = await supervisor.replicate(replications=200)
            return report, theirs

    def blocker(folder):
        Path(folder, "blocked").touch()
        while not Path(folder, "open").exists():
            time.sleep(0.01)

    try:
        report, theirs = asyncio.run(replicate_beside_a_long_task())
        assert (report.results, theirs.status) == (report.seeds, "pending")
    finally:
        (tmp_path / "open").touch()
    theirs.result(60)


def test_work_waits_for_a_first_worker_uses_its_threads_and_ends_with_the_scheduler(
    empty_cluster, tmp_path, background, eventually
):
    call = background(
        ar.replicate, {"only": wait_at_the_gate}, tmp_path, replications=5, cluster=empty_cluster.file
    )
    eventually(
        lambda: empty_cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    )
    empty_cluster.join("--nthreads", "3")
    eventually(lambda: len(list(tmp_path.glob("*.here"))) == 3)

    empty_cluster.scheduler.kill()

    with pytest.raises(AdaptiveRuntimeError, match="connection to the Dask scheduler was lost"):
        call.result(120)
    pids = [int(path.stem.split("-")[1]) for path in tmp_path.glob("*.here")]
    eventually(lambda: not any(map(psutil.pid_exists, pids)))


def test_a_worker_that_lacks_the_package_gets_the_remedy(cluster):
    def hide(hidden):
        import sys

        name = "adaptive_runtime._supervisor.dask.station"
        sys.modules.update({name: None}) if hidden else sys.modules.pop(name)

    cluster.client.run(hide, True)
    try:
        with (
            pytest.warns(match="cannot take runs"),
            pytest.raises(AdaptiveRuntimeError, match="Install the same"),
        ):
            ar.replicate({"seed": lambda problem, seed: seed}, replications=1, cluster=cluster.client)
    finally:
        cluster.client.run(hide, False)


def test_the_hosts_logging_and_dask_settings_are_left_alone(cluster, python):
    host = python(
        """
import logging, sys
import adaptive_runtime as ar

logging.getLogger("tornado").setLevel(logging.DEBUG)
assert ar.replicate({"one": lambda problem, seed: 1}, replications=2, cluster=sys.argv[1]).results == [1, 1]
for name, level in {"": 30, "tornado": 10, "tornado.application": 0, "distributed": 0}.items():
    logger = logging.getLogger(name)
    assert (logger.level, logger.handlers, logger.propagate) == (level, [], True), name
import dask
assert dask.config.get("scheduler", None) is None
""",
        cluster.address,
    )

    assert (*host.communicate(), host.returncode) == ("", "", 0)


def test_a_cluster_that_is_not_there_gets_the_remedy(tmp_path):
    import socket

    import dask

    def replicate(cluster):
        ar.replicate({"one": lambda problem, seed: 1}, replications=1, cluster=cluster)

    with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}), socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ar.InputError, match="No Dask scheduler answers"):
            replicate(f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(ar.InputError, match="no scheduler file"):
            replicate(tmp_path / "scheduler.json")
    with pytest.raises(ar.InputError, match="cluster is 4"):
        replicate(4)
