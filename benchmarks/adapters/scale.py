"""Overhead by replay as the workers grow in number. Time is virtual, so the figures hold on any machine.

python benchmarks/adapters/scale.py
"""

import argparse
import statistics
from pathlib import Path

import adaptive_runtime as ar
from adaptive_runtime._core.core import Core
from adaptive_runtime._replay.recorded import Recorded, RecordedProblem
from adaptive_runtime._replay.virtual import VirtualHost

TRACES = Path(__file__).parents[1] / "traces"
WORKERS = (1, 16, 256, 4096)
PILOT = 200
ROWS = {
    "`auto`": ("auto", 0),
    f"`auto`, after a pilot of {PILOT}": ("auto", PILOT),
    "`intestim`": ("intestim", 0),
}


def ratio(
    recorded: Recorded,
    problem: RecordedProblem,
    policy: str,
    pilot: int,
    workers: int,
    replications: int,
    repeat: int,
) -> float:
    """All the seconds spent, over those that the best variant needs. A pilot runs on at most 16 workers."""
    variants = [variant for variant in recorded.variants if variant.name in problem.draws]
    core = Core(variants, policy, seed=repeat, probes=True, workers=min(workers, 16))
    host = VirtualHost(core, problem.name, problem.drawer(1, repeat), problem.features).play(pilot)
    core.workers = workers
    return host.play(replications - pilot).spent / (replications * problem.best_mean)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=Path, default=TRACES / "ssa.runs.csv")
    parser.add_argument("--replications", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()

    recorded = Recorded(ar.read_table(options.table))
    print("| Workers |", *(f"{workers:,} |" for workers in WORKERS))
    print("| --- " * (1 + len(WORKERS)) + "|")
    for label, (policy, pilot) in ROWS.items():
        print(f"| {label} |", end="")
        for workers in WORKERS:
            ratios = [
                ratio(recorded, problem, policy, pilot, workers, options.replications, repeat)
                for problem in recorded.problems
                for repeat in range(options.repeats)
            ]
            print(f" {statistics.geometric_mean(ratios) - 1:.1%} |", end="", flush=True)
        print()


if __name__ == "__main__":
    main()
