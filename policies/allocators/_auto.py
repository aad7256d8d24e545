"""The default allocator."""

from adaptive_runtime.policies.allocators._aota import InterProblem


class Auto(InterProblem):
    """The default."""
