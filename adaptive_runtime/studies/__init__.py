"""Longer procedures built on the supervisor."""

from adaptive_runtime._types.lazy import exports

__getattr__, __dir__, __all__ = exports(__name__, __file__)
