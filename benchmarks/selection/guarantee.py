"""TSSD, Hong-Nelson and Kim-Nelson in the two settings of the TSSD paper, in virtual time."""

import argparse

import numpy as np
from virtual_workers import run

from adaptive_runtime.policies.ranking import HongNelson, KimNelson, Tssd, tssd_constant

K, DELTA, ALPHA, N0 = 20, 1.0, 0.2, 20
SETTINGS = {"spaced": np.arange(1, K + 1) / 4, "worst": np.array([0.0] * (K - 1) + [DELTA])}
OURS, OTHERS = [(Tssd, 1), (Tssd, 8)], [(HongNelson, 1), (KimNelson, 1)]


class Systems:
    """Normal samples, the same for every procedure. High ones are slow, which would fool a careless one."""

    def __init__(self, means, sigma, seed):
        self.means, self.sigma = means, sigma
        self.generators = np.random.default_rng(seed).spawn(len(means))
        self.drawn = [[] for _ in means]

    def sample(self, pick):
        candidate, replication = pick
        drawn = self.drawn[candidate]
        if replication >= len(drawn):
            z = self.generators[candidate].standard_normal(128)
            values = self.means[candidate] + self.sigma * z
            drawn += zip(values.tolist(), np.exp(z / 2).tolist(), strict=True)
        return drawn[replication]


def trial(means, sigma, seed, arms):
    """For each arm: whether it chose correctly, its samples, its switches and its seconds."""
    means = np.random.default_rng(seed).permutation(means)
    systems, rows = Systems(means, sigma, seed), []
    for method, workers in arms:
        procedure = method(K, DELTA, ALPHA, N0)
        samples, seconds = run(procedure, systems.sample, workers)
        rows.append((means[procedure.best()] > means.max() - DELTA, samples, procedure.switches, seconds))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--other-trials", type=int, default=200, help="of Hong-Nelson and Kim-Nelson")
    parser.add_argument("--means", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--sigmas", type=float, nargs="+", default=[0, 1, 3, 5, 10])
    arguments = parser.parse_args()

    print(f"h = {tssd_constant(ALPHA, N0, K):.3f}\n")
    print("| Means | Sigma | Correct: TSSD, on 8 workers, HN, KN | Samples: TSSD, HN, KN ", end="")
    print("| Switches: TSSD, HN, KN | TSSD on 8 workers: samples, speed-up |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in arguments.means:
        for sigma in arguments.sigmas:
            averages = [
                np.mean([trial(SETTINGS[name], sigma, seed, arms) for seed in range(trials)], axis=0)
                for arms, trials in ((OURS, arguments.trials), (OTHERS, arguments.other_trials))
            ]
            correct, samples, switches, seconds = np.vstack(averages).T
            cells = [
                ", ".join(f"{share:.3f}" for share in correct),
                ", ".join(f"{samples[arm]:.0f}" for arm in (0, 2, 3)),
                ", ".join(f"{switches[arm]:.0f}" for arm in (0, 2, 3)),
                f"{samples[1]:.0f}, {seconds[0] / seconds[1]:.1f}x",
            ]
            print(f"| {name} | {sigma:g} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
