"""How soon each search comes within 5%, 2.5% and 1% ADRS of the true front, in virtual time on 32 workers.

Times are medians over the seeds, in mean simulation times. ">" marks a lower bound: most runs were stopped
first, after 3,000 evaluations or, for the slow Optuna, once the guided search's median time to 1% was past.
"""

import math

import numpy as np
from methods import METHODS, Runs, arguments
from virtual import LEVELS

WORKERS = 32
EVALUATIONS = 3_000


def medians(courses):
    """For each level: the median time or a bound on it, and whether it is a bound."""
    reached = np.array([course.reached for course in courses])
    ends = np.array([[course.seconds] for course in courses])
    bounds = np.median(np.minimum(reached, ends), axis=0)
    return bounds, np.median(reached, axis=0) > bounds


def main():
    options = arguments(__doc__, list(METHODS)).parse_args()
    runs = Runs(options.keep, options.seeds)
    print(
        "| Space | Method |", *(f"{level:.1%} |" for level in LEVELS), "Seeds at 1% | Last ADRS | Busy | ms |"
    )
    print("| --- | --- |" + " ---: |" * 7)
    for space in options.spaces:
        ours, _ = medians(list(runs.of("guided", space, WORKERS, EVALUATIONS, True)))
        for method in options.methods:
            horizon = math.ceil(ours[-1]) if method.startswith("optuna") else math.inf
            courses = list(runs.of(method, space, WORKERS, EVALUATIONS, True, horizon))
            cells = [
                f"{'>' * int(bound)}{time:.1f}" + f" ({time / own:.1f}x)" * (method != "guided")
                for time, bound, own in zip(*medians(courses), ours, strict=True)
            ]
            cells += [
                str(sum(course.reached[-1] < math.inf for course in courses)),
                f"{np.median([course.adrs for course in courses]):.1%}",
                f"{np.mean([course.utilisation for course in courses]):.0%}",
                f"{1e3 * np.mean([course.thinking for course in courses]):.1f}",
            ]
            print("|", " | ".join([space, method, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
