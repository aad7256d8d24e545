"""libRoadRunner's direct method, on propensities that it compiles with LLVM."""

import numpy as np
from numpy.typing import ArrayLike

from adaptive_runtime._types.extras import require
from adaptive_runtime.adapters.sbml._network import Network, Simulate


def build(network: Network, method: str) -> Simulate:
    runner = require("roadrunner", "roadrunner").RoadRunner(network.sbml())
    runner.setIntegrator("gillespie")
    integrator = runner.getIntegrator()
    # With variable steps it reports every event, and stops at 100,000 of them with only a warning.
    integrator.setValue("variable_step_size", False)
    runner.timeCourseSelections = ["time", *(f"x{index}" for index in range(len(network.species)))]

    def simulate(seed: int) -> ArrayLike:
        runner.reset()
        integrator.setValue("seed", seed)
        return np.array(runner.simulate(0, network.end, network.points))

    return simulate
