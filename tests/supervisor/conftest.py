import itertools
import os
import subprocess
import sys
import time

import pytest

# An idle Dask process otherwise keeps busy watching itself.
QUIET = {
    "DASK_LOGGING__DISTRIBUTED": "error",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


class Cluster:
    """A real Dask scheduler and its workers, each a process of its own, on loopback."""

    def __init__(self, folder):
        import distributed

        self.file = folder / "scheduler.json"
        self.workers = {}
        self._folder, self._names = folder, itertools.count(1)
        self.scheduler = self._start("scheduler", "--port", "0")
        self.client = distributed.Client(scheduler_file=str(self.file), set_as_default=False, timeout=120)
        self.address = self.client.scheduler.address

    def join(self, *options, **environment):
        """Start a worker with these environment variables, without waiting for it. Gives its name."""
        name = f"w{next(self._names)}"
        options = "--name", name, "--no-nanny", "--nthreads", "1", "--memory-limit", "0", *options
        self.workers[name] = self._start("worker", *options, DASK_TEST_WORKER=name, **environment)
        return name

    def resize(self, count):
        for name, process in list(self.workers.items()):
            if process.poll() is not None or len(self.workers) > count:
                self.kill(name)
        while len(self.workers) < count:
            self.join()
        self.settle()
        return self

    def settle(self):
        """Wait until the scheduler knows of just the workers that are alive."""
        deadline = time.monotonic() + 120
        while {one["name"] for one in self.client.scheduler_info()["workers"].values()} != set(self.workers):
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def kill(self, name):
        with self.workers.pop(name) as process:
            process.kill()

    def close(self):
        self.client.close()
        for process in (*self.workers.values(), self.scheduler):
            with process:
                process.kill()

    def _start(self, role, *options, **environment):
        loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", self.file]
        environment |= QUIET | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        return subprocess.Popen(
            [*command, *loopback, *options], cwd=self._folder, env=os.environ | environment
        )


@pytest.fixture(scope="session")
def shared_cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("dask"))
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(shared_cluster):
    """A cluster with two workers of one thread. A test may kill them, and add others."""
    return shared_cluster.resize(2)


@pytest.fixture
def empty_cluster(tmp_path):
    """A scheduler that the test has to itself."""
    cluster = Cluster(tmp_path)
    yield cluster
    cluster.close()
