"""The demo's models under `replicate`, against each solver alone in a plain process pool."""

import argparse
import functools
import multiprocessing
import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in our workers, so that the plain pool is not handicapped

import adaptive_runtime as ar
from adaptive_runtime._cli.demo_models import PROBLEMS, variants

WORKERS = 2
SAMPLE = 6


def alone(variant, problem, seeds):
    """Wall seconds in a pool that is forked with SciPy already imported."""
    started = time.perf_counter()
    with ProcessPoolExecutor(WORKERS, mp_context=multiprocessing.get_context("fork")) as pool:
        list(pool.map(functools.partial(variant.run, problem.data), seeds))
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--probes", type=int, nargs="+", default=[1, 0], help="1 for on, 0 for off")
    options = parser.parse_args()
    for problem in PROBLEMS:
        scale = options.replications / SAMPLE
        sampled = {v.name: scale * alone(v, problem, range(1, SAMPLE + 1)) for v in variants()}
        best = min(variants(), key=lambda variant: sampled[variant.name])
        times = {"alone": [], True: [], False: []}
        for seed in range(options.repeats):
            for probes in options.probes:
                started = time.perf_counter()
                report = ar.replicate(
                    variants(), problem, options.replications, workers=WORKERS, seed=seed, probes=bool(probes)
                )
                times[probes].append(time.perf_counter() - started)
            times["alone"].append(alone(best, problem, report.seeds))
        plain = sampled[best.name] = statistics.fmean(times["alone"])
        mean = statistics.fmean(sampled.values())
        print(f"{problem.name}: {best.name} alone {plain:.2f} s, the mean variant {mean:.0f} s")
        for probes in options.probes:
            ours = statistics.fmean(times[probes])
            each = ", ".join(f"{seconds:.2f}" for seconds in times[probes])
            ratios = f"{ours / plain:.2f}x the best, {mean / ours:.1f}x faster"
            print(f"  probes {'on' if probes else 'off'}: {ours:.2f} s ({each}), {ratios}")


if __name__ == "__main__":
    main()
