"""A trace-driven simulator of a small multicore's caches, and a search for its best designs.

Each core has an L1 cache of its own and all share one L2. Larger caches miss less, but they are slower,
hungrier and cost more silicon, so time, energy and area pull against one another. The simulator's own run
time varies with the design too: every core adds a trace, and every L1 miss adds work for the L2.

    python examples/cache_hierarchy.py                         # search the space
    python examples/cache_hierarchy.py cores=2 l1_kib=4 ...    # simulate one design and print its objectives

The circuit figures are plausible for an embedded processor, and belong to no real one.
"""

import json
import math
import random
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

SPACE: dict[str, list[Any]] = {
    "cores": [1, 2, 4, 8],
    "line_bytes": [16, 32, 64],
    "l1_kib": [1, 2, 4, 8, 16],
    "l1_ways": [1, 2, 4],
    "replacement": ["lru", "fifo"],
    "l2_kib": [8, 16, 32, 64, 128],
    "l2_ways": [2, 4, 8],
    "prefetch": [0, 2],
    "l2_banks": [1, 2, 4],
    "l2_lookup": ["serial", "parallel"],
    "l1_cells": ["fast", "frugal"],
    "l2_cells": ["fast", "frugal"],
}
CONSTRAINT = "l2_kib >= cores * l1_kib"
OBJECTIVES = ["time", "energy", "area"]  # nanoseconds and nanojoules per access, and square millimetres
ACCESSES = 4_000


def trace(core: int, seed: int, accesses: int) -> list[int]:
    """The addresses that one core reads: its stack, a stream, a tile of a matrix, and a shared table."""
    draw = random.Random(seed * 64 + core)
    home = (core + 1) * 1_053_760
    addresses = []
    for step in range(accesses):
        kind = draw.random()
        if kind < 0.45:
            addresses.append(home + 4 * int(draw.expovariate(1 / 60)))
        elif kind < 0.6:
            addresses.append(home + 70_000 + step)
        elif kind < 0.8:
            addresses.append(home + 200_000 + step % 12 * 528 + step // 12 % 40 * 4)
        else:
            addresses.append(int(12_000 * draw.random() ** 3))
    return addresses


def misses(lines: Iterable[int], sets: int, ways: int, replacement: str, prefetch: int = 0) -> list[int]:
    """The lines that a set-associative cache had to fetch on demand, in order."""
    cache: list[list[int]] = [[] for _ in range(sets)]
    missed = []
    for line in lines:
        held = cache[line % sets]
        if line not in held:
            missed.append(line)
            for fetched in range(line, line + prefetch + 1):
                if fetched not in (target := cache[fetched % sets]):
                    target.append(fetched)
                    del target[:-ways]
        elif replacement == "lru":
            held.remove(line)
            held.append(line)
    return missed


def l1_misses(design: Mapping[str, Any], traces: list[list[int]]) -> list[int]:
    """What the cores ask of the L2, taking turns."""
    size, ways = design["line_bytes"], design["l1_ways"]
    sets = design["l1_kib"] * 1024 // (size * ways)
    streams = [
        misses((a // size for a in addresses), sets, ways, design["replacement"]) for addresses in traces
    ]
    return [s[turn] for turn in range(max(map(len, streams))) for s in streams if turn < len(s)]


def l2_misses(design: Mapping[str, Any], requests: list[int]) -> list[int]:
    sets = design["l2_kib"] * 1024 // (design["line_bytes"] * design["l2_ways"])
    return misses(requests, sets, design["l2_ways"], "lru", design["prefetch"])


@dataclass(frozen=True)
class Circuit:
    nanoseconds: float
    nanojoules: float
    watts: float
    area: float


def circuit(
    kib: int, ways: int, line_bytes: int, cells: str, banks: int = 1, serial: bool = False
) -> Circuit:
    """What one cache costs. A serial look-up reads the tags first, and then only the way that matched."""
    frugal, wire = cells == "frugal", math.sqrt(kib / banks)
    bits = kib * (1 + 4 / line_bytes)
    return Circuit(
        nanoseconds=(0.4 + 0.16 * wire + 0.07 * math.log2(ways))
        * (1.45 if frugal else 1)
        * (1.5 if serial else 1),
        nanojoules=0.006 * wire * (line_bytes / 32) ** 0.5 * (1 + (0.06 if serial else 0.45) * (ways - 1)),
        watts=bits * (0.0001 if frugal else 0.0009),
        area=bits * (0.009 if frugal else 0.012) * (1 + 0.02 * ways) + 0.025 * banks,
    )


def objectives(design: Mapping[str, Any], l1_rate: float, l2_rate: float) -> dict[str, float]:
    """Time, energy and area, from the misses at each level per access."""
    cores, size, banks = design["cores"], design["line_bytes"], design["l2_banks"]
    l1 = circuit(design["l1_kib"], design["l1_ways"], size, design["l1_cells"])
    serial = design["l2_lookup"] == "serial"
    l2 = circuit(design["l2_kib"], design["l2_ways"], size, design["l2_cells"], banks, serial)
    fetches = l2_rate * (1 + design["prefetch"])
    l2_wait = (2 + 2 * l2.nanoseconds) * (1 + l1_rate * (cores - 1) / banks)
    bus_wait = fetches * size / 16 * cores
    time = (l1.nanoseconds + l1_rate * l2_wait + l2_rate * 30 + bus_wait) / cores
    watts = cores * (0.012 + l1.watts) + l2.watts
    energy = (
        l1.nanojoules + (l1_rate + fetches) * l2.nanojoules + fetches * (0.2 + 0.008 * size) + watts * time
    )
    return {"time": time, "energy": energy, "area": cores * (0.15 + l1.area) + l2.area}


def simulate(design: Mapping[str, Any], seed: int, accesses: int = ACCESSES) -> dict[str, float]:
    requests = l1_misses(design, [trace(core, seed, accesses) for core in range(design["cores"])])
    total = accesses * design["cores"]
    return objectives(design, len(requests) / total, len(l2_misses(design, requests)) / total)


def main(arguments: list[str]) -> None:
    if arguments:
        given = dict(argument.split("=") for argument in arguments)
        design = {name: type(values[0])(given.get(name, values[1])) for name, values in SPACE.items()}
        print(json.dumps(simulate(design, int(given.get("seed", 1)))))
        return

    from adaptive_runtime import studies

    print(
        studies.pareto_search(
            simulate, SPACE, constraints=CONSTRAINT, evaluations=150, common_seeds=True, seed=1
        )
    )


if __name__ == "__main__":
    main(sys.argv[1:])
