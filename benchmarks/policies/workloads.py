"""The recorded and the synthetic workloads."""

import dataclasses
import functools
import math
import random
from pathlib import Path
from statistics import fmean

import numpy as np

import adaptive_runtime as ar

TRACES = Path(__file__).parents[1] / "traces"
FAMILIES = ("ssa", "ode", "sat")
CHANGING = ([1, 1.5, 2, 4], [1, 1.2, 1.4, 2, 3, 5, 10], [1, 2, 2.5])


@functools.cache
def family(name, features=True):
    return ar.read_table(TRACES / f"{name}.runs.csv", TRACES / f"{name}.features.csv" if features else None)


def on_traces(policy, features=True, **settings):
    """The overhead over all 26 problems, and its 95% margin. Each family is replayed on its own."""
    results = [ar.replay(family(name, features), policy, **settings).policies[0] for name in FAMILIES]
    shares = np.array([len(result.by_problem) for result in results], float)
    shares /= shares.sum()
    centre = math.exp(shares @ np.log([1 + result.overhead for result in results]))
    reaches = np.log([(1 + result.high) / (1 + result.overhead) for result in results])
    return centre - 1, centre * float(np.linalg.norm(shares * reaches))


def noisy(rng, mean, sigma):
    return mean * rng.lognormvariate(-(sigma**2) / 2, sigma)


def spent(runtime, means, replications, rng, noise):
    """The overhead of a host that asks and tells."""
    total = 0.0
    for _ in range(replications):
        choice = runtime.ask()
        total += (seconds := noisy(rng, means[choice.variant], noise))
        runtime.tell(choice, seconds)
    return total / replications / min(means.values()) - 1


def grid_of(seed, shape, interaction):
    """Options that multiply, a random factor for each variant, and the worst 3.9 times the best."""
    rng = np.random.default_rng(seed)
    variants = ar.grid(**{f"option{i}": [f"value{j}" for j in range(size)] for i, size in enumerate(shape)})
    logs = sum(np.meshgrid(*(rng.normal(0, 0.25, size) for size in shape), indexing="ij")).ravel()
    logs += rng.normal(0, interaction, len(logs))
    means = 3.9 ** ((logs - logs.min()) / np.ptp(logs))
    return variants, dict(zip((variant.name for variant in variants), means.tolist(), strict=True))


@dataclasses.dataclass(frozen=True)
class Figure:
    values: list[float]

    def __format__(self, spec):
        margin = 1.96 * np.std(self.values, ddof=1) / math.sqrt(len(self.values))
        return f"{fmean(self.values):.1%}" + f" ± {margin:.1%}" * (spec == "margin")


def on_grids(policy, repeats, shape=(3, 3, 4), interaction=0.06, noise=0.15, replications=500):
    def once(seed):
        variants, means = grid_of(seed, shape, interaction)
        runtime = ar.Runtime(variants, policy, seed=seed, horizon=replications)
        return spent(runtime, means, replications, random.Random(seed), noise)

    return Figure([once(seed) for seed in range(1_000, 1_000 + repeats)])


def winner_slows(means):
    return means | {"v0": 3 * means["v0"]}


def after_a_change(policy, repeats, change=winner_slows, noise=0.2):
    """The overhead of the 1,000 replications after a change that follows the first 500."""

    def once(seed):
        means = {f"v{i}": mean for i, mean in enumerate(CHANGING[seed % len(CHANGING)])}
        runtime, rng = ar.Runtime(list(means), policy, seed=seed, horizon=1_500), random.Random(seed)
        spent(runtime, means, 500, rng, noise)
        return spent(runtime, change(means), 1_000, rng, noise)

    return Figure([once(seed) for seed in range(repeats)])
