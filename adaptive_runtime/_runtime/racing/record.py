"""Starting a race from an engine's evidence, and writing its runs back."""

import weakref
from collections.abc import Iterable, Sequence

from adaptive_runtime._core.core import Core
from adaptive_runtime._core.racing.contest import Contest
from adaptive_runtime._core.racing.core import RaceCore
from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._types.errors import AllVariantsFailedError
from adaptive_runtime._types.problem import DEFAULT_PROBLEM, Features
from adaptive_runtime._types.run import Run

_CORES: weakref.WeakKeyDictionary[Core, RaceCore] = weakref.WeakKeyDictionary()


def start_contest(
    engine: Engine,
    problem: str,
    features: Features,
    rules: Rules,
    *,
    seed: int,
    resolution: float,
    allowed: Iterable[str] | None = None,
) -> Contest:
    """Set a race up, with the problem's quarantined variants in reserve. Hold the engine's lock."""
    if (core := engine.core) not in _CORES:
        _CORES[core] = RaceCore(
            core.variants, core.evidence, machine=engine.machine, selector=engine.selector
        )
    # Problems without a name share one, and what broke a variant on the last says little of the next.
    reserves = () if problem == DEFAULT_PROBLEM else engine.core.quarantined(problem)
    if left_out := engine.core.left_out:
        allowed = [name for name in (engine.variants if allowed is None else allowed) if name not in left_out]
        if not allowed:
            causes = "".join(f"\n  {name}: {cause}" for name, cause in left_out.items())
            raise AllVariantsFailedError(f"Every variant for this race is left out.{causes}")
    return _CORES[core].start(
        problem, features, rules, seed=seed, resolution=resolution, allowed=allowed, reserves=reserves
    )


def record(engine: Engine, runs: Sequence[Run], *, strict: bool = False) -> None:
    """Write a race's runs together and its winner last, which is how the evidence tells races apart."""
    engine.end(sorted(runs, key=lambda run: run.status == "ok"), chosen=False, strict=strict)
