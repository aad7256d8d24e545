"""Learning heuristics by generating and testing them, as TEACHER does (Ieumwananonthachai et al., 1992)."""

from adaptive_runtime.policies.evolution._breeder import Breeder
from adaptive_runtime.policies.evolution._critic import Critic

__all__ = ["Breeder", "Critic"]
