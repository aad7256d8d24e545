"""On a real Dask cluster on loopback: how busy the workers are, and how many runs one supervisor can take.

python benchmarks/adapters/cluster.py
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import distributed

import adaptive_runtime as ar

RUN_SECONDS = 0.05


@contextlib.contextmanager
def cluster(workers: int, threads: int) -> Iterator[distributed.Client]:
    """The scheduler is a process too, so that this one's processor time is the supervisor's alone."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as running:
        file = str(Path(folder, "scheduler.json"))
        shared = (
            "--scheduler-file",
            file,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        )
        roles = [
            ("scheduler", "--port", "0"),
            *[("worker", "--no-nanny", "--nthreads", str(threads))] * workers,
        ]
        for role, *own in roles:
            command = sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, *own
            process = subprocess.Popen(
                command, cwd=folder, env=os.environ | {"DASK_LOGGING__DISTRIBUTED": "error"}
            )
            running.enter_context(process)
            running.callback(process.kill)
        with distributed.Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(workers)
            yield client


def compute(problem: None, seed: int) -> int:
    end = time.process_time() + RUN_SECONDS
    while time.process_time() < end:
        pass
    return seed


def wait(problem: None, seed: int) -> int:
    time.sleep(RUN_SECONDS)
    return seed


def nothing(problem: None, seed: int) -> int:
    return seed


def measure(client: distributed.Client, run: object, replications: int) -> tuple[float, float]:
    """The wall and the processor seconds of one whole call, with three variants and a history."""
    with tempfile.TemporaryDirectory() as history:
        wall, processor = time.perf_counter(), time.process_time()
        variants = dict.fromkeys("abc", run)
        report = ar.replicate(variants, None, replications, cluster=client, history=history, progress=False)
        assert report.results == report.seeds
        return time.perf_counter() - wall, time.process_time() - processor


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seconds", type=float, default=30, help="the length of each measure of busy workers"
    )
    parser.add_argument("--runs", type=int, default=100_000, help="empty runs for the supervisor's limit")
    options = parser.parse_args()

    print("| Runs of 50 ms that | Workers x threads | Replications | Busy |\n| --- | --- | --- | --- |")
    for run, workers, threads in ((compute, 2, 1), (wait, 2, 8)):
        with cluster(workers, threads) as client:
            replications = round(options.seconds / RUN_SECONDS * workers * threads)
            wall, _ = measure(client, run, replications)
        busy = replications * RUN_SECONDS / (wall * workers * threads)
        print(f"| {run.__name__} | {workers} x {threads} | {replications:,} | {busy:.1%} |", flush=True)

    with cluster(2, 1) as client:
        wall, processor = measure(client, nothing, options.runs)
    print(f"\nEmpty runs, with the cluster on the same cores: {options.runs / wall:,.0f} a second.")
    print(
        f"The supervisor spent {processor / options.runs * 1e6:.0f} us on each, "
        f"so a core of its own can take {options.runs / processor:,.0f} a second."
    )


if __name__ == "__main__":
    main()
