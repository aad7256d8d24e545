"""`auto` beside IntEstim and river's bandits on the recorded runs."""

import argparse

from peers import RIVER
from workloads import on_traces


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=30)
    parser.add_argument("--seed", type=int, default=3)
    common = vars(parser.parse_args())

    def row(label, policy, against=None, **settings):
        overhead, margin = on_traces(policy, **common, **settings)
        ratio = f"{overhead / against:.2f}" if against else ""
        print(f"| {label} | {overhead:.1%} ± {margin:.1%} | {ratio} |", flush=True)
        return overhead

    print("500 replications from an empty history, against IntEstim")
    intestim = row("intestim", "intestim")
    for peer in RIVER:
        row(peer, peer, intestim)
    row("auto", "auto", intestim)
    row("auto, probes", "auto", intestim, probes=True)
    row("auto, same_result", "auto", intestim, same_result=True)
    print("50 replications, against auto from an empty history")
    empty = row("auto, empty history", "auto", replications=50)
    row("intestim", "intestim", empty, replications=50)
    row("auto, with the other problems", "auto", empty, replications=50, warm_start=True)
    row("the same without features", "auto", empty, replications=50, warm_start=True, features=False)


if __name__ == "__main__":
    main()
