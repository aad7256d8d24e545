"""Dominance, and how good a front is."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types.display import count
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime.policies.search._arrays import Floats, Indices
from adaptive_runtime.policies.search._objectives import Maximize, Objectives


def non_dominated(points: Any, *, maximize: Maximize = False) -> NDArray[np.bool_]:
    """Whether each point is on the front: no other is as good in every objective and better in one."""
    return on_front(_minimised("points", points, maximize))


def adrs(
    front: Any,
    reference: Any,
    *,
    maximize: Maximize = False,
    relative_to: Literal["value", "range"] = "value",
) -> float:
    """Average distance from the reference set (Palermo et al., 2009), as a fraction.

    A reference point's distance is how much worse, in its worst objective, the closest point of `front` is.
    That is taken relative to the reference point's own value, or to the reference set's range.
    Where both name their objectives, as data frames and searches' fronts do, they are matched by name.
    """
    true = _minimised("reference", _in_order_of(front, reference), maximize)
    if not len(true):
        raise InputError("The reference set is empty. Give the points of the true or the best known front.")
    found = _minimised("front", front, maximize, objectives=true.shape[1])
    if relative_to not in ("value", "range"):
        raise unknown("relative_to", relative_to, ("value", "range"))
    scale = np.abs(true) if relative_to == "value" else np.broadcast_to(np.ptp(true, axis=0), true.shape)
    if not scale.all():
        raise InputError(
            f"The reference set has a {relative_to} of zero, to which no distance can be relative. "
            "Pass the other of relative_to='range' and relative_to='value', or shift the objective."
        )
    nearest = np.full(len(true), np.inf)
    for point in found:
        nearest = np.minimum(nearest, ((point - true) / scale).max(axis=1))
    return float(nearest.clip(min=0).mean())


def hypervolume(front: Any, reference: Any, *, maximize: Maximize = False) -> float:
    """The volume that `front` dominates, bounded by the `reference` point. It is exact."""
    (corner,) = _minimised("reference", _in_order_of(front, [reference]), maximize)
    points = _minimised("front", front, maximize, objectives=len(corner))
    return _volume(corner - points[(points < corner).all(axis=1)])


def on_front(costs: Floats) -> NDArray[np.bool_]:
    front = np.zeros(len(costs), dtype=bool)
    # In lexicographic order nothing dominates the first of those that are left.
    left = np.lexsort(costs.T) if len(costs) else np.empty(0, dtype=np.intp)
    while len(left):
        rest, first = costs[left], costs[left[0]]
        front[left[(rest == first).all(axis=1)]] = True
        left = left[(rest < first).any(axis=1)]
    return front


def best(costs: Floats, number: int) -> Indices:
    """The rows of the best points: front by front, and the least crowded first (Deb et al., 2002)."""
    chosen: list[int] = []
    left = np.arange(len(costs))
    while len(left) and len(chosen) < number:
        front = on_front(costs[left])
        chosen += left[front][np.argsort(-_elbow_room(costs[left[front]]), kind="stable")].tolist()
        left = left[~front]
    return np.array(chosen[:number], dtype=np.intp)


def _elbow_room(costs: Floats) -> Floats:
    room = np.zeros(len(costs))
    for column in costs.T:
        order = np.argsort(column)
        if (width := np.ptp(column)) > 0:
            room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / width
            room[order[[0, -1]]] = np.inf
    return room


def _volume(boxes: Floats) -> float:
    """The volume of a union of boxes that share the origin, as in WFG (While et al., 2012)."""
    if len(boxes) <= 1 or boxes.shape[1] == 1:
        return float(boxes.max(axis=0, initial=0).prod())
    boxes = boxes[np.argsort(-boxes[:, -1])]
    if boxes.shape[1] == 2:
        return float(np.diff(np.maximum.accumulate(boxes[:, 0]), prepend=0) @ boxes[:, 1])
    boxes = boxes[on_front(-boxes)]
    bases, heights = boxes[:, :-1], boxes[:, -1]
    # Each box adds the part of its base that no taller box covers.
    added = [base.prod() - _volume(np.minimum(bases[:row], base)) for row, base in enumerate(bases)]
    return float(heights @ added)


def _rows(points: Any) -> Any:
    if hasattr(points, "__array__"):
        return np.asarray(points)
    return [list(p.values()) if isinstance(p, Mapping) else getattr(p, "objectives", p) for p in points]


def _names(points: Any) -> list[str]:
    """Those of the objectives, unless they have none but their places."""
    first = points[0] if isinstance(points, Sequence) and points else points
    names = list(first.keys() if hasattr(first, "keys") else getattr(first, "_names", ()))
    are_places = names in (list(range(len(names))), [f"f{i + 1}" for i in range(len(names))])
    return [] if are_places else names


def _in_order_of(front: Any, reference: Any) -> Any:
    ours, theirs = _names(front), _names(reference)
    if not (ours and theirs):
        return reference
    if missing := [name for name in ours if name not in theirs]:
        raise InputError(
            f"The reference has no objective {missing[0]!r}, but {', '.join(map(str, theirs))}. "
            "Give both the same names, or give plain points."
        )
    return np.array(_rows(reference), dtype=object)[:, [theirs.index(name) for name in ours]]


def _minimised(name: str, points: Any, maximize: Maximize, objectives: int | None = None) -> Floats:
    try:
        array = np.array(_rows(points), dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.shape[:1] == (0,):
        return np.empty((0, objectives or 1))
    if array.ndim != 2 or not np.isfinite(array).all():
        raise InputError(f"{name} cannot be used. Give each point one finite number for each objective.")
    if objectives not in (None, array.shape[1]):
        raise InputError(
            f"{name} has {count(array.shape[1], 'objective')} and the reference has {objectives}. "
            "Give both the same objectives."
        )
    return Objectives([f"f{i + 1}" for i in range(array.shape[1])], maximize=maximize).minimised(array)
