"""The share of the workers' time spent simulating, in virtual time, until the last simulation has ended.

Each cell is the mean over the seeds, and then the median and the lowest.
"""

from statistics import fmean, median

from methods import Runs, arguments


def main():
    parser = arguments(__doc__, ["guided", "desperate-learnt", "desperate", "moa", "nsga2"])
    parser.add_argument("--workers", nargs="+", type=int, default=[16, 32])
    parser.add_argument("--each", type=int, default=32, help="the budget, in evaluations for each worker")
    options = parser.parse_args()
    runs = Runs(options.keep, options.seeds)
    print("| Space | Workers |", *(f"{method} |" for method in options.methods))
    print("| --- | ---: |" + " ---: |" * len(options.methods))
    for space in options.spaces:
        for workers in options.workers:
            cells = []
            for method in options.methods:
                shares = [c.utilisation for c in runs.of(method, space, workers, workers * options.each)]
                cells.append(f"{fmean(shares):.1%} ({median(shares):.1%}, {min(shares):.1%})")
            print("|", " | ".join([space, str(workers), *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
