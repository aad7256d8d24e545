"""Race Debian's SAT solvers on one core, from an empty history, and compare with each alone.

python benchmarks/races/sat.py FOLDER alone
python benchmarks/races/sat.py FOLDER races

The first part's times wait in FOLDER for the second, which prints the table.
"""

import argparse
import contextlib
import json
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


def raced(paths, allocator, timeout, describe=described):
    """The seconds of the whole call, with start-up, features and learning, and each race's answer."""
    started = time.perf_counter()
    variants = command.variants(
        {name: [*words, "{problem}"] for name, words in SOLVERS.items()}, ok_exit=ANSWERS
    )
    outcomes = ar.race(variants, problems=map(describe, paths), cores=1, timeout=timeout, allocator=allocator)
    return time.perf_counter() - started, [
        result and result.exit_code for result in outcomes.results.values()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("part", choices=["alone", "races"])
    parser.add_argument("--problems", type=int, default=200)
    parser.add_argument("--timeout", type=float, default=2.0)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with contextlib.suppress(AttributeError):  # the supervisor has to share the one core too
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    given.folder.mkdir(parents=True, exist_ok=True)
    paths = write_mix(given.folder, given.problems, given.seed)
    saved = given.folder / f"alone-{given.problems}-{given.seed}-{given.timeout:g}.json"
    if given.part == "alone":
        runs = [
            {name: alone(words, path, given.timeout) for name, words in SOLVERS.items()} for path in paths
        ]
        saved.write_text(json.dumps(runs))
        return
    runs = json.loads(saved.read_text())
    picks = {name: [by_solver[name] for by_solver in runs] for name in SOLVERS}
    picks["oracle"] = [min(by_solver.values(), key=lambda run: run[0]) for by_solver in runs]
    rows = {name: (sum(s for s, _ in own), [answer for _, answer in own]) for name, own in picks.items()}
    best = min(rows[name][0] for name in SOLVERS)
    rows["race, equal shares"] = raced(paths, "uniform", given.timeout)
    rows["race, auto"] = raced(paths, "auto", given.timeout)
    rows["race, auto without features"] = raced(paths, "auto", given.timeout, describe=str)
    for path, *answers in zip(paths, *(answers for _, answers in rows.values()), strict=True):
        assert len(set(answers) - {None}) <= 1, f"The answers on {path} differ."
    print("| | Total time | Over the best solver's | Solved | Fastest on |\n| --- | --- | --- | --- | --- |")
    for name, (seconds, answers) in rows.items():
        fastest = (
            sum(a == b for a, b in zip(picks[name], picks["oracle"], strict=True)) if name in SOLVERS else ""
        )
        print(f"| {name} | {seconds:.1f} s | {seconds / best:.2f} | {sum(map(bool, answers))} | {fastest} |")


if __name__ == "__main__":
    main()
