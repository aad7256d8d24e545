import libsbml
import pytest


def write_sbml(species, *reactions, parameters=(), level=(3, 2), volume=None, edit=None):
    """SBML text for reactions such as ("2 A -> B", "k * A * (A - 1)"); "<->" marks a reversible one."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    model.setId("sample")
    cell = model.createCompartment()
    cell.setId("cell"), cell.setSize(volume or 1), cell.setConstant(True)
    for name, amount in species.items():
        one = model.createSpecies()
        one.setId(name.lstrip("$")), one.setCompartment("cell"), one.setInitialAmount(amount)
        one.setHasOnlySubstanceUnits(volume is None), one.setConstant(False)
        one.setBoundaryCondition(name.startswith("$"))
    for name, value in dict(parameters).items():
        one = model.createParameter()
        one.setId(name), one.setValue(value), one.setConstant(False)
    for index, (equation, law) in enumerate(reactions):
        one = model.createReaction()
        one.setId(f"r{index}"), one.setReversible("<->" in equation)
        sides = equation.replace("<->", "->").split("->")
        for side, create in zip(sides, (one.createReactant, one.createProduct), strict=True):
            for term in filter(None, map(str.split, side.split("+"))):
                reference = create()
                reference.setSpecies(term[-1]), reference.setConstant(True)
                reference.setStoichiometry(float(term[0]) if len(term) == 2 else 1)
        one.createKineticLaw().setMath(libsbml.parseL3Formula(law))
    if edit:
        edit(model)
    return libsbml.writeSBMLToString(document)


@pytest.fixture(scope="session")
def document():
    return write_sbml
