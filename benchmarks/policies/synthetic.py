"""`auto` on grids of options, and after costs change."""

from peers import RIVER
from workloads import after_a_change, on_grids, winner_slows

GRIDS = {
    "3 x 3 x 4": {},
    "the same, noise 0.1": {"noise": 0.1},
    "the same, noise 0.25": {"noise": 0.25},
    "4 x 9": {"shape": (4, 9)},
    "5 x 5 x 5 x 4 x 4, 200 replications": {"shape": (5, 5, 5, 4, 4), "replications": 200},
}
CHANGES = {
    "the winner turns 3x slower": {"change": winner_slows},
    "the same, noise 0.6": {"change": winner_slows, "noise": 0.6},
    "the machine turns 3x slower": {"change": lambda means: {name: 3 * x for name, x in means.items()}},
    "the third turns 2x faster than the winner": {"change": lambda means: means | {"v2": 0.5}},
}


def main():
    print("| Workload | auto | intestim | river: greedy |")
    for measure, workloads in ((on_grids, GRIDS), (after_a_change, CHANGES)):
        for place, (label, settings) in enumerate(workloads.items()):
            repeats = (150 if place == 0 else 45) if "replications" not in settings else 9
            figures = [measure("auto", repeats, **settings)]
            figures += [measure(policy, repeats // 3, **settings) for policy in ("intestim", RIVER[0])]
            print(f"| {label} |", *(f"{figure:margin} |" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
