"""Race Debian's SAT solvers on one core, from an empty history, and compare with each alone.

python benchmarks/races/sat.py FOLDER [--parts minisat cadical ...]

Each part's times are kept in FOLDER, so the parts can be run at different times. The table has those so far.
"""

import argparse
import contextlib
import json
import math
import operator
import os
import subprocess
import threading
import time
from pathlib import Path

from formulas import write_mix

import adaptive_runtime as ar
from adaptive_runtime.adapters import command

SOLVERS = {
    "minisat": ["minisat", "-verb=0"],
    "cadical": ["cadical", "-q"],
    "picosat": ["picosat"],
    "cryptominisat": ["cryptominisat5", "--verb", "0"],
}
ANSWERS = (10, 20)
RACES = {
    "uniform": "race, equal shares",
    "auto": "race, auto",
    "blind": "race, auto without features",
}


def alone(words, path, timeout):
    """The seconds and the answer of a plain subprocess. A timer stops it, since `wait` would poll."""
    started = time.perf_counter()
    with subprocess.Popen([*words, path], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        timer = threading.Timer(timeout, process.kill)
        timer.start()
        code = process.wait()
        timer.cancel()
    return time.perf_counter() - started, code if code in ANSWERS else None


def described(path):
    """The problem with the features that its header and size give."""
    with path.open() as file:
        variables, clauses = map(int, file.readline().split()[2:])
    size = path.stat().st_size
    features = {"variables": variables, "ratio": clauses / variables, "bytes_per_clause": size / clauses}
    return ar.Problem(path.name, path, features)


def raced(paths, allocator, timeout, describe):
    """The seconds of the whole call, with start-up, features and learning, and each race's answer."""
    started = time.perf_counter()
    variants = command.variants(
        {name: [*words, "{problem}"] for name, words in SOLVERS.items()}, ok_exit=ANSWERS
    )
    outcomes = ar.race(variants, problems=map(describe, paths), cores=1, timeout=timeout, allocator=allocator)
    return time.perf_counter() - started, [
        result and result.exit_code for result in outcomes.results.values()
    ]


def measure(part, paths, timeout):
    """The total seconds, each problem's answer, and for a solver alone each problem's seconds."""
    if part in SOLVERS:
        times, answers = zip(*(alone(SOLVERS[part], path, timeout) for path in paths), strict=True)
        return sum(times), answers, times
    allocator, describe = ("auto", str) if part == "blind" else (part, described)
    return *raced(paths, allocator, timeout, describe), None


def print_table(measured):
    for answers in zip(*(answers for _, answers, _ in measured.values()), strict=True):
        assert len(set(answers) - {None}) <= 1, "Two answers to one problem differ."
    solvers = [measured[name] for name in SOLVERS if name in measured]
    best = min((total for total, _, _ in solvers), default=math.nan)
    least = [min(row) for row in zip(*(times for _, _, times in solvers), strict=True)]
    solved = [any(row) for row in zip(*(answers for _, answers, _ in solvers), strict=True)]
    print("| | Total time | Over the best solver's | Solved | Fastest on |\n| --- | --- | --- | --- | --- |")
    for name, (total, answers, times) in (measured | {"oracle": (sum(least), solved, None)}).items():
        fastest = sum(map(operator.eq, times, least)) if times else ""
        cells = (
            RACES.get(name, name),
            f"{total:.1f} s",
            f"{total / best:.2f}",
            sum(map(bool, answers)),
            fastest,
        )
        print("| " + " | ".join(map(str, cells)) + " |")


def main():
    parts = [*SOLVERS, *RACES]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--problems", type=int, default=200)
    parser.add_argument("--timeout", type=float, default=2.0)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with contextlib.suppress(AttributeError):  # the supervisor has to share the one core too
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    folder = given.folder / f"{given.problems}-{given.seed}-{given.timeout:g}"
    folder.mkdir(parents=True, exist_ok=True)
    paths = write_mix(folder, given.problems, given.seed)
    saved = {part: folder / f"{part}.json" for part in parts}
    for part in given.parts:
        saved[part].write_text(json.dumps(measure(part, paths, given.timeout)))
    print_table({part: json.loads(path.read_text()) for part, path in saved.items() if path.exists()})


if __name__ == "__main__":
    main()
