"""Trees that scikit-learn grew, as plain arrays that NumPy alone can walk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime.policies._arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all the trees in one run of numbers. A leaf is its own left and right child."""

    roots: NDArray[np.int32]
    children: NDArray[np.int32]
    features: NDArray[np.int32]
    thresholds: FloatArray

    def __post_init__(self) -> None:
        # A stored tree may hold anything, and a walk must end.
        if (self.children < np.arange(len(self.children))[:, None]).any():
            raise ValueError("a tree has a loop")

    @classmethod
    def of(cls, estimators: Sequence[Any]) -> "Trees":
        trees = [estimator.tree_ for estimator in estimators]
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        local = np.vstack([np.column_stack([tree.children_left, tree.children_right]) for tree in trees])
        children = np.where(
            local < 0, np.arange(sum(sizes))[:, None], local + np.repeat(roots, sizes)[:, None]
        )
        return cls(
            roots.astype(np.int32),
            children.astype(np.int32),
            np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.int32),
            np.concatenate([tree.threshold for tree in trees]),
        )

    def leaves(self, features: FloatArray) -> NDArray[np.int32]:
        """Where each row ends up, with a column for each tree."""
        values = features.astype(np.float32)  # as scikit-learn compares them
        rows, nodes = np.arange(len(values))[:, None], np.tile(self.roots, (len(values), 1))
        while True:
            right = values[rows, self.features[nodes]] > self.thresholds[nodes]
            if np.array_equal(below := self.children[nodes, right.astype(np.intp)], nodes):
                return nodes
            nodes = below
