"""Reaction networks that suit different simulators."""

from collections.abc import Callable, Iterable, Mapping

import libsbml

import adaptive_runtime as ar
from adaptive_runtime.adapters import sbml


def network(
    name: str, end: float, counts: Mapping[str, int], reactions: Iterable[tuple[str, str]]
) -> ar.Problem:
    """A problem from reactions such as ("A + B -> B + B", "0.1 * A * B"), by way of SBML."""
    document = libsbml.SBMLDocument(2, 4)
    model = document.createModel()
    model.createCompartment().setId("cell")
    for species, count in counts.items():
        one = model.createSpecies()
        one.setId(species)
        one.setCompartment("cell")
        one.setInitialAmount(count)
    for index, (equation, law) in enumerate(reactions):
        reaction = model.createReaction()
        reaction.setId(f"r{index}")
        reaction.setReversible(False)
        for side, create in zip(
            equation.split("->"), (reaction.createReactant, reaction.createProduct), strict=True
        ):
            for species in side.replace("+", " ").split():
                create().setSpecies(species)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(law))
    return sbml.problem(libsbml.writeSBMLToString(document), end=end, points=21, name=name)


def predator_prey() -> ar.Problem:
    """Two species and three reactions of mass action."""
    reactions = [("X -> X + X", "10 * X"), ("X + Y -> Y + Y", "0.01 * X * Y"), ("Y ->", "10 * Y")]
    return network("predator_prey", 8, {"X": 1000, "Y": 1000}, reactions)


def ring(size: int, end: float) -> ar.Problem:
    """The cyclic chain system, in which each reaction touches two species."""
    reactions = [(f"S{i} -> S{(i + 1) % size}", f"S{i}") for i in range(size)]
    return network("ring", end, {f"S{i}": 20 for i in range(size)}, reactions)


def gene_circuit(genes: int = 5, end: float = 40) -> ar.Problem:
    """Genes that repress each other in a ring, with saturating rates that have to be evaluated."""
    reactions = []
    for i in range(genes):
        repressor = f"(P{(i - 1) % genes} / 40)"
        reactions += [
            (f"-> M{i}", f"0.5 + 30 / (1 + {repressor} * {repressor})"),
            (f"M{i} -> M{i} + P{i}", f"5 * M{i} / (1 + M{i} / 100)"),
            (f"M{i} ->", f"20 * M{i} / (20 + M{i})"),
            (f"P{i} ->", f"200 * P{i} / (200 + P{i})"),
        ]
    counts = {f"{kind}{i}": 10 * i for i in range(genes) for kind in "MP"}
    return network("gene_circuit", end, counts, reactions)


def enzyme() -> ar.Problem:
    """Few reactions with long rate laws: an allosteric enzyme that its product activates."""
    active = "(S / 300) * (1 + S / 300) * (1 + P / 50) * (1 + P / 50)"
    total = "(1 + S / 300) * (1 + S / 300) * (1 + P / 50) * (1 + P / 50)"
    reactions = [
        ("-> S", "400 / (1 + S / 5000)"),
        ("S -> P", f"2000 * {active} / (100 + {total})"),
        ("P ->", "1500 * P / (600 + P)"),
    ]
    return network("enzyme", 60, {"S": 200, "P": 200}, reactions)


NETWORKS: dict[str, Callable[[], ar.Problem]] = {
    "predator_prey": predator_prey,
    "ring": lambda: ring(20, 300),
    "gene_circuit": gene_circuit,
    "enzyme": enzyme,
}
