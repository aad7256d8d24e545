"""How often does an epidemic take off? One SBML file, run on the fastest simulator that is installed.

pip install ".[sbml]"
python examples/reaction_network.py
"""

from pathlib import Path

import adaptive_runtime as ar
from adaptive_runtime.adapters import sbml

problem = sbml.problem(Path(__file__).parent / "models" / "sir.xml", end=40, values={"beta": 2.0})
report = ar.replicate(sbml.variants(problem), problem, replications=400, seed=1, probes=True)

took_off = sum(result["R"][-1] > 1000 for result in report.results) / len(report.results)
print(f"Took off in {took_off:.0%} of replications. Theory says 1 - gamma / beta = 50%.")
print(report.standings)
