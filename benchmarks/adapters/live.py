"""Live simulators on four reaction networks: choosing as the work goes, against each simulator alone.

Every timing is one call of `replicate`, from an empty history on a new worker, so it includes starting the
worker, importing the library and compiling. The best simulator runs all the replications. The others would
take hours, so their time is extrapolated from a sample.

    python benchmarks/adapters/live.py [NETWORK ...]
"""

import argparse
import resource
import statistics
import time
from dataclasses import dataclass

from networks import NETWORKS

import adaptive_runtime as ar
from adaptive_runtime._supervisor.replication.report import Report
from adaptive_runtime.adapters import sbml


@dataclass(frozen=True)
class Timing:
    report: Report
    wall: float
    processor: float


def processor_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def timed(variants: list[ar.Variant], problem: ar.Problem, replications: int, **options: object) -> Timing:
    wall, processor = time.perf_counter(), processor_seconds()
    report = ar.replicate(variants, problem, replications, workers=1, progress=False, **options)
    return Timing(report, time.perf_counter() - wall, processor_seconds() - processor)


def extrapolated(variant: ar.Variant, problem: ar.Problem, replications: int, sample: float) -> float:
    """Its set-up, and the mean of the runs that fit in `sample` seconds for each replication."""
    started = time.perf_counter()
    prepared = variant.setup(problem.data)
    setup, seconds = time.perf_counter() - started, []
    while sum(seconds) < sample:
        started = time.perf_counter()
        variant.run(prepared, len(seconds) + 1)
        seconds.append(time.perf_counter() - started)
    return setup + replications * statistics.fmean(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(NETWORKS), help=", ".join(NETWORKS))
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--sample", type=float, default=1.0, help="seconds of runs for each simulator")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    adaptive_total, totals = 0.0, {}
    print(
        "| Network | Best simulator | Alone | Adaptive | Ratio | In processor time | Spent on gillespy2_c |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name in options.networks:
        problem = NETWORKS[name]()
        variants = sbml.variants(problem)
        alone = {v.name: extrapolated(v, problem, options.replications, options.sample) for v in variants}
        best = min(variants, key=lambda variant: alone[variant.name])
        single = timed([best], problem, options.replications, seed=options.seed)
        adaptive = timed(variants, problem, options.replications, seed=options.seed, probes=True)
        alone[best.name] = single.wall
        compiled = [run for run in adaptive.report.runs if run.variant == "gillespy2_c"]
        print(
            f"| {name} | {best.name} | {single.wall:.1f} s | {adaptive.wall:.1f} s "
            f"| {adaptive.wall / single.wall:.2f} | {adaptive.processor / single.processor:.2f} "
            f"| {sum(run.setup_seconds + run.seconds for run in compiled):.1f} s |",
            flush=True,
        )
        adaptive_total += adaptive.wall
        for variant, seconds in alone.items():
            totals[variant] = totals.get(variant, 0.0) + seconds

    print("\n| On all the networks | Seconds |\n| --- | --- |")
    for name, seconds in sorted({"adaptive": adaptive_total, **totals}.items(), key=lambda item: item[1]):
        print(f"| {name} | {seconds:,.0f} |")


if __name__ == "__main__":
    main()
