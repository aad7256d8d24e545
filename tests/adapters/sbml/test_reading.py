import gzip
import math

import libsbml
import pytest

from adaptive_runtime import InputError
from adaptive_runtime._types.errors import AdaptiveRuntimeWarning
from adaptive_runtime.adapters import sbml
from adaptive_runtime.adapters.sbml._formula import evaluate


def propensities(text, **options):
    network = sbml.problem(text, end=1, **options).data
    return pytest.approx([evaluate(reaction.propensity, network.initial) for reaction in network.reactions])


def adding(kind, name, formula):
    def edit(model):
        element = getattr(model, f"create{kind}")()
        setter = {"InitialAssignment": "setSymbol", "FunctionDefinition": "setId"}.get(kind, "setVariable")
        getattr(element, setter)(name)
        element.setMath(libsbml.parseL3Formula(formula))

    return edit


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 2)])
def test_a_concentration_in_a_law_is_the_count_over_the_volume(document, level):
    text = document({"A": 6, "B": 4}, ("A + B ->", "cell * 3 * A * B"), volume=2, level=level)

    assert propensities(text) == [2 * 3 * 3 * 2]
    assert sbml.problem(text, end=1).data.reactions[0].rate == 1.5


def test_an_initial_concentration_becomes_a_count(document):
    def edit(model):
        model.getSpecies(0).setInitialConcentration(0.7)

    assert sbml.problem(document({"A": 0}, ("A ->", "A"), volume=10, edit=edit), end=1).data.initial == (7,)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("2 * A - 3 * B", [10, 12]),
        ("cell * (2 * A - 3 * B)", [10, 12]),
        ("-3 * B + 2 * A", [10, 12]),
        ("E * (2 * A - 3 * B) / (1 + A + B)", [2, 2.4]),
        ("2 * A", [10]),
    ],
)
def test_a_net_rate_is_split_into_its_two_directions(document, law, expected):
    assert propensities(document({"A": 5, "B": 4, "E": 2}, ("A <-> B", law))) == expected


def test_a_squared_reactant_counts_its_pairs_and_says_so(document):
    with pytest.warns(AdaptiveRuntimeWarning, match=r"In r0, r1, .* k\*A\*\(A-1\)"):
        found = propensities(
            document({"A": 5}, ("2 A ->", "3 * A^2"), ("3 A -> A", "A * A * A"), ("A ->", "A^2"))
        )

    assert found == [3 * 5 * 4, 5 * 4 * 3, 25]


def test_boundary_species_are_constants(document):
    text = document({"$food": 2.5, "A": 1}, ("food + A -> 2 A", "food * A"))

    assert sbml.problem(text, end=1).data.species == ("A",)
    assert propensities(text) == [2.5]


@pytest.mark.parametrize(
    ("law", "edit", "expected"),
    [
        ("k * A", adding("AssignmentRule", "k", "A + 1"), 20),
        ("k * A", adding("InitialAssignment", "k", "A / 8 + time"), 2),
        ("k * A", adding("InitialAssignment", "A", "3 * k"), 12),
        ("hill(A, k)", adding("FunctionDefinition", "hill", "lambda(k, A, k^2 / (A^2 + k^2))"), 0.8),
        ("sqrt(A) * log(100) * ln(exponentiale) * max(A, k, 1)", None, 16),
        ("A * pi * abs(-k) * floor(2.5)", None, 16 * math.pi),
    ],
)
def test_rules_and_functions_are_worked_in(document, law, edit, expected):
    assert propensities(document({"A": 4}, ("A ->", law), parameters={"k": 2}, edit=edit)) == [expected]


def test_values_replace_the_files_and_name_the_problem(document):
    def edit(model):
        local = model.getReaction(1).getKineticLaw().createLocalParameter()
        local.setId("k"), local.setValue(7)

    text = document({"A": 4}, ("A ->", "k * A"), ("-> A", "k"), parameters={"k": 2}, edit=edit)

    assert propensities(text) == [8, 7]
    assert propensities(text, values={"k": 3, "A": 10, "r1.k": 1}) == [30, 1]
    assert sbml.problem(text, end=2, values={"k": 0.5}).name == "sample,end=2,k=0.5"
    with pytest.raises(InputError, match="Did you mean 'k'"):
        sbml.problem(text, end=1, values={"K": 1})


def test_features_describe_the_network(document):
    text = document({"S": 999, "I": 1, "R": 0}, ("S + I -> 2 I", "0.002 * S * I"), ("I -> R", "I"))

    assert sbml.problem(text, end=100).features == pytest.approx(
        {
            "species": 3,
            "reactions": 2,
            "max_order": 2,
            "mass_action": 1,
            "initial_population": 1000,
            "t_end": 100,
            "initial_propensity": 2.998,
            "initial_propensity_x_t": 299.8,
            "mean_dependents": 2,
        }
    )


@pytest.mark.parametrize(
    ("amount", "reaction", "edit", "message"),
    [
        (0.5, ("A ->", "A"), None, "A starts at 0.5, which is not a count"),
        (4, ("A ->", "3"), None, "reaction r0: it uses up 1 A but can fire with 0"),
        (4, ("2 A ->", "A"), None, "uses up 2 A but can fire with 1"),
        (4, ("-> A", "1 - A"), None, "rate at time 0 is -3"),
        (4, ("<-> A", "A * (9 - A)"), None, "not of the form forward - backward"),
        (4, ("1.5 A ->", "A"), None, "stoichiometry of A is 1.5"),
        (4, ("A ->", "A * time"), None, "depends on time"),
        (4, ("A ->", "delay(A, 1)"), None, r"delay\(\) is not supported"),
        (4, ("A ->", "q * A"), None, "q is not a species"),
        (4, ("A -> B", "A"), None, "species B is not defined"),
        (4, ("A -> A", "A"), None, "nothing to simulate"),
        (4, ("A ->", "k * A"), adding("AssignmentRule", "k", "k + 1"), "defined by itself"),
        (4, ("A ->", "k * A"), adding("RateRule", "k", "1"), "it has rate rules"),
        (4, ("A ->", "A"), lambda model: model.createEvent().setUseValuesFromTriggerTime(True), "has events"),
    ],
)
def test_a_model_that_simulators_would_read_differently_is_refused(document, amount, reaction, edit, message):
    with pytest.raises(InputError, match=message):
        sbml.problem(document({"A": amount}, reaction, parameters={"k": 1}, edit=edit), end=1)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        lambda text: ("\n\n" + text).replace("\n", "\r\n").encode(),
        lambda text: text.partition("?>")[2].encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(document, tmp_path, save):
    text = document({"A": 4}, ("A ->", "A")).replace('id="sample"', 'id="sample" name="Décroissance"')
    (path := tmp_path / "décay.xml").write_bytes(save(text))

    assert sbml.problem(path, end=1).data == sbml.problem(text, end=1).data


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], r"model\.xml: line \d+ is not valid SBML"),
        (lambda text: text.replace('initialAmount="4"', 'initialAmount="4,5"'), "is not valid SBML"),
        (lambda text: "A -> B; k * A", "it is not SBML"),
        (lambda text: "PK\3\4", "it is an archive"),
        (lambda text: text.replace("?>", '?><!DOCTYPE sbml [<!ENTITY a "b">]>'), "XML entities"),
    ],
)
def test_a_spoilt_file_gets_its_cause(document, tmp_path, spoil, message):
    (path := tmp_path / "model.xml").write_text(spoil(document({"A": 4}, ("A ->", "A"))))

    with pytest.raises(InputError, match=message):
        sbml.problem(path, end=1)


def test_a_missing_file_and_impossible_times_are_refused(document, tmp_path):
    with pytest.raises(InputError, match=r"absent\.xml: it cannot be read"):
        sbml.problem(tmp_path / "absent.xml", end=1)
    with pytest.raises(InputError, match="end is 0"):
        sbml.problem("model.xml", end=0)
    with pytest.raises(InputError, match="fewer points"):
        sbml.problem(document({"A": 4}, ("A ->", "A")), end=1, points=10**9)
