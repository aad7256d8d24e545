"""Are results those of plain runs, when a run's outcome and its time are tied? And is the alarm honest?"""

import argparse
import random
import statistics
import time
import warnings

import numpy as np
from scipy import stats

import adaptive_runtime as ar
from adaptive_runtime._supervisor.replication.agreement import Agreement
from adaptive_runtime._types.seeds import Seeds

POPULATION = 2_000


def epidemic(problem, seed, *, effort):
    """The final size of an SIR epidemic with R0 = 2. Half die out at once, and are quick to simulate."""
    chance, susceptible, infected = random.Random(f"{seed} {effort}"), POPULATION - 1, 1
    while infected:
        for _ in range(effort):
            infection = 2 * susceptible / POPULATION
        if chance.random() < infection / (1 + infection):
            susceptible, infected = susceptible - 1, infected + 1
        else:
            infected -= 1
    return POPULATION - susceptible


def share_of_outbreaks(sizes):
    return statistics.fmean(size > POPULATION / 10 for size in sizes)


def first_finisher(variants, seed):
    def timed(variant):
        started = time.perf_counter()
        size = variant.run(None, seed)
        return time.perf_counter() - started, size

    return min(map(timed, variants))[1]


def distribution(experiments):
    variants = ar.grid(epidemic, effort=[20, 25, 40, 80, 160, 320])
    reports = [ar.replicate(variants, "sir", 250, workers=2, seed=n, probes=True) for n in range(experiments)]
    ours = [size for report in reports for size in report.results]
    plain = [epidemic(None, seed, effort=1) for seed in range(len(ours))]
    probes = [run.status for report in reports for run in report.runs if run.probe]
    print(f"{len(ours):,} results; {len(probes)} probes, of which {probes.count('timeout')} were stopped")
    print(f"outbreaks: ours {share_of_outbreaks(ours):.1%}, plain runs {share_of_outbreaks(plain):.1%}")
    print(f"Kolmogorov-Smirnov p = {stats.ks_2samp(ours, plain).pvalue:.2f}")
    firsts = [first_finisher(variants, seed) for seed in range(100)]
    print(f"keeping the first to finish: {share_of_outbreaks(firsts):.0%}")


def alarm(trial, shift, replications=300):
    """One experiment in virtual time, with audits as `replicate` makes them. Time follows the outcome."""
    chance, speeds = (
        np.random.default_rng(Seeds(1).replication(trial)),
        {"a": 1.0, "b": 1.1, "c": 1.5, "d": 4.0},
    )
    runtime, agreement = ar.Runtime(speeds.keys(), seed=trial, horizon=replications), Agreement(replications)
    for index in range(replications):
        allowed = speeds.keys() - {agreement.leader} if agreement.is_audit(index) else None
        choice, outcome = runtime.ask(allowed=allowed), chance.normal()
        runtime.tell(choice, speeds[choice.variant] * np.exp(outcome))
        agreement.add(index, choice.variant, outcome + shift * (choice.variant == "a"))
    return agreement.test() is not None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=20)
    parser.add_argument("--trials", type=int, default=2_000)
    options = parser.parse_args()
    warnings.simplefilter("error", ar.AdaptiveRuntimeWarning)
    distribution(options.experiments)
    for shift, trials in ((0, options.trials), (0.5, options.trials // 10), (1, options.trials // 10)):
        alarms = sum(alarm(trial, shift) for trial in range(trials))
        print(
            f"the fastest is off by {shift} deviations: {alarms} alarms in {trials:,} ({alarms / trials:.1%})"
        )


if __name__ == "__main__":
    main()
