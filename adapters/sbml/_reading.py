"""From an SBML model to a problem."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.problem import Problem
from adaptive_runtime.adapters.sbml._document import parse, read_text
from adaptive_runtime.adapters.sbml._kinetics import Kinetics
from adaptive_runtime.adapters.sbml._network import Network, Reaction
from adaptive_runtime.adapters.sbml._symbols import Symbols

MAX_COUNT = 2**53
MAX_CELLS = 10**8


def problem(
    source: str | os.PathLike[str],
    *,
    end: float,
    points: int = 101,
    values: Mapping[str, float] | None = None,
    name: str | None = None,
) -> Problem:
    """Read a reaction network. Its amounts are taken as counts of molecules.

    Args:
        source: The path of an SBML file, or its text.
        end: The simulated time at which a replication ends.
        points: How many evenly spaced times to report, 0 and `end` among them.
        values: Parameters, compartment sizes and initial counts to use in place of the file's. A
            reaction's local parameter is called `reaction.parameter`.
        name: By default the file's name with the other arguments, so that a sweep's problems differ.
    """
    end, points = checks.positive("end", end), checks.whole_number("points", points, least=2)
    if not isinstance(values, Mapping | None):
        raise InputError(f"values is {values!r}. Give a mapping such as {{'beta': 0.3}}.")
    values = {key: checks.finite(f"values[{key!r}]", value) for key, value in (values or {}).items()}
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source is {source!r:.80}. Give the path of an SBML file, or its text.")
    is_text = isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("<")
    with _place("The SBML text" if is_text else os.fspath(source)):
        document = parse(str(source) if is_text else read_text(Path(source).expanduser()))
        network, corrected = _network(document.getModel(), values, end, points)
    if corrected:
        warn(
            f"In {', '.join(corrected[:10])}, a rate such as k*A^2 was read as the propensity k*A*(A-1), "
            "since a molecule cannot meet itself. Write it so in the model to silence this warning."
        )
    if name is None:
        stem = (document.getModel().getId() or "network") if is_text else Path(source).name.split(".")[0]
        settings = {
            "end": end,
            **({"points": points} if points != 101 else {}),
            **dict(sorted(values.items())),
        }
        name = ",".join([stem, *(f"{key}={value:.15g}" for key, value in settings.items())])
    return Problem(name, network, network.features())


@contextmanager
def _place(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    except RecursionError:
        raise InputError(f"{where}: a rule or function is defined by itself. Break the circle.") from None
    except TypeError:
        raise InputError(f"{where}: an operator has the wrong number of operands. Correct it.") from None


def _network(model: Any, values: Mapping[str, float], end: float, points: int) -> tuple[Network, list[str]]:
    _refuse_what_is_no_jump_process(model)
    ruled = {rule.getVariable() for rule in model.getListOfRules()}
    species = [
        one.getId()
        for one in model.getListOfSpecies()
        if not (one.getBoundaryCondition() or one.getConstant() or one.getId() in ruled)
    ]
    if "time" in species or len(set(species)) < len(species):
        raise InputError("a species is called time, or two share an id. Give each an id of its own.")
    if points * len(species) > MAX_CELLS:
        raise InputError(f"a result would hold over {MAX_CELLS:,} counts. Ask for fewer points.")
    symbols = Symbols(model, species, values)
    initial = [_count(name, symbols.initial_amount(name)) for name in species]
    kinetics = Kinetics(species, initial)
    indices = dict.fromkeys(one.getId() for one in model.getListOfSpecies()) | {
        name: index for index, name in enumerate(species)
    }
    reactions: list[Reaction] = []
    for reaction in model.getListOfReactions():
        with _place(f"reaction {reaction.getId()}"):
            reactants = _side(reaction.getListOfReactants(), indices, symbols)
            products = _side(reaction.getListOfProducts(), indices, symbols)
            law = symbols.rate(reaction)
            reactions += kinetics.reactions(
                reaction.getId(), reactants, products, law, reaction.getReversible()
            )
    if not reactions:
        raise InputError("no reaction changes a species, so there is nothing to simulate. Add one.")
    return Network(tuple(species), tuple(initial), tuple(reactions), end, points), kinetics.corrected


def _refuse_what_is_no_jump_process(model: Any) -> None:
    found = {
        "events": model.getNumEvents(),
        "rate rules": any(rule.isRate() for rule in model.getListOfRules()),
        "algebraic rules": any(rule.isAlgebraic() for rule in model.getListOfRules()),
        "fast reactions": any(one.isSetFast() and one.getFast() for one in model.getListOfReactions()),
        "conversion factors": any(one.isSetConversionFactor() for one in (model, *model.getListOfSpecies())),
    }
    if kinds := [kind for kind, present in found.items() if present]:
        raise InputError(
            f"it has {' and '.join(kinds)}, which the exact simulators do not all treat alike. Express them "
            "as reactions, or wrap the simulator that you trust with them as a variant of your own."
        )


def _count(name: str, amount: float) -> int:
    # A concentration times a volume is seldom whole to the last bit.
    if not (0 <= amount <= MAX_COUNT and abs(amount - round(amount)) <= 1e-9 * max(amount, 1)):
        raise InputError(
            f"species {name} starts at {amount:g}, which is not a count of molecules. "
            f"Rescale the model to counts, or give one, as in values={{{name!r}: 100}}."
        )
    return round(amount)


def _side(references: Any, indices: Mapping[str, int | None], symbols: Symbols) -> Counter[int]:
    """One side of a reaction, without the species that reactions do not change."""
    side: Counter[int] = Counter()
    for reference in references:
        name, number = reference.getSpecies(), symbols.stoichiometry(reference)
        if name not in indices:
            raise InputError(f"species {name} is not defined. Add it to the list of species.")
        if (index := indices[name]) is None:
            continue
        if not (number.is_integer() and 0 <= number <= 10_000):
            raise InputError(f"the stoichiometry of {name} is {number:g}. Give a whole number, up to 10,000.")
        side[index] += int(number)
    return +side
