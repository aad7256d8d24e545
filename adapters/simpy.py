"""SimPy models as variants that report their progress."""

import functools
from collections.abc import Callable, Generator, Iterable
from typing import Any

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.extras import require
from adaptive_runtime._types.variant import Variant, grid

__all__ = ["variants"]

_STAGES = 100


def variants(
    model: Callable[..., Any], /, *, until: float | Callable[[Any], float], **options: Iterable[Any]
) -> list[Variant]:
    """One variant for each combination of options. With none, the only variant is named after the model.

    Args:
        model: `model(env, problem, seed, **options)` starts its processes in `env`. It returns the object
            that they fill in, which is the result, or a function that makes the result after the run.
            It may itself be a process, whose return value is then the result.
        until: The simulated time at which a run ends, or a function that finds it from the problem.
    """
    require("simpy", "simpy")
    if not callable(model):
        raise InputError(f"model is {model!r}. Give a function of (env, problem, seed, **options).")
    if not callable(until):
        checks.positive("until", until)
    run = functools.partial(_run, model, until)
    return grid(run, **options) if options else [Variant(getattr(model, "__name__", "model"), run)]


def _run(
    model: Callable[..., Any], until: Any, problem: Any, seed: int, /, **options: Any
) -> Generator[float, None, Any]:
    simpy = require("simpy", "simpy")
    end = checks.positive("until", until(problem) if callable(until) else until)
    env = simpy.Environment()
    outcome = model(env, problem, seed, **options)
    if isinstance(outcome, Generator):
        outcome = env.process(outcome)
    is_event = isinstance(outcome, simpy.Event)
    for stage in range(1, _STAGES):
        # Stepping adds no event to the schedule, so the run is the one that env.run(until) makes.
        while env.peek() < end * stage / _STAGES and not (is_event and outcome.processed):
            env.step()
        yield stage / _STAGES
    if not is_event:
        env.run(until=end)
        return outcome() if callable(outcome) else outcome
    while env.peek() <= end and not outcome.processed:
        env.step()
    if not outcome.processed:
        raise InputError(
            f"The model's process had not returned by time {end:g}. Raise until, or end it sooner."
        )
    return outcome.value
