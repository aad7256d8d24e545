"""What a long history costs, and how the parsers grow with their input."""

import functools
import random
import struct
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import adaptive_runtime as ar
from adaptive_runtime._cli.options.experiment_file import read_experiment_file
from adaptive_runtime._history.log import History
from adaptive_runtime._history.upkeep import check_history
from adaptive_runtime._types.machine import machine_name

COSTS = {f"v{number}": 1.3**number for number in range(8)}
OPEN = f"""
import sys, time
import adaptive_runtime as ar
ar.Runtime(["warm"]).ask()
started = time.perf_counter()
ar.Runtime({list(COSTS)}, history=sys.argv[1]).ask("problem 0")
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{{time.perf_counter() - started:.2f}} s and {{int(peak) * 1024 / 1e6:.0f}} MB")
"""


def write_history(folder, problems):
    """A hundred runs of each problem: one of every variant, and the rest of the best."""
    history, chance, machine = History(folder), random.Random(1), machine_name()
    for number in range(problems):
        known = {"features": {"size": chance.random(), "density": chance.random()}, "machine": machine}
        runs = [
            ar.Run(f"problem {number}", name, seed, COSTS[name] * chance.uniform(0.8, 1.2), **known)
            for seed, name in enumerate([*COSTS, *["v0"] * 92], 1)
        ]
        history.append(runs)
        for run in runs:
            history.evidence.add(run)
    history.close()


def decide(folder, names, rounds):
    chance = random.Random(1)
    with ar.Runtime(list(COSTS), history=folder, seed=1) as runtime:
        started = time.perf_counter()
        for name in names():
            for _ in range(rounds):
                choice = runtime.ask(
                    name, None if name.startswith("problem") else {"size": 0.5, "density": 0.5}
                )
                runtime.tell(choice, COSTS[choice.variant] * chance.uniform(0.8, 1.2))
        return (time.perf_counter() - started) / rounds / len(names())


def long_history(compare):
    def opening(folder):
        return subprocess.run(
            [sys.executable, "-c", OPEN, folder], capture_output=True, text=True
        ).stdout.strip()

    def known():
        return [f"problem {number}" for number in range(10)]

    def new():
        return [f"new {random.random()}" for _ in range(10)]

    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as long:
        write_history(short, 10)
        write_history(long, 10_000)
        print(
            f"opening a million runs of 10,000 problems: {opening(long)}, against 1 s and 200 MB", flush=True
        )
        for kind, names in (("known", known), ("new", new)):
            with_long, with_short = (
                functools.partial(decide, folder, names, 200) for folder in (long, short)
            )
            compare(f"ask + tell on {kind} problems with them", with_long, "with a thousand", with_short, 2)
        next(Path(long).glob("*.snapshot")).unlink()
        print(f"opening it once its snapshot is deleted: {opening(long)}")


def parsers(_):
    def history(folder, size):
        write_history(folder, size // 100)
        return functools.partial(check_history, folder)

    def damaged_history(folder, size):
        (folder / "junk.runs").write_bytes(b"\xc1ARf" * 4 * size)  # each looks like the start of a record
        return functools.partial(check_history, folder)

    def experiment_file(folder, size):
        lines = (f'[[problems]]\nname = "p{n}"\nfeatures = {{size = {n}}}\n' for n in range(size // 2))
        (folder / "e.toml").write_text("".join(lines))
        return functools.partial(read_experiment_file, folder / "e.toml", {})

    def false_headers(folder, size):
        claimed = 8 * size + 1  # each says that its record is half the file
        header = struct.pack("<4sIII", b"\xc1ARf", claimed, claimed ^ 0xFFFFFFFF, 0)
        (folder / "junk.runs").write_bytes(header * size)
        return functools.partial(check_history, folder)

    def excluding_grid(folder, size):
        excluded = ",".join(f"{{x={x}}}" for x in range(size // 2))
        (folder / "e.toml").write_text(f"problems=[{{grid={{x={[*range(size)]}}},exclude=[{excluded}]}}]")
        return functools.partial(read_experiment_file, folder / "e.toml", {})

    for make in (history, damaged_history, false_headers, experiment_file, excluding_grid):
        figures = []
        for size in (10_000, 100_000):
            with tempfile.TemporaryDirectory() as folder:
                read, started = make(Path(folder), size), time.perf_counter()
                read()
                seconds = time.perf_counter() - started
                tracemalloc.start()
                read()
                figures.append((seconds, tracemalloc.get_traced_memory()[1]))
                tracemalloc.stop()
        (seconds, memory), (more_seconds, more_memory) = figures
        growth = f"{more_seconds / seconds:.1f}x the time and {more_memory / memory:.1f}x the memory"
        print(f"{make.__name__.replace('_', ' ')}: {seconds:.2f} s; at ten times the size, {growth}")
