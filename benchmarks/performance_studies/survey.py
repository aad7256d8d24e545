"""How often `survey` finds a problem's winner, and what part of an equal survey's time it takes."""

import argparse
import math
from pathlib import Path

import numpy as np
from virtual import play

from adaptive_runtime._tables.read import read_table
from adaptive_runtime.policies.performance._elimination import Limits, elimination, is_settled

TRACES = Path(__file__).parents[1] / "traces"
WITHIN = 1.05


def recorded(path):
    """Each problem's times by variant and seed, and the cut-off. A timeout never finishes."""
    table = read_table(path)
    problems = []
    for problem in table.problems:
        by_variant = [sorted(runs, key=lambda run: run.seed) for runs in table.runs_of(problem).values()]
        problems.append(
            np.array([[r.seconds if r.status == "ok" else np.inf for r in x] for x in by_variant])
        )
    return problems, table.cutoff


def synthetic(rng, variants):
    """Means spread log-normally by a factor of e; a seed moves all by 30%, and noise each by 10%."""
    shapes = ((1.0, (variants, 1)), (0.3, (1, 30)), (0.1, (variants, 30)))
    return [np.exp(sum(rng.normal(0, *shape) for shape in shapes)) for _ in range(10)], None


def spiky(rng):
    """Ten variants as above, but the fastest of each problem takes 30 times as long on 4 of its 30 seeds."""
    problems, _ = synthetic(rng, 10)
    for times in problems:
        times[times.mean(axis=1).argmin(), :4] *= 30
    return problems, None


def measure(problems, cutoff, repeats, rng):
    found, settled, found_equally, spent, whole, parts = [], [], [], 0.0, 0.0, []
    for _ in range(repeats):
        drawn = [rng.permutation(rng.permutation(times), axis=1) for times in problems]
        plans = [
            elimination(str(place), list(map(str, range(len(times)))), Limits(times.shape[1], timeout=cutoff))
            for place, times in enumerate(drawn)
        ]
        results, runs = play(
            plans, lambda t, drawn=drawn: drawn[int(t.problem)][int(t.variant), t.replication]
        )
        for place, (times, placings) in enumerate(zip(drawn, results, strict=True)):
            costs = np.minimum(times, cutoff or np.inf)
            good = costs.mean(axis=1) <= WITHIN * costs.mean(axis=1).min()
            seconds = sum(run.seconds for run in runs if run.problem == str(place))
            affordable = math.ceil(times.shape[1] * seconds / costs.sum())
            found.append(good[int(placings[0].variant)])
            settled.append(is_settled(placings))
            found_equally.append(good[costs[:, :affordable].mean(axis=1).argmin()])
            spent, whole = spent + seconds, whole + costs.sum()
            parts.append(seconds / costs.sum())
    return np.mean(found), np.mean(settled), spent / whole, np.median(parts), np.mean(found_equally)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, default=sorted(TRACES.glob("*.runs.csv")))
    parser.add_argument("--repeats", type=int, default=30)
    arguments = parser.parse_args()
    rng = np.random.default_rng(1)
    families = {path.name.split(".")[0]: recorded(path) for path in arguments.tables}
    families |= {f"synthetic, {size} variants": synthetic(rng, size) for size in (10, 37)}
    families["synthetic, rare slow runs"] = spiky(np.random.default_rng(2))
    print(
        "| Problems | Winner found | Settled | Time | Time on the median problem | Equal runs in that time |"
    )
    print("| --- " * 6 + "|")
    for name, (problems, cutoff) in families.items():
        figures = measure(problems, cutoff, arguments.repeats, rng)
        print(f"| {name} | " + " | ".join(f"{figure:.1%}" for figure in figures) + " |")


if __name__ == "__main__":
    main()
