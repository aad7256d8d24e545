"""Families of SAT problems, each drawn at a random size."""

import random
from itertools import combinations, product


def random_clauses(rng, variables, ratio, width=3):
    return [
        [rng.choice((-v, v)) for v in rng.sample(range(1, variables + 1), width)]
        for _ in range(round(ratio * variables))
    ]


def parity(variables, odd):
    return [
        [sign * v for sign, v in zip(signs, variables, strict=True)]
        for signs in product((1, -1), repeat=len(variables))
        if signs.count(-1) % 2 != odd
    ]


def threshold(rng):
    """Random 3-SAT where half of the formulas have a model."""
    return random_clauses(rng, rng.randint(170, 210), 4.26)


def loose(rng):
    """Large random 3-SAT that has models, which suits local search."""
    return random_clauses(rng, rng.randint(300, 440), 3.9)


def equations(rng):
    """Linear equations modulo two with a planted solution, which suits Gaussian elimination."""
    size = rng.randint(105, 130)
    truth = [None, *(rng.random() < 0.5 for _ in range(size))]
    rows = (rng.sample(range(1, size + 1), 4) for _ in range(size))
    return [clause for row in rows for clause in parity(row, sum(truth[v] for v in row) % 2)]


def pigeonhole(rng):
    """One pigeon too many, with the variables shuffled."""
    holes = rng.randint(7, 8)
    names = rng.sample(range(1, holes * (holes + 1) + 1), holes * (holes + 1))
    sits = [names[start : start + holes] for start in range(0, len(names), holes)]
    return sits + [
        [-one[hole], -other[hole]] for one, other in combinations(sits, 2) for hole in range(holes)
    ]


def two_sums(rng):
    """The same bits summed in two orders, and the claim that the sums differ."""
    size = rng.randint(22, 30)
    clauses, fresh = [], size
    for odd in (0, 1):
        total, *rest = rng.sample(range(1, size + 1), size)
        for bit in rest:
            fresh += 1
            clauses += parity([total, bit, fresh], 0)
            total = fresh
        clauses += parity([total], odd)
    return clauses


FAMILIES = (threshold, loose, equations, pigeonhole, two_sums)


def write_mix(folder, count, seed):
    """Write `count` DIMACS files, each of a family drawn at random, and give their paths."""
    rng, paths = random.Random(seed), []
    for index in range(count):
        family = rng.choice(FAMILIES)
        clauses = family(rng)
        header = f"p cnf {max(abs(v) for clause in clauses for v in clause)} {len(clauses)}"
        paths.append(folder / f"{index:03}-{family.__name__}.cnf")
        paths[-1].write_text("\n".join([header, *(" ".join(map(str, [*c, 0])) for c in clauses), ""]))
    return paths
