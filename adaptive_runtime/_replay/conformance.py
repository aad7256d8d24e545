"""What every policy must do, as checks that its author can run."""

import random
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from adaptive_runtime._core.core import Core
from adaptive_runtime._replay.virtual import Draw, VirtualHost
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.run import Run, Status
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.bandits._catalogue import PolicyLike, as_policy
from adaptive_runtime.policies.bandits._policy import Policy

# The cheapest is neither first nor last, so that no fixed choice finds it.
_MEANS = {"slow": 4.0, "slower": 8.0, "fast": 1.0, "slowest": 16.0}
_MAX_RUNS = 20_000


def check_policy(policy: PolicyLike, *, learns: bool = True) -> None:
    """Put a policy through the checks that every built-in one passes, in virtual time.

    Args:
        learns: False for a policy that is not meant to favour the cheapest variant.

    Raises:
        AssertionError: It lists each check that failed, and why.
    """
    made, failures, cause = as_policy(policy), [], None
    for check in (*_CONDUCT, *(_LEARNING if learns else ())):
        try:
            fault = check(made)
        except Exception as error:
            fault, cause = f"{type(error).__name__}: {error}", cause or error
        if fault:
            failures.append(f"\n  {check.__name__.strip('_').replace('_', ' ')}: {fault}")
    if failures:
        raise AssertionError(f"{type(made).__name__} fails these checks:{''.join(failures)}") from cause


def _core(policy: Policy, means: Mapping[str, float] = _MEANS, **settings: Any) -> Core:
    return Core([Variant(name) for name in means], policy, seed=1, **settings)


def _play(
    core: Core,
    means: Mapping[str, float] = _MEANS,
    *,
    problem: str = "problem",
    status: Callable[[str], Status] = lambda _: "ok",
    replications: int = 100,
) -> list[str]:
    """The variant of each run, in order."""
    rng, chosen = random.Random(1), []

    def draw(variant: str) -> Draw:
        chosen.append(variant)
        if len(chosen) > _MAX_RUNS:
            raise RuntimeError(f"{replications} replications had not ended after {_MAX_RUNS:,} runs")
        return Draw(means[variant] * rng.lognormvariate(0, 0.2), status(variant))

    VirtualHost(core, problem, draw).play(replications)
    return chosen


def _show(core: Core, means: Mapping[str, float], problem: str = "problem") -> Core:
    """Some policies explore too little to be sure of meeting every variant."""
    for _ in range(3):
        for name, mean in means.items():
            core.observe(Run(problem, name, None, mean), chosen=False)
    return core


def _favourite_is_not(expected: str, chosen: list[str]) -> str | None:
    if chosen.count(expected) > 0.4 * len(chosen):
        return None
    return f"{expected} is the cheapest, and the runs went to {dict(Counter(chosen))}"


def _chooses_only_eligible_arms(policy: Policy) -> None:
    """The core raises at any other choice."""
    core, rng = _core(policy), random.Random(1)
    for _ in range(100):
        name = core.choose("problem", allowed=rng.sample(list(_MEANS), rng.randint(1, 3))).variant.name
        core.observe(Run("problem", name, None, _MEANS[name]))


def _goes_on_when_its_leader_is_quarantined(policy: Policy) -> None:
    _play(_show(_core(policy), _MEANS), status=lambda name: "error" if name == "fast" else "ok")


def _covers_different_variants_before_any_feedback(policy: Policy) -> str | None:
    core = _core(policy)
    chosen = [core.choose("problem").variant.name for _ in _MEANS]
    return f"it chose {chosen}" if len(set(chosen)) < len(chosen) else None


def _copes_with_one_variant_or_more_than_replications(policy: Policy) -> None:
    for size in (1, 300):
        means = {f"variant {number}": 1.0 + number for number in range(size)}
        _play(_core(policy, means), means, replications=20)


def _copes_with_costs_of_zero(policy: Policy) -> None:
    for means in (dict.fromkeys(_MEANS, 0.0), _MEANS | {"fast": 0.0}):
        _play(_core(policy, probes=True), means)


def _copes_when_every_run_times_out(policy: Policy) -> None:
    _play(_core(policy, probes=True), status=lambda _: "timeout")


def _ends_every_replication_under_probes_and_caps(policy: Policy) -> None:
    _play(_core(policy, probes=True, workers=3))
    _play(_core(policy, same_result=True, workers=3))


def _repeats_its_choices_from_a_seed(policy: Policy) -> str | None:
    if _play(_core(policy)) == _play(_core(policy)):
        return None
    return "two plays differed: draw from arms.rng, and keep any state in arms.cached"


def _chooses_alike_in_any_unit(policy: Policy) -> str | None:
    # Powers of two, so that rounding cannot be to blame.
    for factor in (2.0**-20, 2.0**16):
        scaled = {name: factor * mean for name, mean in _MEANS.items()}
        if _play(_core(policy, probes=True), scaled) != _play(_core(policy, probes=True)):
            return f"its choices changed when every cost was multiplied by {factor:.2g}"
    return None


def _favours_the_cheapest(policy: Policy) -> str | None:
    return _favourite_is_not("fast", _play(_show(_core(policy), _MEANS), replications=300))


def _favours_the_cheapest_when_feedback_is_late(policy: Policy) -> str | None:
    return _favourite_is_not("fast", _play(_show(_core(policy, workers=8), _MEANS), replications=300))


def _keeps_problems_apart(policy: Policy) -> str | None:
    core, swapped = _core(policy), _MEANS | {"fast": 8.0, "slower": 1.0}
    _play(_show(core, _MEANS, "first"), problem="first")
    return _favourite_is_not("slower", _play(_show(core, swapped), swapped, replications=300))


def _knows_after_a_restart_what_it_knew_before(policy: Policy) -> str | None:
    before = _show(_core(policy), _MEANS)
    _play(before, replications=300)
    return _favourite_is_not("fast", _play(_core(policy, evidence=Evidence(packed=before.evidence.pack()))))


# Each gives the fault that it found, or raises.
_CONDUCT: tuple[Callable[[Policy], str | None], ...] = (
    _chooses_only_eligible_arms,
    _goes_on_when_its_leader_is_quarantined,
    _covers_different_variants_before_any_feedback,
    _copes_with_one_variant_or_more_than_replications,
    _copes_with_costs_of_zero,
    _copes_when_every_run_times_out,
    _ends_every_replication_under_probes_and_caps,
    _repeats_its_choices_from_a_seed,
    _chooses_alike_in_any_unit,
)
_LEARNING = (
    _favours_the_cheapest,
    _favours_the_cheapest_when_feedback_is_late,
    _keeps_problems_apart,
    _knows_after_a_restart_what_it_knew_before,
)
