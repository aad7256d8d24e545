"""SciPy's ODE solvers as variants."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

# Imported here, so that a worker pays for it on loading a variant and not in that variant's first run.
from scipy.integrate import solve_ivp

from adaptive_runtime._types.errors import AdaptiveRuntimeError, InputError, unknown
from adaptive_runtime._types.variant import Variant, as_variants

__all__ = ["METHODS", "SolverError", "variants"]

METHODS = ("RK45", "RK23", "DOP853", "LSODA", "BDF", "Radau")

_IMPLICIT_ARGUMENTS = {
    "jac": ("LSODA", "BDF", "Radau"),
    "jac_sparsity": ("BDF", "Radau"),
    "lband": ("LSODA",),
    "uband": ("LSODA",),
    "min_step": ("LSODA",),
}


class SolverError(AdaptiveRuntimeError):
    """A solver gave up, or its solution is not finite."""


def variants(
    model: Callable[[Any, int], Mapping[str, Any]],
    /,
    methods: Iterable[str] = METHODS,
    *,
    rtol: float = 1e-6,
    atol: float = 1e-9,
) -> list[Variant]:
    """A variant for each method of `solve_ivp`. A result is a dict of `t` and `y`, and of any events.

    The tolerances are tighter than SciPy's own, at which the methods can differ by over ten percent.

    Args:
        model: `model(problem, seed)` gives the arguments of `solve_ivp` by name: `fun`, `t_span`, `y0` and
            any others. A method gets only those that it uses. `t_eval` defaults to the two ends of
            `t_span`, since each method's own steps would make the results differ in shape.
    """
    if not callable(model):
        raise InputError(f"model is {model!r}. Give a function of (problem, seed) that returns a dict.")
    names = [methods] if isinstance(methods, str) else list(methods)
    for name in names:
        if name not in METHODS:
            raise unknown("method", name, METHODS)
    solve = functools.partial(_solve, model, {"rtol": rtol, "atol": atol})
    version = f"rtol={rtol},atol={atol}"
    return list(as_variants(Variant(name, functools.partial(solve, name), version=version) for name in names))


def _solve(
    model: Callable[[Any, int], Mapping[str, Any]],
    tolerances: Mapping[str, float],
    method: str,
    problem: Any,
    seed: int,
) -> dict[str, Any]:
    given = model(problem, seed)
    if not isinstance(given, Mapping) or not {"fun", "t_span", "y0"} <= given.keys():
        raise InputError("The model must return a dict with fun, t_span and y0, as solve_ivp names them.")
    used = {name: value for name, value in given.items() if method in _IMPLICIT_ARGUMENTS.get(name, METHODS)}
    arguments: dict[str, Any] = {"t_eval": given["t_span"], **tolerances, **used, "method": method}
    solution = solve_ivp(**arguments)
    if not solution.success:
        raise SolverError(f"{method} gave up: {solution.message}")
    if not np.isfinite(solution.y).all():
        raise SolverError(f"{method} gave a solution that is not finite.")
    events = {"t_events": solution.t_events, "y_events": solution.y_events} if given.get("events") else {}
    return {"t": np.asarray(solution.t), "y": np.asarray(solution.y), **events}
