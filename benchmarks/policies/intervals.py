"""How often the standings' 95% intervals cover the true mean."""

import math
import random

import adaptive_runtime as ar

TRIALS = 250
# Each has a mean of 1.
SHAPES = {
    "log-normal, sigma 0.2": lambda rng: rng.lognormvariate(-0.02, 0.2),
    "log-normal, sigma 1": lambda rng: rng.lognormvariate(-0.5, 1),
    "log-normal, sigma 1.5": lambda rng: rng.lognormvariate(-1.125, 1.5),
    "exponential": lambda rng: rng.expovariate(1),
    "half end at once": lambda rng: 0.002 if rng.random() < 0.5 else 1.998 * rng.lognormvariate(-0.08, 0.4),
    "Pareto, index 2.5": lambda rng: 0.6 * rng.paretovariate(2.5),
}


def coverage(shape, means, runs, stopped=0.0, probes=False, trials=TRIALS):
    rng, covered = random.Random(7), []
    cutoff = sorted(shape(rng) for _ in range(5_000))[int(5_000 * (1 - stopped))] if stopped else math.inf
    for seed in range(trials):
        runtime = ar.Runtime(list(means), "auto" if len(means) > 1 else "random", None, seed, runs, probes)
        for _ in range(runs):
            choice = runtime.ask()
            seconds, limit = means[choice.variant] * shape(rng), choice.cap or cutoff
            runtime.tell(choice, min(seconds, limit), "ok" if seconds < limit else "timeout")
        rows = [row for row in runtime.standings() if row.runs]
        covered += [row.low <= means[row.variant] <= (row.high or math.inf) for row in rows]
    return sum(covered) / len(covered)


def main():
    print("| Times | 10 runs | 50 runs | 10, 30% stopped | 50, 30% stopped | auto | auto, probes |")
    for label, shape in SHAPES.items():
        shares = [coverage(shape, {"a": 1}, runs, stopped) for stopped in (0, 0.3) for runs in (10, 50)]
        four = {"a": 1, "b": 1.2, "c": 2, "d": 4}
        shares += [coverage(shape, four, 200, probes=probes, trials=60) for probes in (False, True)]
        print(f"| {label} |", *(f"{share:.0%} |" for share in shares), flush=True)


if __name__ == "__main__":
    main()
