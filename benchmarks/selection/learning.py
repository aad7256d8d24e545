"""Learning a process-mapping heuristic: its quality and cost on fresh test cases, for several seeds."""

import argparse
import runpy
from pathlib import Path

import numpy as np

from adaptive_runtime import studies

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "process_mapping.py"))
BASELINE, post_game = EXAMPLE["BASELINE"], EXAMPLE["post_game"]


def describe_baseline():
    """What the baseline gains over its random start, so that 0.95 of its quality can be judged."""
    programs = {seed: EXAMPLE["make_program"](seed) for seed in range(100)}
    (start, _), (end, simulations) = (
        np.mean([post_game(heuristic, program, seed) for seed, program in programs.items()], axis=0)
        for heuristic in (BASELINE | {"patience": 0}, BASELINE)
    )
    print(f"The baseline takes {simulations:.0f} simulations.")
    print(f"A random mapping has {end / start:.3f} of its quality.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(21, 29))
    parser.add_argument("--samples", type=int, default=700)
    parser.add_argument("--plain-critic", action="store_true", help="the paper's, with a T_scale of 15")
    arguments = parser.parse_args()

    critic = studies.Critic() if arguments.plain_critic else EXAMPLE["CRITIC"]
    describe_baseline()
    print("\n| Seed | Heuristics tried | Quality | Cost |\n| --- | --- | --- | --- |")
    for seed in arguments.seeds:
        learnt = EXAMPLE["learn"](seed, arguments.samples, critic=critic, fresh=60, finalists=1)
        best = learnt.finalists[0]
        quality, cost = (
            f"{best.quality:.3f} ± {best.quality_margin:.3f}",
            f"{best.cost:.2f} ± {best.cost_margin:.2f}",
        )
        print(f"| {seed} | {learnt.heuristics} | {quality} | {cost} |", flush=True)


if __name__ == "__main__":
    main()
