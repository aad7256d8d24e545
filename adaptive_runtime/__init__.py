"""Run a simulator at the speed of its fastest algorithm, without knowing which that is."""

from adaptive_runtime._types.choice import Choice
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.variant import Variant, grid

__all__ = ["Choice", "InputError", "Problem", "Run", "Variant", "grid"]
