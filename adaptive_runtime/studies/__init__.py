"""Longer procedures built on the supervisor."""

from typing import TYPE_CHECKING

from adaptive_runtime._types.lazy import exports

if TYPE_CHECKING:
    from adaptive_runtime.policies.evolution import Breeder as Breeder
    from adaptive_runtime.policies.evolution import Critic as Critic
    from adaptive_runtime.studies._evolve import evolve as evolve
    from adaptive_runtime.studies._learnt import Learnt as Learnt
    from adaptive_runtime.studies._select_best import select_best as select_best
    from adaptive_runtime.studies._selection import Selection as Selection
else:
    __getattr__, __dir__ = exports(
        __name__,
        {
            "adaptive_runtime.policies.evolution": ["Breeder", "Critic"],
            "adaptive_runtime.studies._evolve": ["evolve"],
            "adaptive_runtime.studies._learnt": ["Learnt"],
            "adaptive_runtime.studies._select_best": ["select_best"],
            "adaptive_runtime.studies._selection": ["Selection"],
        },
    )
    __all__ = __dir__()
