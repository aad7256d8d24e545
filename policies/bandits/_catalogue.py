"""The policies by name."""

from collections.abc import Mapping
from typing import TypeAlias

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._catalogue import Catalogue
from adaptive_runtime.policies.bandits import _epsilon, _interval, _softmax, _ucb
from adaptive_runtime.policies.bandits._auto.policy import Auto
from adaptive_runtime.policies.bandits._policy import Policy
from adaptive_runtime.policies.bandits._pursuit import Pursuit
from adaptive_runtime.policies.bandits._random import Random
from adaptive_runtime.policies.bandits._reward_comparison import RewardComparison
from adaptive_runtime.policies.bandits._sliding_window import SlidingWindow
from adaptive_runtime.policies.bandits._thompson import Thompson

POLICIES = Catalogue[Policy](
    "policy",
    {
        "auto": Auto,
        "epsilon-first": _epsilon.EpsilonFirst,
        "epsilon-greedy": _epsilon.EpsilonGreedy,
        "epsilon-decreasing": _epsilon.EpsilonDecreasing,
        "epsilon-greedy-mix": _epsilon.EpsilonGreedyMix,
        "epsilon-n-decreasing": _epsilon.EpsilonNDecreasing,
        "epsilon-least-taken": _epsilon.EpsilonLeastTaken,
        "ucb1": _ucb.Ucb1,
        "ucb1-tuned": _ucb.Ucb1Tuned,
        "ucb2": _ucb.Ucb2,
        "intestim": _interval.IntEstim,
        "intestim-dec": _interval.IntEstimDec,
        "pursuit": Pursuit,
        "softmax": _softmax.SoftMax,
        "softmax-decr": _softmax.SoftMaxDecr,
        "softmix": _softmax.SoftMix,
        "reward-comparison": RewardComparison,
        "random": Random,
        "biased-random": _softmax.BiasedRandom,
        "thompson": Thompson,
        "sliding-window": SlidingWindow,
    },
    group="adaptive_runtime.policies",
)

PolicyLike: TypeAlias = str | Mapping[str, object] | Policy


def policy_names() -> list[str]:
    """The name of every policy, those that other packages plug in included."""
    return POLICIES.names()


def ignores_selectors(policy: Policy) -> bool:
    """Another package's policy may hand its choices on to `Auto`, so nothing is said of it."""
    return type(policy).__module__.startswith(f"{__package__}.") and not isinstance(policy, Auto)


def as_policy(policy: PolicyLike) -> Policy:
    """A policy from itself, from text such as "epsilon-greedy:epsilon=0.1", or from a table with a name."""
    made: object = policy
    if isinstance(policy, str):
        made = POLICIES.from_text(policy)
    elif isinstance(policy, Mapping):
        made = POLICIES.from_mapping(policy)
    if isinstance(made, type):
        raise InputError(f"policy is the class {made.__name__}. Give an instance: {made.__name__}().")
    if not isinstance(made, Policy):
        raise InputError(f"policy is {made!r}. Give a name, or an object with a `choose` method.")
    return made
