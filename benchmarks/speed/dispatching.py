"""The cost of getting a run to a worker, and of replacing a worker that was killed."""

import statistics
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

from nothing import hang_on_some, nothing

import adaptive_runtime as ar

RUNS = 20_000
TIMEOUT = 0.05


def empty_runs(compare):
    def ours():
        started = time.perf_counter()
        ar.replicate({"a": nothing, "b": nothing}, None, RUNS, workers=2, progress=False)
        return (time.perf_counter() - started) / RUNS

    def peer():
        started = time.perf_counter()
        with ProcessPoolExecutor(2) as pool:
            list(pool.map(nothing, [None] * RUNS, range(RUNS)))
        return (time.perf_counter() - started) / RUNS

    compare("an empty run on 2 workers, start-up included", ours, "ProcessPoolExecutor.map", peer, 0.5)


def recovery(compare):
    """On one worker, from the moment when a run's time is up until the next run's result is in hand."""

    def ours():
        arrivals = {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ar.AdaptiveRuntimeWarning)
            report = ar.replicate(
                {"a": hang_on_some},
                replications=80,
                workers=1,
                seed=1,
                timeout=TIMEOUT,
                progress=False,
                on_result=lambda done: arrivals.setdefault(done.seed, time.time()),
            )
        pairs = zip(report.runs, report.runs[1:], strict=False)
        return statistics.median(
            arrivals[after.seed] - (run.date - run.seconds + TIMEOUT)
            for run, after in pairs
            if (run.status, after.status) == ("timeout", "ok")
        )

    def peer():
        import pebble

        delays = []
        with pebble.ProcessPool(1) as pool:
            for _ in range(10):
                began = pool.schedule(time.time).result()
                pool.schedule(hang_on_some, (None, 0), timeout=TIMEOUT)
                pool.schedule(hang_on_some, (None, 1)).result()
                delays.append(time.time() - began - TIMEOUT)
        return statistics.median(delays)

    compare("from a timeout to the next result", ours, "pebble", peer, 0.2, unit="ms", repeats=3)
