"""Mesa models as variants that report their progress."""

import functools
import inspect
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.variant import Variant, grid

__all__ = ["variants"]


def variants(
    model: Callable[..., Any],
    /,
    *,
    steps: int | Callable[[Any], int],
    result: Callable[[Any], Any] | None = None,
    **options: Iterable[Any],
) -> list[Variant]:
    """One variant for each combination of options. A problem is a mapping of the model's other arguments.

    With no options, the only variant is named after the model.

    Args:
        model: A subclass of `mesa.Model` that takes `seed` or `rng`, and passes it on.
        steps: The most steps of a run, or a function that finds them from the problem. A run also ends
            when the model clears `running`.
        result: Makes the result from the finished model. By default it is the model variables of its
            `datacollector`, as a mapping of names to lists.
    """
    if not callable(model):
        raise InputError(f"model is {model!r}. Give the model's class.")
    if not (result is None or callable(result)):
        raise InputError(f"result is {result!r}. Give a function of the finished model.")
    if not callable(steps):
        checks.whole_number("steps", steps)
    run = functools.partial(_run, model, _seed_keyword(model), steps, result or _collected)
    return grid(run, **options) if options else [Variant(getattr(model, "__name__", "model"), run)]


def _seed_keyword(model: Callable[..., Any]) -> str:
    parameters = inspect.signature(model).parameters
    for keyword in ("rng", "seed"):
        if keyword in parameters:
            return keyword
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return "rng"
    raise InputError(
        f"{getattr(model, '__name__', model)} takes no seed, so its runs could not be repeated. "
        "Give it the argument rng=None, and call super().__init__(rng=rng)."
    )


def _run(
    build: Callable[..., Any],
    seed_keyword: str,
    steps: Any,
    result: Callable[[Any], Any],
    problem: Any,
    seed: int,
    /,
    **options: Any,
) -> Generator[float, None, Any]:
    if not isinstance(problem, Mapping | None):
        raise InputError(f"The problem is {problem!r:.80}. Give a mapping of the model's arguments, or None.")
    last = checks.whole_number("steps", steps(problem) if callable(steps) else steps)
    model = build(**(problem or {}), **options, **{seed_keyword: seed})
    for step in range(1, last + 1):
        if not model.running:
            break
        model.step()
        yield step / last
    return result(model)


def _collected(model: Any) -> dict[str, list[Any]]:
    if not (collected := getattr(getattr(model, "datacollector", None), "model_vars", None)):
        raise InputError(
            "The model has no datacollector with model reporters. Pass result=, a function of the model."
        )
    return dict(collected)
