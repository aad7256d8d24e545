"""rebop's direct method."""

import numpy as np
from numpy.typing import ArrayLike

from adaptive_runtime._types.extras import require
from adaptive_runtime.adapters.sbml._formula import infix
from adaptive_runtime.adapters.sbml._network import Network, Simulate


def build(network: Network, method: str) -> Simulate:
    # The compiled solver is called directly: its wrapper takes half a millisecond a species to label a run.
    solver = require("rebop", "rebop").Gillespie().gillespie
    names = [f"x{index}" for index in range(len(network.species))]
    for reaction in network.reactions:
        reactants, products = (
            [names[species] for species, number in side.items() for _ in range(number)]
            for side in (reaction.reactants, reaction.products)
        )
        rate = infix(reaction.propensity) if reaction.rate is None else reaction.rate
        solver.add_reaction(rate, reactants, products, None)
    # It knows only the species that take part in a reaction.
    involved = {species for one in network.reactions for species in (*one.reactants, *one.products)}
    solver.set_init({names[species]: network.initial[species] for species in involved})

    def simulate(seed: int) -> ArrayLike:
        times, counts = solver.run(
            network.end, network.points - 1, params={}, seed=seed, sparse=method == "sparse", var_names=None
        )
        columns = (
            counts.get(name) or [start] * len(times)
            for name, start in zip(names, network.initial, strict=True)
        )
        return np.array([times, *columns], dtype=np.float64).T

    return simulate
