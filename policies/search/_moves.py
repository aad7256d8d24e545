"""Moving through a space, many points at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from adaptive_runtime.policies.search._arrays import Point, Points, unstack
from adaptive_runtime.policies.search._space import Space

# A space up to this size is shuffled whole, so a walk through it misses nothing.
MAX_SHUFFLED = 2**21


def stack(space: Space, points: Iterable[Point]) -> Points:
    return np.array(list(points), dtype=np.intp).reshape(-1, len(space.shape))


def walk(space: Space, rng: np.random.Generator) -> Iterator[Point]:
    """Combinations at random, allowed or not: each once, or in a vast space without end."""
    block = 256
    if space.size > MAX_SHUFFLED:
        while True:
            yield from unstack(rng.integers(space.shape, size=(block, len(space.shape))))
    order = rng.permutation(space.size)
    strides = space.size // np.cumprod(space.shape)
    for start in range(0, space.size, block):
        yield from unstack(order[start : start + block, None] // strides % space.shape)


def mutated(space: Space, points: Points, rng: np.random.Generator) -> Points:
    """Each point with one parameter changed. An ordered one mostly moves a short way."""
    shape, ordered = np.array(space.shape), np.array([p.ordered for p in space.parameters])
    rows = np.arange(len(points))
    column = rng.choice(np.flatnonzero(shape > 1), size=len(points))
    old, size = points[rows, column], shape[column]
    step = np.floor(size ** rng.random(len(points)) ** 2).astype(np.intp)
    near = (old + step * rng.choice([-1, 1], size=len(points))).clip(0, size - 1)
    anywhere = (old + rng.integers(1, size)) % size
    mutants = points.copy()
    mutants[rows, column] = np.where(ordered[column] & (near != old), near, anywhere)
    return mutants
