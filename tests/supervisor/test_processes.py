import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import adaptive_runtime as ar
from adaptive_runtime._supervisor.job import Job
from adaptive_runtime._supervisor.local import launcher, pool, tree
from adaptive_runtime._supervisor.parcel import Parcel

pytestmark = pytest.mark.filterwarnings("ignore::adaptive_runtime.AdaptiveRuntimeWarning")

# A grandchild in a session of its own, that ignores SIGTERM, and whose parent has gone.
ESCAPE = """
(trap '' TERM; setsid sh -c 'echo $$ > "$0"; exec sleep 600' "$0" &)
until [ -s "$0" ]; do sleep 0.01; done
"""


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def fine(problem, seed):
    return seed


def job(run, *, setup=None, seed=1, **limits):
    return Job(str(seed), Parcel(ar.Variant("v", run, setup=setup), "v"), Parcel(None, "p"), seed, **limits)


def finish(workers, *jobs):
    workers.submit(jobs)
    endings = []
    while len(endings) < len(jobs):
        endings += workers.endings(1)
    return endings


@pytest.fixture
def one_worker():
    workers = pool.Pool(1)
    yield workers
    workers.close()


@pytest.mark.parametrize(("pause", "status"), [(600, "timeout"), (0, "ok")])
def test_no_process_outlives_its_run(one_worker, tmp_path, eventually, pause, status):
    def run(problem, seed):
        subprocess.run(["sh", "-c", ESCAPE, tmp_path / "pid"], check=True)
        time.sleep(pause)

    (ending,) = finish(one_worker, job(run, timeout=60 if status == "ok" else 2))

    assert ending.status == status
    eventually(lambda: is_gone(int((tmp_path / "pid").read_text())), seconds=5)


def test_a_process_that_a_setup_started_serves_all_its_runs(one_worker):
    def start(problem):
        return subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def ask(server, seed):
        server.stdin.write(b"%d\n" % seed)
        return int(server.stdout.readline())

    first = job(ask, setup=start, timeout=60)
    endings = finish(one_worker, first, first._replace(id="2", seed=2))

    assert [ending.result for ending in endings] == [1, 2]


def test_a_timeout_does_not_cost_the_setup_nor_repeat_unseeded_draws(one_worker):
    import numpy as np

    def run(built, seed):
        time.sleep(600 * (seed == 2))
        return built, np.random.random(), os.getpid()

    first = job(run, setup=lambda problem: (os.urandom(8), np.random.random()), timeout=1)
    before, stopped, after = finish(one_worker, *(first._replace(id=str(s), seed=s) for s in (1, 2, 3)))

    assert stopped.status == "timeout"
    assert [a == b for a, b in zip(before.result, after.result, strict=True)] == [True, False, False]


def test_a_setup_with_threads_is_done_again_after_a_timeout(one_worker):
    def run(executor, seed):
        time.sleep(600 * (seed == 1))
        return executor.submit(int, seed).result()

    def start(problem):
        executor = ThreadPoolExecutor(1)
        executor.submit(int).result()
        return executor

    first = job(run, setup=start, timeout=1)

    assert [e.result for e in finish(one_worker, first, first._replace(id="2", seed=2))] == [None, 2]


def test_a_setup_can_be_capped(one_worker):
    (ending,) = finish(one_worker, job(fine, setup=lambda problem: time.sleep(600), setup_cap=0.2))

    assert (ending.status, ending.seconds) == ("timeout", 0)
    assert ending.setup_seconds >= 0.2


def test_a_pause_stops_the_clock_and_the_children(one_worker, tmp_path, eventually):
    def run(problem, seed):
        subprocess.run(
            ["sh", "-c", 'until [ -e "$0.stop" ]; do echo >> "$0"; sleep 0.01; done', tmp_path / "f"]
        )

    worker = one_worker.start(job(run))
    eventually(lambda: one_worker.endings(0) or ((tmp_path / "f").exists() and worker.phase == "running"))
    worker.pause()
    one_worker.endings(0.3)
    size, seconds = (tmp_path / "f").stat().st_size, worker.seconds
    one_worker.endings(0.5)

    assert ((tmp_path / "f").stat().st_size, worker.seconds) == (size, pytest.approx(seconds))
    (tmp_path / "f.stop").touch()
    worker.resume()
    assert eventually(lambda: one_worker.endings(1))[0].status == "ok"


def test_short_runs_do_not_wait_behind_a_long_one(tmp_path):
    seeds = ar.replicate({"a": fine}, None, 3_000, workers=0, seed=1).seeds

    def run(problem, seed):
        while seed == seeds[2_000] and not (tmp_path / "all the others have ended").exists():
            time.sleep(0.01)
        return seed

    seen = []

    def consume(done):
        seen.append(done.index)
        if len(seen) == 2_999:
            (tmp_path / "all the others have ended").touch()

    report = ar.replicate({"a": run}, None, 3_000, workers=2, seed=1, on_result=consume)

    assert (report.results, len(report.runs), seen[-1]) == (seeds, 3_000, 2_000)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGSEGV), "SIGSEGV"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "SIGKILL, perhaps for lack of memory"),
        (lambda: os._exit(3), "exited with code 3"),
        (lambda: sys.exit(4), "SystemExit: 4"),
        (lambda: threading.Lock(), "result, a lock, cannot be pickled"),
    ],
)
def test_a_crash_is_recorded_and_the_work_goes_on(fault, cause):
    report = ar.replicate(
        {"bad": lambda p, seed: fault(), "fine": fine}, None, 10, workers=1, seed=1, policy="random"
    )

    (failure,) = [run for run in report.runs if run.status == "error"]
    assert (failure.variant, failure.seed in report.seeds) == ("bad", True)
    assert cause in failure.error
    assert report.results == report.seeds


@pytest.fixture(params=["SIGKILL", "SIGTERM"])
def killed_once(request, tmp_path):
    number = signal.Signals[request.param]

    def run(problem, seed):
        if not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            os.kill(os.getpid(), number)
        return seed

    return run


def test_a_worker_killed_from_outside_costs_its_variant_nothing(killed_once):
    report = ar.replicate({"a": killed_once, "b": killed_once}, None, 5, workers=1)

    first, second = report.runs[:2]
    assert (first.status, second.status, second.variant) == ("interrupted", "ok", first.variant)
    assert (report.results, report.moved) == (report.seeds, 0)


def test_a_kill_from_outside_loses_no_result_of_the_only_variant(killed_once):
    report = ar.replicate({"a": killed_once}, workers=1)

    assert ([one.status for one in report.runs], report.results) == (["interrupted", "ok"], report.seeds)


def test_if_the_guardian_is_killed_its_orphans_go_and_the_work_goes_on(tmp_path, eventually):
    def run(problem, seed):
        if not (tmp_path / "pid").exists():
            subprocess.run(["sh", "-c", ESCAPE, tmp_path / "pid"], check=True)
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(600)
        return seed

    report = ar.replicate({"a": run}, None, 5, workers=1)

    assert report.results == report.seeds
    eventually(lambda: is_gone(int((tmp_path / "pid").read_text())))


def test_the_memory_limit_counts_children():
    def greedy(problem, seed):
        subprocess.run([sys.executable, "-c", "x = b'x' * 400_000_000; import time; time.sleep(600)"])

    with pytest.raises(ar.AllVariantsFailedError, match="of memory, and the limit is 300 MB"):
        ar.replicate({"greedy": greedy}, None, 1, workers=1, memory_limit="300MB")


def test_an_exception_that_cannot_be_pickled_is_still_named():
    class AwkwardError(Exception):
        def __init__(self, lock, text):
            super().__init__(text)
            self.lock = lock

    def run(problem, seed):
        raise AwkwardError(threading.Lock(), "no way")

    with pytest.raises(ar.AllVariantsFailedError, match="AwkwardError: no way"):
        ar.replicate({"a": run}, None, 1, workers=1)


def test_what_cannot_be_pickled_is_named_before_any_work():
    lock = threading.Lock()
    with pytest.raises(ar.InputError, match=r"problem 'sir'.*lock.*workers=0"):
        ar.replicate({"a": fine}, ar.Problem("sir", lock), 1, workers=1)
    with pytest.raises(ar.InputError, match="variant 'b'"):
        ar.replicate({"a": fine, "b": lambda problem, seed: lock}, None, 1, workers=1)


def test_a_huge_problem_and_result_pass_without_deadlock():
    report = ar.replicate({"a": lambda data, seed: data * 5}, b"x" * 20_000_000, 1, workers=1, timeout=120)

    assert len(report.results[0]) == 100_000_000


def test_a_flood_of_output_can_be_cancelled(python):
    script = python(
        "import adaptive_runtime as ar, sys\n"
        "def flood(problem, seed):\n"
        "    while True: print('x' * 1000)\n"
        "try: ar.replicate({'a': flood}, None, 1, workers=1, timeout=0.5)\n"
        "except ar.AllVariantsFailedError: sys.exit(7)\n"
    )

    assert script.wait(60) == 7  # nobody reads its stdout, so the run is blocked on a full pipe


def test_blas_threads_are_limited_to_the_workers_share(monkeypatch):
    def threads(problem, seed):
        import numpy  # noqa: F401
        import threadpoolctl

        return {library["num_threads"] for library in threadpoolctl.threadpool_info()}

    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)

    assert ar.replicate({"a": threads}, None, 1, workers=os.cpu_count()).results == [{1}]


def test_a_script_without_a_main_guard_works_from_a_thread_while_another_holds_locks(python):
    script = python(
        "import adaptive_runtime as ar, dataclasses, logging, threading\n"
        "print('once')\n"
        "@dataclasses.dataclass\n"
        "class Result: seed: int\n"
        "def run(problem, seed):\n"
        "    logging.getLogger('model').debug('needs the lock')\n"
        "    return Result(seed)\n"
        "def work():\n"
        "    report = ar.replicate({'a': run, 'b': lambda p, s: Result(s)}, None, 6, workers=2)\n"
        "    print(report.results == [Result(seed) for seed in report.seeds])\n"
        "lock = logging.StreamHandler().lock; lock.acquire()\n"
        "thread = threading.Thread(target=work); thread.start(); thread.join()\n"
    )

    assert script.communicate(timeout=120) == ("once\nTrue\n", "")


SUPERVISOR = """
import os, subprocess, sys, time
import adaptive_runtime as ar
from adaptive_runtime._supervisor.job import Job
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._supervisor.local.pool import Pool

def run(problem, seed):
    subprocess.run(["sh", "-c", problem, f"{seed}.pid"])
    time.sleep(600)

pool = Pool(2)
jobs = [Job(str(seed), Parcel(ar.Variant("v", run), ""), Parcel(sys.argv[2], ""), seed) for seed in (1, 2)]
workers = [pool.start(job) for job in jobs]
while sys.argv[1] != "starting" and len([name for name in os.listdir() if name.endswith(".pid")]) < 2:
    pool.endings(0.01)
if sys.argv[1] == "paused":
    pool.endings(0.05)
    for worker in workers:
        worker.pause()
if not os.fork():  # a fork of the host keeps every socket open
    os.close(1), os.close(2), time.sleep(20), os._exit(0)
print("ready", flush=True)
time.sleep(600)
"""


@pytest.mark.parametrize("state", ["starting", "busy", "paused"])
def test_all_are_gone_soon_after_the_supervisor_is_killed(python, eventually, state):
    script = python(SUPERVISOR, state, ESCAPE)
    assert script.stdout.readline() == "ready\n"
    guardian, fork = sorted(psutil.Process(script.pid).children(), key=lambda child: child.pid)
    family = [guardian, *guardian.children(recursive=True)]

    script.kill()
    script.wait()

    try:
        assert state == "starting" or len(family) >= 5
        eventually(lambda: all(is_gone(process.pid) for process in family), seconds=10)
    finally:
        fork.kill()


def test_the_portable_launcher_runs_stops_and_replaces_workers(monkeypatch, tmp_path, eventually):
    def run(problem, seed):
        if seed == 1:
            (tmp_path / "pid").write_text(str(subprocess.Popen(["sleep", "600"]).pid))
            time.sleep(600)
        return os.abort() if seed == 2 else seed

    monkeypatch.setattr(pool, "launcher", launcher.PortableLauncher)
    workers = pool.Pool(1)
    try:
        endings = finish(workers, *(job(run, seed=seed, timeout=2) for seed in (1, 2, 3)))
    finally:
        workers.close()

    assert [(e.status, e.error, e.result) for e in endings] == [
        ("timeout", "", None),
        ("error", "The worker died of SIGABRT", None),
        ("ok", "", 3),
    ]
    eventually(lambda: is_gone(int((tmp_path / "pid").read_text())))


@pytest.mark.timeout(30)
def test_a_fork_that_outlives_the_guardian_and_its_worker_hangs_nothing(tmp_path):
    def run(problem, seed):
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            if os.fork():
                os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(60)
            os._exit(0)
        return seed

    report = ar.replicate({"a": run}, workers=1)

    assert report.results == report.seeds


@pytest.mark.timeout(30)
def test_a_guardian_that_is_killed_while_a_standby_is_forked_hangs_nothing(tmp_path):
    def arm(problem):
        def kill_the_guardian():
            (tmp_path / "killed").touch()
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(60)

        if not (tmp_path / "killed").exists():
            sys.modules["adaptive_runtime._supervisor.local.guardian"]._has_threads = kill_the_guardian

    report = ar.replicate([ar.Variant("a", lambda _, seed: seed, setup=arm)], workers=1, timeout=20)

    assert (report.results, (tmp_path / "killed").exists()) == (report.seeds, True)


def test_an_orphan_is_found_by_its_mark_even_in_the_middle_of_exec():
    forever, mark = 'exec sh -c "$0" "$0"', os.urandom(8).hex()
    for _ in range(60):
        with subprocess.Popen(["sh", "-c", forever, forever], env=os.environ | {"MARK": mark}) as orphan:
            time.sleep(0.003)
            tree.kill_marked("MARK", mark, patience=5)
            orphan.terminate()

        assert orphan.returncode == -signal.SIGKILL
