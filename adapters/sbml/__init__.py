"""Reaction networks: from one SBML file, the stochastic simulators of four libraries as variants.

problem = sbml.problem("sir.xml", end=100)
report = ar.replicate(sbml.variants(problem), problem, replications=500)
"""

from adaptive_runtime.adapters.sbml._reading import problem
from adaptive_runtime.adapters.sbml._simulators import variants

__all__ = ["problem", "variants"]
