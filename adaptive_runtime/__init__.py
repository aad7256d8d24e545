"""Run a simulator at the speed of its fastest algorithm, without knowing which that is."""

from adaptive_runtime._types.lazy import exports

__getattr__, __dir__, __all__ = exports(__name__, __file__)
