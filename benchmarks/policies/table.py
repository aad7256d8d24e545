"""Every policy on the recorded runs, on a grid, and after the winner turns 3x slower."""

import sys

from workloads import after_a_change, on_grids, on_traces

from adaptive_runtime.policies.bandits import policy_names


def main():
    print("| Policy | Recorded runs | Grid | After a change |")
    for name in sys.argv[1:] or policy_names():
        overhead, _ = on_traces(name, repeats=4)
        print(f"| `{name}` | {overhead:.0%} | {on_grids(name, 20)} | {after_a_change(name, 6)} |", flush=True)


if __name__ == "__main__":
    main()
