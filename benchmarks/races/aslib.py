"""Replay races on ten ASlib scenarios, online from an empty history, and print the gap closed.

python benchmarks/races/aslib.py [FOLDER] [--allocators auto uniform] [--cores 1 2 4] [--repeats 1]
"""

import argparse
import statistics
import time
from pathlib import Path

import adaptive_runtime as ar
from adaptive_runtime.policies.allocators import allocator_names

SCENARIOS = (
    "ASP-POTASSCO",
    "BNSL-2016",
    "CSP-2010",
    "IPC2018",
    "MAXSAT12-PMS",
    "MAXSAT-PMS-2016",
    "QBF-2011",
    "SAT11-HAND",
    "SAT11-INDU",
    "SAT11-RAND",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("../shared/aslib"))
    parser.add_argument(
        "--allocators", nargs="+", default=[name for name in allocator_names() if name != "fixed"]
    )
    parser.add_argument("--scenarios", nargs="+", default=SCENARIOS)
    parser.add_argument("--cores", nargs="+", type=int, default=[1])
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    tables = [ar.read_table(given.folder / name) for name in given.scenarios]
    header = ["Allocator", "Cores", *given.scenarios, "Mean", "Slowest pass"]
    print("| " + " | ".join(header) + " |\n" + "| --- " * len(header) + "|")
    for cores in given.cores:
        for allocator in given.allocators:
            gaps, seconds = [], []
            for table in tables:
                started = time.process_time()
                result = ar.replay_races(
                    table, allocator, cores=cores, seed=given.seed, repeats=given.repeats
                )
                gaps.append(result.gap_closed)
                seconds.append((time.process_time() - started) / given.repeats)
            cells = " | ".join(f"{gap:.2f}" for gap in (*gaps, statistics.fmean(gaps)))
            print(f"| {allocator} | {cores} | {cells} | {max(seconds):.0f} s |", flush=True)


if __name__ == "__main__":
    main()
