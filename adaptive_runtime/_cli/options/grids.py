"""The grids of an experiment file, in time proportional to their size."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime.policies.performance._tree import OptionTree, Point

_Pattern = dict[str, set[Hashable]]


class Grid:
    """Options with their values. One given as a table has, under each value, the options it brings."""

    def __init__(self, options: Mapping[str, Any], exclude: list[Any], where: str) -> None:
        self._tree, self._where = _as_tree(options), where
        checked = OptionTree(self._tree) if options else None
        self.size = checked.size if checked else 1
        self.values = {name: set(map(_key, vs)) for name, vs in checked.values.items()} if checked else {}
        if not all(isinstance(pattern, dict) and pattern for pattern in exclude):
            raise InputError(f'exclude{where} is {exclude!r:.80}. Give tables, as in [{{queue = "list"}}].')
        # A pattern is filed under its most telling option, so that a point meets few of them.
        self._excluded: dict[tuple[str, Hashable], list[_Pattern]] = {}
        for pattern in map(self._checked, exclude):
            name = min(pattern, key=lambda name: len(pattern[name]) / len(self.values[name]))
            for value in pattern[name]:
                self._excluded.setdefault((name, value), []).append(pattern)

    def points(self) -> list[Point]:
        if points := [point for point in _combinations(self._tree) if not self._is_excluded(point)]:
            return points
        raise InputError(f"exclude{self._where} leaves nothing of the grid. Loosen it.")

    def _checked(self, given: Mapping[str, Any]) -> _Pattern:
        pattern = {name: set(map(_key, _listed(wanted))) for name, wanted in given.items()}
        for name, wanted in pattern.items():
            if name not in self.values:
                raise unknown("option", name, self.values)
            if stray := wanted - self.values[name]:
                raise unknown(f"value of {name}", min(stray, key=str), sorted(map(str, self.values[name])))
        return pattern

    def _is_excluded(self, point: Point) -> bool:
        keys = {name: _key(value) for name, value in point.items()}
        return any(
            all(keys.get(name) in wanted for name, wanted in pattern.items())
            for item in keys.items()
            for pattern in self._excluded.get(item, ())
        )


def _as_tree(grid: Any) -> Any:
    if not isinstance(grid, dict):
        return grid
    return {
        name: {value: _as_tree(below) for value, below in axis.items()}
        if isinstance(axis, dict)
        else _listed(axis)
        for name, axis in grid.items()
    }


def _combinations(tree: Mapping[str, Any]) -> Iterator[Point]:
    """The last option changes fastest."""
    axes = (
        [{name: value, **rest} for value, below in axis.items() for rest in _combinations(below)]
        if isinstance(axis, dict)
        else [{name: value} for value in axis]
        for name, axis in tree.items()
    )
    for parts in itertools.product(*axes):
        yield {name: value for part in parts for name, value in part.items()}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _key(value: object) -> Hashable:
    return value if isinstance(value, Hashable) else repr(value)
