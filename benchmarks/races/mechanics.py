"""How exactly shares are kept, what the supervisor costs, and how soon losers are gone.

python benchmarks/races/mechanics.py [--seconds 5] [--wins 20]
"""

import argparse
import os
import select
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import anyio

import adaptive_runtime as ar

# It sleeps until each process has exited, so it takes no time from the race.
WATCHER = """
import os, select, sys, time
waiting = [os.pidfd_open(int(pid)) for pid in sys.argv[1:]]
print(flush=True)
for descriptor in waiting:
    select.select([descriptor], [], [])
print(time.monotonic())
"""


def spin(problem, seed):
    while True:
        pass


def report_progress(problem, seed):
    started = time.process_time()
    while True:
        yield (time.process_time() - started) / 1000


async def shares_and_cost(variant, shares, cores, seconds):
    async with ar.Supervisor(dict.fromkeys(shares or "abcd", variant), workers=cores) as supervisor:
        await supervisor.race(timeout=0.5, allocator="uniform")
        before = time.process_time()
        outcome = await supervisor.race(timeout=seconds, allocator=shares or "auto")
        cost = (time.process_time() - before) / outcome.seconds
    had = {run.variant: run.processor_seconds for run in outcome.runs}
    errors = [abs(had[n] / sum(had.values()) / (shares[n] / sum(shares.values())) - 1) for n in shares]
    used = sum(had.values()) / outcome.seconds / cores
    return f"{max(errors):.1%}" if errors else "-", f"{used:.1%}", f"{cost:.2%}"


async def time_to_clear(folder):
    """From the winner's return to the exit of the last of three losers and their busy children."""
    os.mkfifo(go := folder / "go")

    def loser(problem, seed):
        child = subprocess.Popen(["sh", "-c", "while :; do :; done"])
        (folder / f"{os.getpid()} {child.pid}.pids").touch()
        child.wait()

    def winner(problem, seed):
        select.select([os.open(go, os.O_RDWR)], [], [])
        return time.monotonic()

    async def watch(gone):
        while len(found := list(folder.glob("*.pids"))) < 3:
            await anyio.sleep(0.05)
        pids = [pid for path in found for pid in path.stem.split()]
        async with await anyio.open_process([sys.executable, "-c", WATCHER, *pids]) as watcher:
            await watcher.stdout.receive()
            await anyio.to_thread.run_sync(go.write_text, "go")
            gone.append(float(b"".join([chunk async for chunk in watcher.stdout])))

    gone = []
    variants = {**dict.fromkeys("abc", loser), "winner": winner}
    async with ar.Supervisor(variants, workers=1) as supervisor, anyio.create_task_group() as group:
        group.start_soon(watch, gone)
        outcome = await supervisor.race(allocator="uniform")
    return gone[0] - outcome.result


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--wins", type=int, default=20)
    given = parser.parse_args()
    cases = {
        "4 variants, equal shares": (spin, dict.fromkeys("abcd", 1), 1),
        "12 variants, equal shares": (spin, dict.fromkeys("abcdefghijkl", 1), 1),
        "shares 6:3:1": (spin, {"a": 6, "b": 3, "c": 1}, 1),
        "shares 4:3:2:1 on 2 cores": (spin, {"a": 4, "b": 3, "c": 2, "d": 1}, 2),
        "4 variants under auto, reporting progress": (report_progress, {}, 1),
    }
    print("| Race | Worst error in a share | Cores' time used by variants | Supervisor, of a core |")
    print("| --- | --- | --- | --- |")
    for name, case in cases.items():
        print(f"| {name} | {' | '.join(anyio.run(shares_and_cost, *case, given.seconds))} |", flush=True)
    delays = []
    for _ in range(given.wins):
        with tempfile.TemporaryDirectory() as folder:
            delays.append(1000 * anyio.run(time_to_clear, Path(folder)))
    print(f"\nLosers gone {statistics.median(delays):.1f} ms after the win, {max(delays):.1f} ms at worst.")


if __name__ == "__main__":
    main()
