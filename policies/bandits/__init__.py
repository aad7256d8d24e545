"""Policies: each chooses the variant for the next run."""

from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._auto.policy import Auto
from adaptive_runtime.policies.bandits._catalogue import policy_names
from adaptive_runtime.policies.bandits._epsilon import (
    EpsilonDecreasing,
    EpsilonFirst,
    EpsilonGreedy,
    EpsilonGreedyMix,
    EpsilonLeastTaken,
    EpsilonNDecreasing,
)
from adaptive_runtime.policies.bandits._interval import IntEstim, IntEstimDec
from adaptive_runtime.policies.bandits._policy import IndexPolicy, Pick, Policy, WeightedPolicy
from adaptive_runtime.policies.bandits._pursuit import Pursuit
from adaptive_runtime.policies.bandits._random import Random
from adaptive_runtime.policies.bandits._reward_comparison import RewardComparison
from adaptive_runtime.policies.bandits._sliding_window import SlidingWindow
from adaptive_runtime.policies.bandits._softmax import BiasedRandom, SoftMax, SoftMaxDecr, SoftMix
from adaptive_runtime.policies.bandits._thompson import Thompson
from adaptive_runtime.policies.bandits._ucb import Ucb1, Ucb1Tuned, Ucb2

__all__ = [
    "Arms",
    "Auto",
    "BiasedRandom",
    "EpsilonDecreasing",
    "EpsilonFirst",
    "EpsilonGreedy",
    "EpsilonGreedyMix",
    "EpsilonLeastTaken",
    "EpsilonNDecreasing",
    "IndexPolicy",
    "IntEstim",
    "IntEstimDec",
    "Pick",
    "Policy",
    "Pursuit",
    "Random",
    "RewardComparison",
    "SlidingWindow",
    "SoftMax",
    "SoftMaxDecr",
    "SoftMix",
    "Thompson",
    "Ucb1",
    "Ucb1Tuned",
    "Ucb2",
    "WeightedPolicy",
    "policy_names",
]
