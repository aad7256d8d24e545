"""Ranking and selection: which candidate has the largest mean, asked and told one sample at a time."""

from adaptive_runtime.policies.ranking._batched import Batched
from adaptive_runtime.policies.ranking._budget import Budget
from adaptive_runtime.policies.ranking._hong_nelson import HongNelson
from adaptive_runtime.policies.ranking._kim_nelson import KimNelson
from adaptive_runtime.policies.ranking._multistage import Multistage
from adaptive_runtime.policies.ranking._procedure import Pick, Procedure, Summary
from adaptive_runtime.policies.ranking._roster import Population
from adaptive_runtime.policies.ranking._stages import upper_bound
from adaptive_runtime.policies.ranking._tssd import Tssd, tssd_constant

__all__ = [
    "Batched",
    "Budget",
    "HongNelson",
    "KimNelson",
    "Multistage",
    "Pick",
    "Population",
    "Procedure",
    "Summary",
    "Tssd",
    "tssd_constant",
    "upper_bound",
]
