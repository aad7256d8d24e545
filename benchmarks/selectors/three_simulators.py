"""The test of Ewald's thesis, section 8.2: each of three simulators takes as long as its own feature says."""

import argparse

import numpy as np

import adaptive_runtime as ar
from adaptive_runtime import studies

SIMULATORS = "ABC"
METHODS = [
    "auto",
    "regression",
    "model-tree",
    "forest",
    "decision-tree",
    "naive-bayes",
    "neural-network",
    "nearest-neighbours",
    "winner-takes-all",
    "random",
]
# Problems sampled, replications of each, and the largest value of a feature.
SETUPS = [(10, 1, 10), (30, 1, 10), (10, 3, 10), (10, 1, 30)]


def efficiency(method, setup, noise, overhead, seed):
    """Train, then choose for 20 new models whose features are ten times as large. In time and throughput."""
    problems, replications, largest = setup
    rng = np.random.default_rng(seed)
    loads = rng.integers(1, largest + 1, (problems, 3))
    runs = [
        ar.Run(f"model-{i}", name, replication, (overhead + load) * rng.lognormal(0, noise))
        for i, row in enumerate(loads)
        for name, load in zip(SIMULATORS, row, strict=True)
        for replication in range(replications)
    ]
    features = {f"model-{i}": dict(zip(SIMULATORS, row, strict=True)) for i, row in enumerate(loads)}
    selector = studies.train_selector(runs, features, method=method, seed=seed)
    new = 10 * rng.integers(1, largest + 1, (20, 3))
    chosen = [SIMULATORS.index(selector.predict(dict(zip(SIMULATORS, row, strict=True))).best) for row in new]
    ours, best = overhead + new[range(len(new)), chosen], overhead + new.min(axis=1)
    return best.sum() / ours.sum(), (1 / ours).sum() / (1 / best).sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--noise", type=float, default=0.1, help="the deviation of a run's log time")
    parser.add_argument("--overhead", type=float, default=0.5, help="each run's fixed time, in units of load")
    arguments = parser.parse_args()

    print("| Method |", " | ".join(f"s={s}, r={r}, p={p}" for s, r, p in SETUPS), "|")
    print("| --- " * (1 + len(SETUPS)) + "|")
    for method in arguments.methods:
        cells = []
        for setup in SETUPS:
            trials = range(arguments.trials)
            found = [efficiency(method, setup, arguments.noise, arguments.overhead, seed) for seed in trials]
            cells.append("{:.2f} ({:.2f})".format(*np.mean(found, axis=0)))
        print(f"| {method} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
