"""The heuristics so far, and how each could be made again."""

import copy
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from adaptive_runtime._types.seeds import Seeds

Generate: TypeAlias = Callable[[Sequence[Any], np.random.Generator], Any]

BASELINE = 0
MAX_PARENTS = 65
# A generator that repeats itself this often in a row has nothing new left.
MAX_REPEATS = 200


class Origin(NamedTuple):
    """The draw that made a heuristic, and its parents. Heuristics may be code, so this is what is stored."""

    draw: int
    parents: tuple[int, ...]


class Heuristics:
    """Heuristics by number. The baseline is the first, and no two are alike.

    Args:
        given: Heuristics to try before any is generated.
        identify: Equal for heuristics that are the same.
    """

    def __init__(
        self,
        generator: Generate,
        baseline: Any,
        given: Sequence[Any] = (),
        identify: Callable[[Any], Hashable] = repr,
        seed: int = 0,
    ) -> None:
        self._generator, self._identify, self._seeds = generator, identify, Seeds(seed, "generator")
        self.heuristics: dict[int, Any] = {}
        self.origins: dict[int, Origin] = {}
        self.identities: dict[int, Hashable] = {}
        self._known: set[Hashable] = set()
        self._draws = 0
        for heuristic in (baseline, *given):
            self._add(len(self.heuristics), Origin(-1, ()), heuristic)

    def grow(self, number: int, parents: Sequence[int]) -> bool:
        """See that there is a heuristic of this number, if the generator can make a new one."""
        origins = (Origin(draw, tuple(parents)) for draw in range(self._draws, self._draws + MAX_REPEATS))
        return number in self.heuristics or any(self.make(number, origin) for origin in origins)

    def make(self, number: int, origin: Origin) -> bool:
        """Generate a heuristic, and keep it if it is new. The same origin always gives the same one."""
        rng = np.random.default_rng(self._seeds.replication(origin.draw))
        parents = _Copies([self.heuristics[parent] for parent in origin.parents])
        self._draws = max(self._draws, origin.draw + 1)
        return self._add(number, origin, self._generator(parents, rng))

    def _add(self, number: int, origin: Origin, heuristic: Any) -> bool:
        if (identity := self._identify(heuristic)) in self._known:
            return False
        self.heuristics[number], self.origins[number], self.identities[number] = heuristic, origin, identity
        self._known.add(identity)
        return True


class _Copies(Sequence[Any]):
    """Hands out copies, so that mutating a parent in place cannot change a heuristic that has scores."""

    def __init__(self, originals: list[Any]) -> None:
        self._originals = originals

    def __len__(self) -> int:
        return len(self._originals)

    def __getitem__(self, index: Any) -> Any:
        try:
            return copy.deepcopy(self._originals[index])
        except TypeError:  # It holds something like a lock or a module.
            return copy.copy(self._originals[index])
