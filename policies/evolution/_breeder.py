"""The generator: new heuristics at random, by mutation and by crossover."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.evolution._population import MAX_PARENTS
from adaptive_runtime.policies.search._space import Design, Space

# TEACHER, section 4.5: the share of random heuristics falls as the population grows.
LEAST_RANDOM = 0.1
MUTATION_SHARE = 0.8
# How far down the ranking a parent is, on average.
PARENT_RANK = 4
MAX_DRAWS = 10_000


@dataclass(frozen=True)
class Breeder:
    """Makes a heuristic from the population, which it gets best first. Give one operator or more.

    Operators draw from the NumPy generator that they are given, so that a study can be repeated and
    resumed. Parents are copies, which they may change.

    Attributes:
        random: `(rng) -> heuristic`
        mutate: `(parent, rng) -> heuristic`
        crossover: `(one, other, rng) -> heuristic`
    """

    random: Callable[[Generator], Any] | None = None
    mutate: Callable[[Any, Generator], Any] | None = None
    crossover: Callable[[Any, Any, Generator], Any] | None = None

    def __post_init__(self) -> None:
        for name, operator in vars(self).items():
            if operator is not None and not callable(operator):
                raise InputError(f"The breeder's {name} is {operator!r}. Give a function.")
        if self.random is None and self.mutate is None:
            raise InputError("The breeder could make nothing new. Give it random, mutate or both.")

    @classmethod
    def over(cls, space: Space | Mapping[str, Iterable[Any]]) -> "Breeder":
        """Breeds dictionaries with a value for each parameter, as in `{"moves": [1, 2, 4], ...}`."""
        genes = _Genes(space if isinstance(space, Space) else Space(space))
        return cls(genes.random, genes.mutate, genes.crossover)

    def __call__(self, population: Sequence[Any], rng: Generator) -> Any:
        def parent() -> Any:
            return population[(rng.geometric(1 / PARENT_RANK) - 1) % len(population)]

        at_random = max(LEAST_RANDOM, 1 - (1 - LEAST_RANDOM) * len(population) / MAX_PARENTS)
        if self.random and rng.random() < at_random:
            return self.random(rng)
        if self.crossover and (self.mutate is None or rng.random() > MUTATION_SHARE):
            return self.crossover(parent(), parent(), rng)
        if self.mutate:
            return self.mutate(parent(), rng)
        assert self.random
        return self.random(rng)


@dataclass(frozen=True)
class _Genes:
    """The operators for a space. A parent from outside it, as a baseline may be, passes on what fits."""

    space: Space

    def random(self, rng: Generator) -> Design:
        return self._allowed(lambda: rng.integers(self.space.shape).tolist())

    def mutate(self, parent: Any, rng: Generator) -> Design:
        def mutant() -> list[int]:
            point = self._point(parent, rng)
            for axis in rng.permutation(len(point))[: rng.geometric(0.6)]:
                size = self.space.shape[axis]
                if self.space.parameters[axis].ordered:
                    step = rng.choice((-1, 1)) * rng.geometric(min(0.6, 8 / size))
                    point[axis] = min(max(point[axis] + int(step), 0), size - 1)
                else:
                    point[axis] = int(rng.integers(size))
            return point

        return self._allowed(mutant)

    def crossover(self, one: Any, other: Any, rng: Generator) -> Design:
        def child() -> list[int]:
            pairs = zip(self._point(one, rng), self._point(other, rng), strict=True)
            return [pair[rng.integers(2)] for pair in pairs]

        return self._allowed(child)

    def _point(self, parent: Any, rng: Generator) -> list[int]:
        point = []
        for parameter in self.space.parameters:
            try:
                point.append(parameter.position(parent[parameter.name]))
            except (InputError, LookupError, TypeError):
                point.append(int(rng.integers(len(parameter.values))))
        return point

    def _allowed(self, draw: Callable[[], list[int]]) -> Design:
        for _ in range(MAX_DRAWS):
            if self.space.allows(point := tuple(draw())):
                return self.space.design(point)
        raise InputError(f"{MAX_DRAWS:,} heuristics in a row broke the space's constraints. Loosen them.")
