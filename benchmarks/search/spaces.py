"""Design spaces that are tabulated whole, so that their true fronts are known.

The cache space comes from the example's simulator. The others are formulas: two models of hardware, a
textbook problem, and a rugged landscape on which a smooth surrogate is at its worst.
"""

import functools
import itertools
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adaptive_runtime.policies.search import Space, non_dominated

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
import cache_hierarchy

# No two runs of a real simulator take quite the same time. No predictor can know this part.
TIME_NOISE = 0.1


@dataclass
class Tabulated:
    """`costs` and `seconds` are indexed by a design's point. A design that crashes costs NaN."""

    space: Space
    costs: np.ndarray
    seconds: np.ndarray
    allowed: np.ndarray

    @functools.cached_property
    def front(self):
        costs = self.costs[self.allowed & np.isfinite(self.costs).all(axis=-1)]
        return np.unique(costs[non_dominated(costs)], axis=0)

    def simulate(self, design):
        point = self.space.point(design)
        return self.costs[point], float(self.seconds[point])


class Grid(dict):
    """Each parameter's values along an axis of its own, so that a formula gives the whole table."""

    def __init__(self, parameters):
        axes = np.meshgrid(*map(np.array, parameters.values()), indexing="ij", sparse=True)
        super().__init__(zip(parameters, axes, strict=True))

    __getattr__ = dict.__getitem__

    def lookup(self, name, **values):
        return np.vectorize(values.__getitem__, otypes=[float])(self[name])


def tabulate(parameters, objectives, work, constraint=None):
    """Times are scaled so that the mean design takes 1, which is the benchmarks' unit of time."""
    space = Space(parameters, constraint)
    costs = np.stack([np.broadcast_to(objective, space.shape) for objective in objectives], axis=-1)
    allowed = np.broadcast_to(eval(constraint or "True", dict(Grid(parameters))), space.shape)
    seconds = work * np.random.default_rng(0).lognormal(0, TIME_NOISE, space.shape)
    return Tabulated(space, costs, seconds / seconds[allowed].mean(), allowed)


def cache_table(seed=1):
    """Objectives and misses of every design. The last parameters change no miss, so they share a run."""
    values = list(cache_hierarchy.SPACE.values())
    traces = [cache_hierarchy.trace(core, seed, cache_hierarchy.ACCESSES) for core in range(max(values[0]))]
    rows = []
    for first in itertools.product(*values[:5]):
        design = dict(zip(cache_hierarchy.SPACE, first, strict=False))
        requests = cache_hierarchy.l1_misses(design, traces[: design["cores"]])
        total = cache_hierarchy.ACCESSES * design["cores"]
        for second in itertools.product(*values[5:8]):
            design = dict(zip(cache_hierarchy.SPACE, first + second, strict=False))
            misses = len(cache_hierarchy.l2_misses(design, requests))
            for third in itertools.product(*values[8:]):
                design = dict(zip(cache_hierarchy.SPACE, first + second + third, strict=True))
                objectives = cache_hierarchy.objectives(design, len(requests) / total, misses / total)
                rows.append([*objectives.values(), total + len(requests) + misses * (1 + design["prefetch"])])
    return np.array(rows).T.reshape(4, *map(len, values))


def cache(folder):
    """The example's simulator. Its time is the number of cache look-ups that it makes."""
    if not (stored := folder / "cache.npy").exists():
        np.save(stored, cache_table())
    *objectives, lookups = np.load(stored)
    return tabulate(cache_hierarchy.SPACE, objectives, lookups, cache_hierarchy.CONSTRAINT)


def multiprocessor(folder):
    """Delay and energy of a chip multiprocessor, with parameters like those in the paper."""
    sizes, ways = [2, 4, 8, 16], [1, 2, 4, 8]
    parameters = {
        "cores": [2, 4, 8, 16],
        "issue": [1, 2, 4, 8],
        "i_kib": sizes,
        "d_kib": sizes,
        "l2_kib": [32, 64, 128, 256],
        "i_ways": ways,
        "d_ways": ways,
        "l2_ways": ways,
        "block": [16, 32],
        "volts": [0.7, 0.8, 0.9, 1.0, 1.1],
    }
    g = Grid(parameters)
    i_miss = 0.06 * g.i_kib**-0.9 * (1 + 0.5 / g.i_ways) * (16 / g.block) ** 0.6
    d_miss = 0.09 * g.d_kib**-0.5 * (1 + 0.9 / g.d_ways) + 0.0004 * g.cores * g.block / 16
    l2_miss = (0.9 * (g.l2_kib / g.cores**0.5) ** -0.5 * (1 + 0.6 / g.l2_ways)) * (16 / g.block) ** 0.3
    hit = np.maximum(0.03 * np.log2(g.i_kib * g.i_ways**2), 0.04 * np.log2(g.d_kib * g.d_ways**2))
    cycle = (0.8 + hit + 0.03 * g.issue) * g.volts / (g.volts - 0.35) ** 1.4 / 2
    l1_miss = i_miss + 0.35 * d_miss
    memory = l1_miss * l2_miss * (50 + g.cores * g.block / 6)
    stalls = l1_miss * (3 + np.log2(g.l2_kib * g.l2_ways))
    instruction = cycle * (g.issue**-0.6 + stalls) + memory
    delay = instruction * (0.04 + 0.96 / g.cores + 0.002 * g.cores)
    l1_energy = 0.02 * (g.i_kib**0.5 * g.i_ways**0.6 + 0.5 * g.d_kib**0.5 * g.d_ways**0.6)
    l2_energy = l1_miss * 0.05 * g.l2_kib**0.5 * g.l2_ways**0.6 * (g.block / 16) ** 0.5
    switching = (0.25 * g.issue**0.7 + l1_energy + l2_energy) * g.volts**2 * (1 + 0.03 * g.cores)
    leakage = (g.cores * (0.03 * g.issue + 0.003 * (g.i_kib + g.d_kib)) + 0.001 * g.l2_kib) * g.volts * delay
    energy = switching + leakage + l1_miss * l2_miss * g.block / 3
    return tabulate(parameters, [delay, energy], g.cores**0.9 * g.issue**0.4 * instruction / cycle)


def accelerator(folder):
    """Latency and energy of a matrix engine. A fifth of its designs overflow the buffer and crash."""
    parameters = {
        "rows": [4, 8, 16, 32, 64],
        "columns": [4, 8, 16, 32, 64],
        "tile_m": [16, 32, 64, 128, 256],
        "tile_n": [16, 32, 64, 128, 256],
        "tile_k": [16, 32, 64, 128],
        "buffer_kib": [16, 32, 64, 128, 256],
        "dataflow": ["weight", "output", "input"],
        "network": ["bus", "mesh", "tree", "crossbar"],
        "channels": [1, 2, 4],
        "buffers": [1, 2],
    }
    g = Grid(parameters)
    units = g.rows * g.columns
    streamed = np.where(
        g.dataflow == "weight", g.tile_m, np.where(g.dataflow == "output", g.tile_k, g.tile_n)
    )
    filled = np.minimum(1, g.tile_m / g.rows) * np.minimum(1, g.tile_n / g.columns)
    hops = g.lookup("network", bus=1 / 300, mesh=1 / 1500, tree=1 / 900, crossbar=0) * units
    compute = (1 + (g.rows + g.columns) / streamed) * (1 + hops) / (units * filled)
    traffic = 1 / g.tile_m + 1 / g.tile_n + np.where(g.dataflow == "output", 0.002, 0.3 / g.tile_k)
    transfer = traffic / (8 * g.channels)
    latency = np.where(g.buffers == 2, np.maximum(compute, transfer), compute + transfer) + 0.0002
    wires = g.lookup("network", bus=0.002, mesh=0.012, tree=0.006, crossbar=0.03) * units**0.5
    reads = (
        0.25
        * g.buffer_kib**0.5
        * (1 / g.rows + 1 / g.columns)
        * g.lookup("dataflow", weight=0.7, output=1.2, input=0.9)
    )
    leakage = (0.1 * units + 0.15 * g.buffer_kib + 8 * g.channels) * latency
    energy = 0.3 + wires + reads + 12 * traffic + leakage
    needed = g.buffers * (g.tile_m * g.tile_n + g.tile_k * (g.tile_m + g.tile_n)) / 1024
    crashes = needed > g.buffer_kib
    work = (compute + transfer) * units**0.8 * g.lookup("network", bus=1, mesh=2.5, tree=1.5, crossbar=1.2)
    objectives = [np.where(crashes, np.nan, objective) for objective in (latency, energy)]
    return tabulate(parameters, objectives, work**0.7 * np.where(crashes, 0.3, 1))


def zdt3(folder):
    """ZDT3 (Zitzler et al., 2000) on a grid, with its optimum moved inside. Its front is in five pieces."""
    parameters = {"x": list(range(41))} | {f"y{i}": list(range(5)) for i in range(6)}
    g = Grid(parameters)
    first = g.x / 40
    distance = 1 + 9 * sum(abs(g[f"y{i}"] - (1 + i % 3)) / 4 for i in range(6)) / 6
    second = distance * (1 - np.sqrt(first / distance) - first / distance * np.sin(10 * np.pi * first))
    return tabulate(parameters, [1 + first, 2 + second], np.exp(1.5 * first + 0.4 * g.y0 - 0.25 * g.y1))


def rugged(folder, size=9, seed=0):
    """Two NK landscapes (Kauffman, 1993): sums of random tables, each over two categorical parameters."""
    random = np.random.default_rng(seed)
    parameters = {f"p{i}": list("abcd") for i in range(size)}
    axes = list(Grid({name: range(4) for name in parameters}).values())

    def landscape():
        partners = (np.arange(size) + random.integers(1, size, size)) % size
        return sum(random.random((4, 4))[axes[i], axes[j]] for i, j in enumerate(partners)) / size

    return tabulate(parameters, [0.5 + landscape(), 0.5 + landscape()], np.exp(7 * landscape()))


SPACES = {build.__name__: build for build in (cache, multiprocessor, accelerator, zdt3, rugged)}
