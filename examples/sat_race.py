"""Race SAT solvers on pigeonhole formulas, which have a model just when there are enough holes.

pip install ".[pysat]"
python examples/sat_race.py
"""

from itertools import combinations

import adaptive_runtime as ar
from adaptive_runtime.adapters import pysat


def pigeonhole(pigeons, holes):
    sits = [[pigeon * holes + hole + 1 for hole in range(holes)] for pigeon in range(pigeons)]
    apart = [[-one[hole], -other[hole]] for one, other in combinations(sits, 2) for hole in range(holes)]
    return pysat.problem(sits + apart, name=f"pigeonhole-{pigeons}-{holes}")


if __name__ == "__main__":
    for problem in (pigeonhole(20, 20), pigeonhole(8, 7)):
        outcome = ar.race(pysat.variants(), problem, cores=2, timeout=60, seed=1)
        answer = "unsatisfiable" if outcome.result is False else "satisfiable"
        print(f"{problem.name} is {answer}: {outcome.winner} found that in {outcome.seconds:.3f} s")
