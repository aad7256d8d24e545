"""A reaction network with nothing left for a simulator to interpret."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adaptive_runtime._types.errors import AdaptiveRuntimeError
from adaptive_runtime.adapters.sbml._formula import Apply, Formula, evaluate, mathml, parts, species_in

# One row for each time point: the time, then each species' count.
Simulate: TypeAlias = Callable[[int], ArrayLike]


class SimulatorError(AdaptiveRuntimeError, RuntimeError):
    """A simulator did not deliver a whole, valid trajectory."""


@dataclass(frozen=True)
class Reaction:
    """Species are given by index. Those that only enter the propensity stand on both sides.

    Attributes:
        rate: If the propensity is `rate` times the falling factorial of each reactant, that constant.
    """

    reactants: Mapping[int, int]
    products: Mapping[int, int]
    propensity: Formula
    rate: float | None = None

    @property
    def changed(self) -> set[int]:
        return {
            species
            for species in (*self.reactants, *self.products)
            if self.reactants.get(species) != self.products.get(species)
        }


@dataclass(frozen=True, repr=False)
class Network:
    """Counts, propensities and the times at which to report. Simulators know species `i` as `x{i}`."""

    species: tuple[str, ...]
    initial: tuple[int, ...]
    reactions: tuple[Reaction, ...]
    end: float
    points: int

    def __repr__(self) -> str:
        return (
            f"<network of {len(self.species)} species and {len(self.reactions)} reactions, to {self.end:g}>"
        )

    def operations(self) -> set[str]:
        used = (part for reaction in self.reactions for part in parts(reaction.propensity))
        return {part.operation for part in used if isinstance(part, Apply)}

    def features(self) -> dict[str, float]:
        readers: dict[int, set[int]] = {}
        for index, reaction in enumerate(self.reactions):
            for species in species_in(reaction.propensity):
                readers.setdefault(species, set()).add(index)
        dependents = [
            len(set().union(*(readers.get(species, ()) for species in reaction.changed)))
            for reaction in self.reactions
        ]
        propensity = sum(evaluate(reaction.propensity, self.initial) for reaction in self.reactions)
        return {
            "species": len(self.species),
            "reactions": len(self.reactions),
            "max_order": max(sum(reaction.reactants.values()) for reaction in self.reactions),
            "mass_action": sum(r.rate is not None for r in self.reactions) / len(self.reactions),
            "initial_population": sum(self.initial),
            "t_end": self.end,
            "initial_propensity": propensity,
            "initial_propensity_x_t": propensity * self.end,
            "mean_dependents": sum(dependents) / len(dependents),
        }

    def sbml(self) -> str:
        """The network as SBML in which amounts are counts and kinetic laws are propensities."""
        species = "".join(
            f'<species id="x{index}" compartment="cell" initialAmount="{count}" '
            'hasOnlySubstanceUnits="true"/>'
            for index, count in enumerate(self.initial)
        )
        reactions = "".join(
            f'<reaction id="r{index}" reversible="false">'
            f"{_side('listOfReactants', reaction.reactants)}{_side('listOfProducts', reaction.products)}"
            f'<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">{mathml(reaction.propensity)}</math>'
            "</kineticLaw></reaction>"
            for index, reaction in enumerate(self.reactions)
        )
        return (
            '<?xml version="1.0" encoding="UTF-8"?>'
            '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">'
            '<model id="network"><listOfUnitDefinitions><unitDefinition id="substance">'
            '<listOfUnits><unit kind="item"/></listOfUnits>'
            "</unitDefinition></listOfUnitDefinitions>"
            '<listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>'
            f"<listOfSpecies>{species}</listOfSpecies><listOfReactions>{reactions}</listOfReactions>"
            "</model></sbml>"
        )


class Labeller:
    """Checks what a simulator returned, and gives it the one form that all variants share."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._times = np.linspace(0, network.end, network.points)
        self._fallible = [r for r in network.reactions if any(map(_may_have_no_value, parts(r.propensity)))]

    @cached_property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype([("time", np.float64), *((name, np.int64) for name in self._network.species)])

    def __call__(self, output: ArrayLike) -> NDArray[np.void]:
        rows, end = np.asarray(output, dtype=np.float64), self._network.end
        if rows.shape != (len(self._times), 1 + len(self._network.species)):
            raise SimulatorError(
                f"The run was cut short: it has {len(rows)} of {len(self._times)} time points."
            )
        # One simulator prints its times to six figures.
        if not np.abs(rows[:, 0] - self._times).max() <= 1e-5 * end:
            raise SimulatorError(f"The run was cut short or padded: its times do not lead evenly to {end:g}.")
        counts = np.rint(rows[:, 1:])
        if not (valid := (counts >= 0) & (counts < 2**63)).all():
            point, species = np.argwhere(~valid)[0]
            raise SimulatorError(
                f"{self._network.species[species]} is {counts[point, species]:g} at time "
                f"{self._times[point]:g}. Check that each rate is zero when a reactant is lacking."
            )
        self._check_not_halted(counts[-1])
        cells = np.empty(rows.shape, dtype=np.int64)
        cells[:, 0] = self._times.view(np.int64)  # both kinds of field are eight bytes wide
        cells[:, 1:] = counts
        return cells.view(self._dtype).reshape(-1)

    def _check_not_halted(self, last: NDArray[np.float64]) -> None:
        """A simulator that meets a rate with no value keeps that state to the end, and says nothing."""
        counts = last.tolist() if self._fallible else []
        for reaction in self._fallible:
            if math.isnan(evaluate(reaction.propensity, counts)):
                read = sorted(species_in(reaction.propensity))
                state = " and ".join(f"{self._network.species[s]} is {counts[s]:g}" for s in read)
                raise SimulatorError(
                    f"A rate is not a number when {state}. Give it a value there, such as 0."
                )


def _may_have_no_value(part: Formula) -> bool:
    match part:
        case Apply("divide", (_, float())):
            return False
        case Apply("divide" | "power" | "ln" | "piecewise"):
            return True
    return False


def _side(tag: str, stoichiometry: Mapping[int, int]) -> str:
    references = "".join(
        f'<speciesReference species="x{species}" stoichiometry="{number}"/>'
        for species, number in stoichiometry.items()
    )
    return f"<{tag}>{references}</{tag}>" if references else ""
