"""The same two rates for `compare_live` on this machine: a loop, against itself and with 10% more work."""

import argparse
import functools

import numpy as np

from adaptive_runtime import studies


def loop(factor, problem, seed):
    return sum(step * step for step in range(int(factor * (50_000 + seed % 50_000))))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    trials = parser.parse_args().trials
    for name, factor in (("Slow-down found", 1.1), ("False alarms", 1.0)):
        sides = functools.partial(loop, 1.0), functools.partial(loop, factor)
        changes = [studies.compare_live(*sides, workers=0, seed=seed).changes[0] for seed in range(trials)]
        rate, runs = np.mean([(change.regressed, change.runs) for change in changes], axis=0)
        print(f"{name}: {rate:.1%}, in {runs:.0f} runs on average")


if __name__ == "__main__":
    main()
