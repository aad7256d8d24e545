"""The budgeted strategies in virtual time: their order, the default against OCBA, and many workers."""

import argparse
import itertools

import numpy as np
from virtual_workers import run

from adaptive_runtime.policies.ranking import Budget, Multistage, Population, upper_bound

STRATEGIES = ["round-robin", "two-stage", "greedy", "minimum-risk", "ocba", "expected-loss"]
MEAN_COST = 4.5

# Each gives true means, standard deviations and a budget.
LISTS = {
    "20 spaced by 0.25, sigma 3": lambda rng: (np.arange(20) / 4, np.full(20, 3.0), 600),
    "20, one ahead by 1, sigma 2": lambda rng: (np.arange(20) // 19, np.full(20, 2.0), 400),
    "8 spaced by 0.5, the best noisiest": lambda rng: (np.arange(8) / 2, np.linspace(1, 4, 8), 300),
    "8 spaced by 0.5, the worst noisiest": lambda rng: (np.arange(8) / 2, np.linspace(6, 2, 8), 200),
    "4 random, random sigma": lambda rng: (rng.normal(size=4), rng.uniform(1, 6, 4), 150),
    "100 random, random sigma": lambda rng: (rng.normal(size=100), rng.uniform(1, 3, 100), 800),
}


def stream(draw):
    return itertools.chain.from_iterable(draw(256).tolist() for _ in itertools.count()).__next__


def endless(strategy, sigma, budget, seed, workers=1, group=1):
    """The expected true mean of the choice, among candidates whose true means are standard normal."""
    for_means, for_noise, for_costs = np.random.default_rng(seed).spawn(3)
    new_mean, noise = stream(for_means.standard_normal), stream(for_noise.standard_normal)
    cost = stream(lambda size: 2 + for_costs.exponential(MEAN_COST - 2, size))  # TEACHER, equation 5.32
    means = []

    def supply():
        means.append(new_mean())
        return True

    procedure = Multistage(supply, budget, strategy, group)
    run(procedure, lambda pick: (means[pick.candidate] + sigma * noise(), cost()), workers)
    chosen = procedure.summaries()[procedure.best()]
    # The posterior mean under the true model has the same expectation as the true mean, and less noise.
    return chosen.mean * chosen.samples / (chosen.samples + sigma**2)


def listed(strategy, setting, seed):
    """How far the choice is behind the best."""
    rng = np.random.default_rng(seed)
    means, sigmas, samples = setting(rng)
    shuffled = rng.permutation(len(means))
    means, sigmas = means[shuffled, None], sigmas[shuffled, None]
    table = means + sigmas * rng.standard_normal((len(means), samples))
    procedure = Multistage(len(means), Budget(samples), strategy)
    run(procedure, lambda pick: (table.item(*pick), 1.0))
    return means.max() - means.item(procedure.best())


def estimate(values):
    return f"{np.mean(values):.3f} ± {np.std(values) / np.sqrt(len(values)):.3f}"


def change(before, after):
    """Trials with the same seed meet the same candidates, so the error is that of paired differences."""
    differences = np.subtract(after, before) / np.mean(before)
    return f"{differences.mean():+.1%} ± {differences.std() / np.sqrt(len(differences)):.1%}"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def order(trials, strategies):
    header("Strategy", "Sigma 1", "Sigma 4")
    for strategy in strategies:
        runs = ([endless(strategy, sigma, Budget(500), seed) for seed in trials] for sigma in (1, 4))
        row(strategy, *map(estimate, runs))
    row("upper bound", *[f"{upper_bound(Population(0, 1, 1), 500):.3f}"] * 2)


def against_ocba(trials, _):
    header("Candidates", "Correct: default", "OCBA", "Mean loss: default", "OCBA", "Difference")
    for name, setting in LISTS.items():
        ours, ocba = (
            np.array([listed(s, setting, seed) for seed in trials]) for s in ("expected-loss", "ocba")
        )
        figures = (np.mean(ours == 0), np.mean(ocba == 0), ours.mean(), ocba.mean())
        row(name, *(f"{figure:.3f}" for figure in figures), estimate(ours - ocba))


def parallel(trials, strategies):
    counts, trials = (1, 8, 64), trials[: len(trials) // 3]
    header("Strategy", "1 worker", *(f"{workers} workers" for workers in counts[1:]))
    for strategy in strategies:
        budgets = [(Budget(seconds=2000 * MEAN_COST / workers), workers) for workers in counts]
        alone, *others = (
            [endless(strategy, 1, b, seed, workers) for seed in trials] for b, workers in budgets
        )
        row(strategy, estimate(alone), *(change(alone, other) for other in others))


def groups(trials, _):
    sizes = (1, 2, 4, 8, 16)
    header("Sigma", *(f"Groups of {size}" for size in sizes))
    for sigma in (1, 4):
        runs = ([endless("greedy", sigma, Budget(500), seed, 16, size) for seed in trials] for size in sizes)
        row(sigma, *map(estimate, runs))


def main():
    parts = {part.__name__: part for part in (order, against_ocba, parallel, groups)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=STRATEGIES)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](range(1000, 1000 + arguments.trials), arguments.strategies)


if __name__ == "__main__":
    main()
