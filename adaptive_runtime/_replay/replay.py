"""Replaying a table through policies."""

import random
from collections.abc import Iterable, Mapping

import numpy as np

from adaptive_runtime._core.core import Core
from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._replay.recorded import Recorded, RecordedProblem
from adaptive_runtime._replay.result import Replay, summarise
from adaptive_runtime._replay.virtual import VirtualHost
from adaptive_runtime._selectors.given import as_selector
from adaptive_runtime._tables.read import FeatureSource, TableSource, read_table
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime.policies.bandits._catalogue import PolicyLike, as_policy, policy_names
from adaptive_runtime.policies.bandits._policy import Policy

MAX_RUNS = 100_000_000
MAX_WORKERS = 1_000_000
_USUAL_RUNS = 100_000
_BASELINES = ("auto", "intestim", "random")


def replay(
    table: TableSource,
    policy: PolicyLike | Iterable[PolicyLike] = _BASELINES,
    *,
    features: FeatureSource | None = None,
    replications: int = 500,
    repeats: int | None = None,
    workers: int = 1,
    probes: bool = False,
    same_result: bool = False,
    warm_start: bool = False,
    selector: Predictor | PathLike | None = None,
    seed: int = 1,
) -> Replay:
    """Play each problem's replications in virtual time, drawing every run from the variant's recorded ones.

    A recorded timeout counts at its cut-off, and a variant that never ran on a problem is not offered for it.

    Args:
        table: A TABLE, or anything else that `read_table` takes.
        policy: A policy, several, or "all".
        repeats: How often to play each problem. By default up to 30, and fewer for a large table.
        workers: How many runs are in flight at once.
        warm_start: Start each problem with the other problems' runs in the history, and not an empty one.
    """
    policies = _by_label(policy)
    replications = checks.whole_number("replications", replications)
    repeats = None if repeats is None else checks.whole_number("repeats", repeats)
    seed = checks.whole_number("seed", seed, least=None)
    if (workers := checks.whole_number("workers", workers)) > MAX_WORKERS:
        raise InputError(f"workers is {workers:,}. Give at most {MAX_WORKERS:,}.")
    recorded, loaded = Recorded(read_table(table, features)), as_selector(selector)
    problems = recorded.problems
    repeats = repeats or min(max(_USUAL_RUNS // (replications * len(problems)), 2), 30)
    if (runs := replications * repeats * len(problems) * len(policies)) > MAX_RUNS:
        raise InputError(
            f"That is {runs:,} virtual runs, and the limit is {MAX_RUNS:,}. "
            "Ask for fewer replications, repeats or policies."
        )

    def ratio(policy: Policy, problem: RecordedProblem, repeat: int) -> float:
        core = Core(
            [variant for variant in recorded.variants if variant.name in problem.draws],
            policy,
            evidence=recorded.history_without(problem.name) if warm_start else None,
            seed=random.Random(f"{seed}/{repeat}/{problem.name}").getrandbits(63),
            horizon=replications,
            probes=probes,
            same_result=same_result,
            selector=loaded,
            workers=workers,
        )
        host = VirtualHost(core, problem.name, problem.drawer(seed, repeat), problem.features)
        return host.play(replications).spent / (replications * problem.best_mean)

    names = [problem.name for problem in problems]
    results = [
        summarise(label, names, np.array([[ratio(made, p, r) for r in range(repeats)] for p in problems]))
        for label, made in policies.items()
    ]
    results.sort(key=lambda result: result.overhead)
    best = {problem.name: problem.best for problem in problems}
    return Replay(tuple(results), replications, repeats, workers, best, tuple(recorded.notes))


def _by_label(policy: PolicyLike | Iterable[PolicyLike]) -> dict[str, Policy]:
    is_one = isinstance(policy, str | Mapping | Policy) or not isinstance(policy, Iterable)
    policies: dict[str, Policy] = {}
    for given in [policy] if is_one else policy:  # type: ignore[union-attr]
        for one in policy_names() if given == "all" else [given]:
            made, label = as_policy(one), _label(one)  # type: ignore[arg-type]
            if policies.setdefault(label, made) != made and not isinstance(one, str | Mapping):
                policies[f"{label} {len(policies) + 1}"] = made
    if not policies:
        raise InputError("There are no policies to replay. Name at least one, or 'all'.")
    return policies


def _label(policy: object) -> str:
    if isinstance(policy, str):
        return policy.strip()
    if isinstance(policy, Mapping):
        parameters = ",".join(f"{key}={value}" for key, value in policy.items() if key != "name")
        return f"{policy['name']}:{parameters}".rstrip(":")
    return type(policy).__name__ if type(policy).__repr__ is object.__repr__ else repr(policy)
