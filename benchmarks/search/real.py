"""A real search on worker processes, against what virtual time predicts for it.

The simulator looks its objectives up and sleeps for the design's time, so that a small machine can stand in
for a large one. The prediction is made first, from other seeds, and knows nothing of the real run.
"""

import argparse
import time
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
import virtual
from spaces import SPACES

from adaptive_runtime import studies
from adaptive_runtime.policies.search import Guided, adrs


def sleeper(table, stored, unit):
    np.save(stored, np.concatenate([table.costs, table.seconds[..., None]], axis=-1))
    positions = {p.name: {value: at for at, value in enumerate(p.values)} for p in table.space.parameters}

    def simulate(design, seed):
        began = time.perf_counter()
        point = tuple(positions[name][value] for name, value in design.items())
        *costs, seconds = np.load(stored, mmap_mode="r")[point].tolist()
        time.sleep(max(0, unit * seconds - (time.perf_counter() - began)))
        return costs

    return simulate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--space", choices=SPACES, default="multiprocessor")
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument("--evaluations", type=int, default=512)
    parser.add_argument("--unit", type=float, default=4.0, help="the seconds that the mean design takes")
    parser.add_argument("--seeds", type=int, default=10, help="virtual runs in the prediction")
    options = parser.parse_args()
    budget = {"workers": options.workers, "evaluations": options.evaluations}
    with TemporaryDirectory() as folder:
        table = SPACES[options.space](Path(folder))
        searches = (Guided(table.space, **budget, seed=2 + seed) for seed in range(options.seeds))
        courses = [virtual.run(search, table, options.workers) for search in searches]
        simulate = sleeper(table, Path(folder) / "table.npy", options.unit)
        began = time.perf_counter()
        result = studies.pareto_search(simulate, table.space, **budget, seed=1)
        seconds = time.perf_counter() - began
    print("| | Predicted (range) | Real | Difference |\n| --- | ---: | ---: | ---: |")
    for name, predicted, real in (
        ("Seconds, start-up included", [course.seconds * options.unit for course in courses], seconds),
        ("Busy, %", [100 * course.utilisation for course in courses], 100 * result.utilisation),
    ):
        spread = f"{fmean(predicted):.1f} ({min(predicted):.1f} to {max(predicted):.1f})"
        print(f"| {name} | {spread} | {real:.1f} | {real / fmean(predicted) - 1:+.1%} |")
    print(
        f"| ADRS | {fmean(course.adrs for course in courses):.2%} | {adrs(result.front, table.front):.2%} | |"
    )


if __name__ == "__main__":
    main()
