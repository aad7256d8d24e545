"""Whether another test would find more slow-downs in tables than `compare` does.

Each statistic gets the exact critical value, from trials with no slow-down, at the risk that `compare` can
spend on one variant. So each does a little better here than it could in use.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

from adaptive_runtime._tables.read import read_table

TRACES = Path(__file__).parents[1] / "traces"
SHIFT = np.log(1.1)
ALPHA = 0.05


def power(null, slowed, variants):
    return np.mean(slowed > np.quantile(null, 1 - ALPHA / variants))


def paired(rng, trials, spread=0.1, seeds=30):
    """The tables of compare.py. The likelihood ratio knows the noise, so no test can beat it."""

    def noise(shape):
        return rng.normal(0, spread, shape) + np.log(rng.uniform(1, 3, shape)) * (rng.random(shape) < 0.05)

    def differences(*shape):
        return noise(shape) - noise(shape)

    counts, edges = np.histogram(differences(4_000_000), 400)

    def likelihood(x):
        return np.interp(x, (edges[1:] + edges[:-1]) / 2, np.log(counts + 1)).sum(axis=1)

    def ranks(x):
        return (stats.rankdata(abs(x), axis=1) * np.sign(x)).sum(axis=1)

    tests = [*(lambda x, cut=cut: np.divide(*trimmed(x, cut)) for cut in (0, 0.1, 0.2)), ranks]
    tests.append(lambda x: likelihood(x - SHIFT) - likelihood(x))
    null, slowed = differences(trials, seeds), differences(trials, seeds) + SHIFT
    return [power(test(null), test(slowed), 5) for test in tests]


def trimmed(x, cut):
    """Each row's trimmed mean, and its standard error."""
    ordered, size = np.sort(x, axis=1), x.shape[1]
    kept = ordered[:, int(cut * size) : size - int(cut * size)]
    spread = np.clip(ordered, kept[:, :1], kept[:, -1:]).var(axis=1)
    return kept.mean(axis=1), np.sqrt(spread * size / kept.shape[1] / (kept.shape[1] - 1) + 1e-12)


def halves(rng, trials, path):
    table = read_table(path)
    limit, powers = np.log(table.cutoff), []
    for variant in table.variants:
        cells = [table.runs_of(problem).get(variant, []) for problem in table.problems]
        logs = [np.log([run.seconds if run.status == "ok" else np.inf for run in runs]) for runs in cells]
        logs = [x for x in logs if np.sum(x < limit) > 2]
        null, slowed = (sum(scores(rng, trials, x, shift, limit) for x in logs) for shift in (0, SHIFT))
        found = (
            [power(*pair, len(table.variants)) for pair in zip(null, slowed, strict=True)]
            if logs
            else [0] * 4
        )
        powers.append(found)
    return np.mean(powers, axis=0)


def scores(rng, trials, logs, shift, limit):
    """One problem's part of each statistic, weighted by its precision."""
    drawn = rng.permuted(np.tile(logs, (trials, 1)), axis=1)
    half = len(logs) // 2
    drawn[:, :half] += shift
    drawn = np.minimum(drawn, limit)
    found = []
    for cut in (0, 0.1, 0.2):
        after, before = trimmed(drawn[:, :half], cut)[0], trimmed(drawn[:, half:], cut)[0]
        found.append((after - before) / np.maximum(trimmed(drawn, cut)[1], 0.005) ** 2)
    ranks = stats.rankdata(drawn, axis=1)[:, :half].mean(axis=1) / (len(logs) + 1) - 0.5
    return np.array([*found, ranks / np.maximum(trimmed(drawn, 0.2)[1], 0.005)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20_000)
    trials, rng = parser.parse_args().trials, np.random.default_rng(1)
    print("| Setting | Mean | Trimmed by 10% | By 20% | Ranks | Best possible |\n" + "| --- " * 6 + "|")
    print("| Tables, noise 10%, 1 x 30 runs | " + " | ".join(f"{p:.0%}" for p in paired(rng, trials)) + " |")
    for path in sorted(TRACES.glob("*.runs.csv")):
        found = " | ".join(f"{p:.0%}" for p in halves(rng, trials, path))
        print(f"| Halves of {path.name.split('.')[0]} | {found} | |", flush=True)


if __name__ == "__main__":
    main()
