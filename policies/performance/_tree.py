"""Spaces whose options depend on one another: the thesis' selection trees (Ewald, section 5.1.1)."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, TypeAlias

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown

Tree: TypeAlias = Mapping[str, Any]
Point: TypeAlias = dict[str, Any]
Constraint: TypeAlias = Callable[[Mapping[str, Any]], object] | Mapping[str, Any]

MAX_DEPTH = 32


class OptionTree:
    """A tree of options. Each has a list of values, or a mapping from each value to the options it brings."""

    def __init__(self, tree: Tree, depth: int = 0) -> None:
        if not isinstance(tree, Mapping) or not (tree or depth):
            raise InputError(f"The options are {tree!r}. Give a mapping such as {{'method': ['a', 'b']}}.")
        if depth > MAX_DEPTH:
            raise InputError(f"The options are nested more than {MAX_DEPTH} deep. Flatten them.")
        self._axes = {checks.label("An option's name", k): _branches(k, v, depth) for k, v in tree.items()}
        self.values: dict[str, list[Any]] = {}
        self.size = 1
        for name, branches in self._axes.items():
            within: dict[str, list[Any]] = {}
            for _, below in branches:
                for key, values in below.values.items():
                    within.setdefault(key, []).extend(values)
            if twice := ({name} & within.keys()) or ({name, *within} & self.values.keys()):
                raise InputError(
                    f"Option {min(twice)} could be set twice in one variant. Rename one of them."
                )
            self.values |= {name: [value for value, _ in branches], **within}
            self.size *= sum(below.size for _, below in branches)

    def point(self, number: int) -> Point:
        """The combination with this number, from 0 to `size` - 1. The last option changes fastest."""
        point: Point = {}
        rest = self.size
        for name, branches in self._axes.items():
            rest //= sum(below.size for _, below in branches)
            place, number = divmod(number, rest)
            for value, below in branches:
                if place < below.size:
                    point |= {name: value, **below.point(place)}
                    break
                place -= below.size
        return point

    def points(
        self, numbers: Iterable[int], constraints: Sequence[Constraint], exclude: Sequence[Constraint]
    ) -> Iterator[Point]:
        """Those that meet all `constraints` and none of `exclude`, as far as these speak of their options."""
        for pattern in (rule for rule in (*constraints, *exclude) if isinstance(rule, Mapping)):
            self._check(pattern)
        for point in map(self.point, numbers):
            if False not in (self._meets(point, rule) for rule in constraints) and not any(
                self._meets(point, rule) for rule in exclude
            ):
                yield point

    def _meets(self, point: Point, rule: Constraint) -> bool | None:
        """None if the rule needs an option that this combination does not have."""
        try:
            if isinstance(rule, Mapping):
                return all([point[name] in _listed(wanted) for name, wanted in rule.items()])  # noqa: C419
            return bool(rule(point))
        except KeyError as error:
            if error.args and error.args[0] in self.values:
                return None
            raise unknown("option", error.args[0] if error.args else "", self.values) from error

    def _check(self, pattern: Mapping[str, Any]) -> None:
        for name, wanted in pattern.items():
            if name not in self.values:
                raise unknown("option", name, self.values)
            for value in _listed(wanted):
                if value not in self.values[name]:
                    raise unknown(f"value of {name}", value, map(str, self.values[name]))


def _branches(name: str, values: object, depth: int) -> list[tuple[Any, OptionTree]]:
    if isinstance(values, Mapping):
        pairs = list(values.items())
    elif isinstance(values, Iterable) and not isinstance(values, str | bytes):
        pairs = [(value, None) for value in (sorted(values, key=repr) if isinstance(values, Set) else values)]
    else:
        raise InputError(f"Option {name} is {values!r}. Give a list of values, as in [{values!r}].")
    if not pairs:
        raise InputError(f"Option {name} has no values. Give at least one.")
    return [(value, OptionTree({} if below is None else below, depth + 1)) for value, below in pairs]


def _listed(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, list | Set) else [wanted]
