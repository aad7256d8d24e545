"""The cyclic chain system, a benchmark of stochastic simulators whose size and coupling can be set.

Reaction i turns one molecule each of species i to i + k into one each of the next k + 1, round a ring.
Molecules are conserved and the ring keeps returning to equal counts, so the load is steady. The model is
from Ewald, Automatic Algorithm Selection for Complex Simulation Problems, equation 7.8.

    pip install ".[sbml]"
    python examples/cyclic_chain.py
"""

import adaptive_runtime as ar
from adaptive_runtime.adapters import sbml


def cyclic_chain(
    species: int = 10, coupling: int = 0, population: int = 100, end: float = 10.0
) -> ar.Problem:
    """A ring in which about `species * population * end` reactions fire, whatever the coupling k."""
    if not 0 <= coupling < species - 1:
        raise ValueError(f"coupling is {coupling}. With {species} species, give 0 to {species - 2}.")

    def group(first: int) -> list[str]:
        return [f"S{(first + offset) % species + 1}" for offset in range(coupling + 1)]

    def references(names: list[str]) -> str:
        return "".join(f'<speciesReference species="{name}"/>' for name in names)

    amounts = "".join(
        f'<species id="S{i + 1}" compartment="cell" initialAmount="{population}" '
        'hasOnlySubstanceUnits="true"/>'
        for i in range(species)
    )
    reactions = "".join(
        f"""<reaction id="R{i + 1}" reversible="false">
          <listOfReactants>{references(group(i))}</listOfReactants>
          <listOfProducts>{references(group(i + coupling + 1))}</listOfProducts>
          <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>c</ci>{"".join(f"<ci>{name}</ci>" for name in group(i))}</apply>
          </math></kineticLaw>
        </reaction>"""
        for i in range(species)
    )
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
      <listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>
      <listOfSpecies>{amounts}</listOfSpecies>
      <listOfParameters><parameter id="c" value="{population**-coupling}"/></listOfParameters>
      <listOfReactions>{reactions}</listOfReactions>
    </model></sbml>"""
    return sbml.problem(text, end=end, points=11, name=f"cyclic-{species}-{coupling}-{population}-{end:g}")


if __name__ == "__main__":
    for problem in (cyclic_chain(species=3, population=300), cyclic_chain(species=60, coupling=1, end=1)):
        report = ar.replicate(sbml.variants(problem), problem, replications=100, seed=1, probes=True)
        mean = sum(result["S1"][-1] for result in report.results) / len(report.results)
        print(f"{problem.name}: S1 ends at {mean:.1f} on average")
        print(report.standings, end="\n\n")
