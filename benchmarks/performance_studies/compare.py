"""How often `compare` finds a 10% slow-down, and how often it raises a false alarm, in virtual time."""

import argparse
import dataclasses
import itertools
from pathlib import Path

import numpy as np
from virtual import play

from adaptive_runtime import studies
from adaptive_runtime._tables.read import read_table
from adaptive_runtime._types.run import Run
from adaptive_runtime.policies.performance._duel import duel
from adaptive_runtime.studies._performance.comparison import as_criteria

TRACES = Path(__file__).parents[1] / "traces"
SLOW_DOWN = 1.1
VARIANTS = ["changed", "b", "c", "d", "e"]


def noise(rng, spread):
    """Log-normal, and one run in twenty is disturbed so that it takes up to three times as long."""
    return rng.lognormal(0, spread) * (rng.uniform(1, 3) if rng.random() < 0.05 else 1)


def tables(spread, problems, seeds):
    """Two tables on the same seeds, each of which changes a run's time by a factor of about e."""

    def trial(rng, factor):
        keys = itertools.product(map(str, range(problems)), VARIANTS, range(seeds))
        base = {key: rng.lognormal(0, 1) for key in keys}
        before, after = (
            [Run(*key, t * noise(rng, spread) * (f if key[1] == "changed" else 1)) for key, t in base.items()]
            for f in (1, factor)
        )
        return studies.compare(before, after).changes

    return trial


def halves(path):
    """Recorded runs, split at random by seed. The sides share no seed, so the model's spread is noise too."""
    table = read_table(path)

    def trial(rng, factor):
        changed, sides = rng.choice(table.variants), ([], [])
        for problem in table.problems:
            for variant, runs in table.runs_of(problem).items():
                for run, side in zip(runs, rng.permutation(len(runs)) % 2, strict=True):
                    if side and variant == changed and run.status == "ok":
                        seconds = min(factor * run.seconds, table.cutoff)
                        run = dataclasses.replace(
                            run, seconds=seconds, status="ok" if seconds < table.cutoff else "timeout"
                        )
                    sides[side].append(
                        dataclasses.replace(run, variant="changed") if variant == changed else run
                    )
        return studies.compare(*sides).changes

    return trial


def live(spread):
    """One problem, on a machine whose speed wanders by 2% from run to run."""

    def trial(rng, factor):
        load = itertools.accumulate((rng.lognormal(0, 0.02) for _ in itertools.count()), np.multiply)

        def seconds_of(trial):
            seed_effect = np.random.default_rng(trial.replication).lognormal()
            return (
                seed_effect
                * next(load)
                * noise(rng, spread)
                * (factor if trial.variant == "new changed" else 1)
            )

        criteria = as_criteria(0.05, 0.03, 0.10, len(VARIANTS))
        limits = {"replications": 320, "timeout": None, "seed": rng.integers(2**31)}
        return play(
            [duel(v, (f"old {v}", f"new {v}"), ["p"], criteria, **limits) for v in VARIANTS], seconds_of
        )[0]

    return trial


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials
    settings = {f"Live, noise {spread:.0%}": live(spread) for spread in (0.02, 0.1, 0.2)}
    for spread, problems, seeds in ((0.05, 1, 30), (0.1, 1, 30), (0.1, 4, 20)):
        settings[f"Tables, noise {spread:.0%}, {problems} x {seeds} runs"] = tables(spread, problems, seeds)
    settings |= {f"Halves of {p.name.split('.')[0]}": halves(p) for p in sorted(TRACES.glob("*.runs.csv"))}
    print("| Setting | Slow-down found | False alarms | Runs of a variant |\n| --- | --- | --- | --- |")
    for name, trial in settings.items():
        rng = np.random.default_rng(1)
        slowed = [next(c for c in trial(rng, SLOW_DOWN) if c.variant == "changed") for _ in range(trials)]
        alarms = [any(change.regressed for change in trial(rng, 1.0)) for _ in range(trials)]
        found, runs = np.mean([(change.regressed, change.runs) for change in slowed], axis=0)
        print(f"| {name} | {found:.1%} | {np.mean(alarms):.1%} | {runs:.0f} |", flush=True)


if __name__ == "__main__":
    main()
