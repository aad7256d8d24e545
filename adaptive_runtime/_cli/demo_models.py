"""The demo's Monte Carlo study: two ODE models whose parameters are drawn from the seed."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters import scipy as ode

State: TypeAlias = NDArray[np.float64]
Model: TypeAlias = Callable[[np.random.Generator], dict[str, Any]]


def van_der_pol(random: np.random.Generator) -> dict[str, Any]:
    """A relaxation oscillator of uncertain damping. It is stiff."""
    damping = random.uniform(80, 120)

    def slope(_: float, state: State) -> list[float]:
        position, speed = state
        return [speed, damping * (1 - position**2) * speed - position]

    return {"fun": slope, "t_span": (0, 700), "y0": [2.0, 0.0]}


def kuramoto(random: np.random.Generator) -> dict[str, Any]:
    """Many coupled oscillators with random frequencies, which fall into step. It is smooth and large."""
    frequencies, coupling = random.normal(0, 1, 200), 2.0

    def slope(_: float, phases: State) -> State:
        sines, cosines = np.sin(phases), np.cos(phases)
        return np.asarray(frequencies + coupling * (sines.mean() * cosines - cosines.mean() * sines))

    return {"fun": slope, "t_span": (0, 50), "y0": random.uniform(0, 2 * np.pi, len(frequencies))}


PROBLEMS = (Problem("van der Pol", van_der_pol), Problem("Kuramoto", kuramoto))


def variants() -> list[Variant]:
    return ode.variants(_draw)


def _draw(model: Model, seed: int) -> dict[str, Any]:
    return model(np.random.default_rng(seed))
