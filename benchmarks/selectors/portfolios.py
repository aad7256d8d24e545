"""The test of Ewald's thesis, appendix A.5: portfolios among clusters of synthetic algorithms."""

import argparse

import numpy as np
from scipy import optimize, sparse

import adaptive_runtime as ar
from adaptive_runtime import studies

PROBLEMS, CLASSES, CLUSTER = 100, 5, 5
REPLICATIONS = 50
SEARCHES = ["genetic", "auto", "greedy"]
# Algorithms, the largest size and the risk aversion: about as much as the exhaustive search can take.
CASES = [(30, 6, 0.0), (30, 6, 0.5), (60, 4, 0.0), (250, 3, 0.0), (250, 3, 0.5)]


class World:
    """Clusters lie 10 s apart, in an order that depends on the problem's class. Members differ in spread."""

    def __init__(self, algorithms, seed):
        self.rng = rng = np.random.default_rng(seed)
        clusters = algorithms // CLUSTER
        ranks = np.array([rng.permutation(clusters) for _ in range(CLASSES)])
        while len(set(ranks.argmin(axis=1))) < CLASSES:  # each class has another fastest cluster
            ranks = np.array([rng.permutation(clusters) for _ in range(CLASSES)])
        hardness = rng.uniform(0, 10, (PROBLEMS, 1))
        self.means = hardness + 10.0 * (1 + ranks[np.arange(PROBLEMS) % CLASSES].repeat(CLUSTER, axis=1))
        self.deviations = np.tile(np.arange(1.0, CLUSTER + 1), clusters)
        self.recorded = np.mean([self.draw(...) for _ in range(3)], axis=0)
        self.table = ar.Table([ar.Run(f"p{p}", str(a), 1, t) for (p, a), t in np.ndenumerate(self.recorded)])

    def draw(self, place):
        deviations = np.broadcast_to(self.deviations, self.means.shape)
        return np.maximum(self.rng.normal(self.means[place], deviations[place]), 0.1)

    def mean_time(self, variants):
        """Of a run under IntEstim, each problem starting from nothing."""
        total = 0.0
        for problem in range(PROBLEMS):
            with ar.Runtime(variants, "intestim", seed=problem, horizon=REPLICATIONS) as runtime:
                for _ in range(REPLICATIONS):
                    choice = runtime.ask()
                    runtime.tell(choice, seconds := float(self.draw((problem, int(choice.variant)))))
                    total += seconds
        return total / PROBLEMS / REPLICATIONS

    def optimum(self, size):
        """Without risk aversion this is the p-median problem, which HiGHS solves exactly."""
        problems, algorithms = self.recorded.shape
        served = sparse.kron(sparse.eye(problems), np.ones((1, algorithms)))
        opened = sparse.kron(np.ones((problems, 1)), sparse.eye(algorithms))
        matrix = sparse.bmat(
            [[served, None], [sparse.eye(self.recorded.size), -opened], [None, np.ones((1, algorithms))]]
        )
        lower = np.r_[np.ones(problems), np.full(self.recorded.size, -np.inf), size]
        upper = np.r_[np.ones(problems), np.zeros(self.recorded.size), size]
        return optimize.milp(
            np.r_[self.recorded.ravel() / problems, np.zeros(algorithms)],
            integrality=np.r_[np.zeros(self.recorded.size), np.ones(algorithms)],
            bounds=(0, 1),
            constraints=(matrix, lower, upper),
        ).fun


def excess(algorithms, largest, aversion, seed, *, exhaustive=True):
    world = World(algorithms, seed)
    options = {"min_size": 3, "max_size": largest, "risk_aversion": aversion, "seed": seed}
    scores = np.array([studies.select_portfolio(world.table, method=m, **options).score for m in SEARCHES])
    if exhaustive:
        return scores / studies.select_portfolio(world.table, method="exhaustive", **options).score - 1
    return scores / world.optimum(largest) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=3)
    seeds = range(parser.parse_args().trials)

    print("| Algorithms | Sizes | Risk aversion | Optimum by |", " | ".join(SEARCHES), "|")
    print("| --- " * (4 + len(SEARCHES)) + "|")
    for case, exhaustive in [*((case, True) for case in CASES), ((250, 6, 0.0), False)]:
        worst = np.max([excess(*case, seed, exhaustive=exhaustive) for seed in seeds], axis=0)
        figures = " | ".join(f"{abs(value):.2%}" for value in worst)
        how = "exhaustive search" if exhaustive else "integer programming"
        print(f"| {case[0]} | 3 to {case[1]} | {case[2]:g} | {how} | {figures} |", flush=True)

    times = []
    for seed in seeds:
        world = World(250, seed)
        portfolio = studies.select_portfolio(world.table, min_size=3, max_size=6, method="genetic", seed=seed)
        times.append([world.mean_time(world.table.variants), world.mean_time(portfolio)])
    everything, few = np.mean(times, axis=0)
    print(f"\nA run takes {everything:.1f} s with all variants and {few:.1f} s with the portfolio:", end=" ")
    print(f"{1 - few / everything:.0%} less.")


if __name__ == "__main__":
    main()
