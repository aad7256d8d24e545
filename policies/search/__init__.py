"""Searches of a discrete design space for its Pareto front, and measures of a front's quality."""

from adaptive_runtime.policies.search._generations import Desperate, Moa
from adaptive_runtime.policies.search._guided import Guided
from adaptive_runtime.policies.search._ledger import Evaluation
from adaptive_runtime.policies.search._objectives import Objectives
from adaptive_runtime.policies.search._quality import adrs, hypervolume, non_dominated
from adaptive_runtime.policies.search._search import Search
from adaptive_runtime.policies.search._space import Categorical, Ordered, Space

__all__ = [
    "Categorical",
    "Desperate",
    "Evaluation",
    "Guided",
    "Moa",
    "Objectives",
    "Ordered",
    "Search",
    "Space",
    "adrs",
    "hypervolume",
    "non_dominated",
]
