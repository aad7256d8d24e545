"""A seeded fault campaign: python tests/faults/campaign.py --rounds 500

Each round starts real processes, does them one kind of harm at a random moment, and then checks that no
acknowledged run was lost, no result doubled and no process left.
"""

import argparse
import contextlib
import os
import random
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil

from adaptive_runtime._history.experiment import Contents
from adaptive_runtime._history.reading import read_runs
from adaptive_runtime._history.upkeep import check_history

REPLICATIONS = 40

# Every result is unique, so one that was made again can be told from one that was kept.
EXPERIMENT = f"""
import os, subprocess, time
import adaptive_runtime as ar

def simulate(problem, seed, *, pause):
    if seed % 4 == 0:
        subprocess.Popen(["sleep", "60"], start_new_session=True)
    time.sleep(pause * (seed % 3))
    return seed, os.urandom(8).hex()

def acknowledge(done):
    os.write(1, f"{{done.index}} {{done.result[1] if done.result else done.error!a}}\\n".encode())

report = ar.replicate(
    ar.grid(simulate, pause=[0.003, 0.004, 0.02]), "p", {REPLICATIONS}, workers=2, seed=1, probes=True,
    history="runs", experiment="e", on_result=acknowledge,
)
assert [seed for seed, _ in report.results] == report.seeds
"""


class Round:
    def __init__(self, folder, seed, patience):
        self.folder, self.history, self.random = Path(folder), Path(folder, "runs"), random.Random(seed)
        self._mark, self._patience = os.urandom(8).hex(), patience
        self.started = contextlib.ExitStack()

    def start(self, *arguments):
        environment = os.environ | {"FAULT_CAMPAIGN_ROUND": self._mark}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
        process = subprocess.Popen([sys.executable, *arguments], cwd=self.folder, env=environment, **pipes)
        self.started.enter_context(process)
        self.started.callback(process.kill)
        return process

    def experiment_at_a_random_moment(self):
        """A running experiment, and the lines that it has printed so far."""
        process = self.start("-c", EXPERIMENT)
        lines = [
            process.stdout.readline() for _ in range(max(0, self.random.randrange(-4, REPLICATIONS - 8)))
        ]
        time.sleep(self.random.uniform(0, 0.005 if lines else 0.4))
        return process, lines

    def results(self, process, lines=(), *, killed=False):
        if killed:
            process.kill()
            process.wait()
            self.check_no_process_is_left()
        out, err = process.communicate(timeout=50)
        pairs = [line.split(maxsplit=1) for line in [*lines, *out.splitlines(keepends=True)]]
        assert len(pairs) == len(dict(pairs)), "a result came twice"
        assert killed or (process.returncode, len(pairs)) == (0, REPLICATIONS), err.decode()
        self.check_no_process_is_left()
        return dict(pairs)

    def resume(self):
        results = self.results(self.start("-c", EXPERIMENT))
        (experiment,) = self.history.glob("experiments/*")
        stored = [record[2] for reader in Contents.read(experiment).readers for record in _again(reader)]
        assert sorted(stored) == list(range(REPLICATIONS)), "a result was stored twice, or not at all"
        assert check_history(self.history).sound
        return results

    def check_no_process_is_left(self):
        deadline = time.monotonic() + self._patience
        while left := [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("FAULT_CAMPAIGN_ROUND") == self._mark
        ]:
            assert time.monotonic() < deadline, f"still there: {left}"
            time.sleep(0.01)

    def kill_workers(self):
        process, lines = self.experiment_at_a_random_moment()
        family = psutil.Process(process.pid).children(recursive=True)
        for victim in self.random.sample(family, min(len(family), self.random.randint(1, 3))):
            with contextlib.suppress(psutil.NoSuchProcess):
                victim.kill()
        assert self.results(process, lines) == self.resume()

    def kill_supervisor(self):
        acknowledged = self.results(*self.experiment_at_a_random_moment(), killed=True)
        if acknowledged:
            logged = {run.replication for run in read_runs(self.history) if run.status == "ok"}
            assert set(map(int, acknowledged)) <= logged, "an acknowledged run is not in the history"
        assert acknowledged.items() <= self.resume().items(), "an acknowledged result was lost"

    def fill_disk(self):
        process = self.start("-c", EXPERIMENT)
        first = process.stdout.readline()
        room = self.random.randrange(12_000)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, room))
        assert self.results(process, [first]).items() & self.resume().items(), "what was stored was lost"

    def cut_log(self):
        acknowledged = self.results(*self.experiment_at_a_random_moment(), killed=True)
        segments = sorted([*self.history.glob("*.runs"), *self.history.glob("experiments/*/*.results")])
        cut = b""
        if segments:
            whole = (segment := self.random.choice(segments)).read_bytes()
            place = self.random.randint(0, len(whole))
            segment.write_bytes(whole[:place])
            cut = whole[max(0, place - 30) :]  # with the tail of the record that the cut may have torn
        spared = {(index, value) for index, value in acknowledged.items() if value.strip(b"'\n") not in cut}
        assert spared <= self.resume().items(), "a whole record was lost"

    def kill_sidecar(self):
        told, untold = [], []

        def tell(http, choice):
            http.post("tell", json={"id": choice, "seconds": 1}).raise_for_status()
            told.append(choice)
            untold.remove(choice)

        def client(url):
            with _http(url) as http, contextlib.suppress(httpx.TransportError):
                for _ in range(10_000):
                    untold.append(choice := http.post("ask", json={"variants": ["a", "b"]}).json()["id"])
                    tell(http, choice)

        process, url = self._sidecar()
        with ThreadPoolExecutor(3) as threads:
            clients = [threads.submit(client, url) for _ in range(3)]
            time.sleep(self.random.uniform(0, 0.3))
            process.kill()
        for finished in clients:
            finished.result()
        process, url = self._sidecar()
        with _http(url) as http:
            for choice in untold[:]:  # only the answer to its tell may have been lost
                tell(http, choice)
        self.results(process, killed=True)
        logged = Counter(run.id for run in read_runs(self.history) if run.status == "ok")
        assert (logged, untold) == (Counter(told), []), "a run was lost or doubled"

    def _sidecar(self):
        process = self.start("-m", "adaptive_runtime", "serve", "--port", "0", "--history", "runs")
        while not (address := re.search(rb"http://127\.0\.0\.1:\d+", line := process.stderr.readline())):
            assert line, "the sidecar did not start"
        return process, f"{address[0].decode()}/v1/runtimes/sim/"


def _http(url):
    return httpx.Client(base_url=url, trust_env=False, verify=False, timeout=60)


def _again(reader):
    reader.offset = 0
    return (record for record in reader if record[0] == "result")


FAULTS = ("kill_workers", "kill_supervisor", "fill_disk", "cut_log", "kill_sidecar")


def play(seed, patience=2):
    """One round, in which processes have `patience` seconds to be gone."""
    with tempfile.TemporaryDirectory() as folder, (one := Round(folder, seed, patience)).started:
        getattr(one, FAULTS[seed % len(FAULTS)])()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0, help="the first round's; each later one adds 1")
    options, failures = parser.parse_args(), 0
    for seed in range(options.seed, options.seed + options.rounds):
        try:
            play(seed)
        except Exception as failure:
            failures += 1
            print(f"seed {seed}, {FAULTS[seed % len(FAULTS)]}: {failure!r}", flush=True)
    print(f"{options.rounds - failures} rounds passed, {failures} failed")
    sys.exit(bool(failures))
