"""What the identifiers and the mathematics of an SBML model stand for."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.extras import require
from adaptive_runtime.adapters.sbml._formula import OPERATIONS, Count, Formula, apply, evaluate

# Functions that call functions can make a short file stand for an endless formula.
MAX_TERMS = 200_000


def _extreme(better: str) -> Callable[..., Formula]:
    def pick(left: Formula, right: Formula) -> Formula:
        return apply("piecewise", left, apply(better, left, right), right)

    return lambda *operands: functools.reduce(pick, operands)


def _minus(*operands: Formula) -> Formula:
    return apply("minus", *operands) if len(operands) == 2 else apply("times", -1.0, *operands)


# What can be said in other operations is, so that more simulators understand it.
_REWRITES: dict[str, Callable[..., Formula]] = {
    "minus": _minus,
    "exp": lambda exponent: apply("power", math.e, exponent),
    "root": lambda degree, value: apply("power", value, apply("divide", 1.0, degree)),
    "log": lambda base, value: apply("divide", apply("ln", value), apply("ln", base)),
    "min": _extreme("lt"),
    "max": _extreme("gt"),
    "pi": lambda: math.pi,
    "exponentiale": lambda: math.e,
    "true": lambda: apply("eq", 0.0, 0.0),
    "false": lambda: apply("neq", 0.0, 0.0),
}


class Symbols:
    """Resolves parameters, rules and functions until only numbers and the counts of `species` are left."""

    def __init__(self, model: Any, species: Sequence[str], values: Mapping[str, float]) -> None:
        self._libsbml = require("libsbml", "sbml")
        self._model = model
        self._counts = {name: Count(index) for index, name in enumerate(species)}
        self._rules = {rule.getVariable(): rule.getMath() for rule in model.getListOfRules()}
        self._assignments = {one.getSymbol(): one.getMath() for one in model.getListOfInitialAssignments()}
        self._species = {one.getId(): one for one in model.getListOfSpecies()}
        self._numbers = {
            **{c.getId(): c.getSize() if c.isSetSize() else 1.0 for c in model.getListOfCompartments()},
            **{p.getId(): p.getValue() if p.isSetValue() else math.nan for p in model.getListOfParameters()},
        }
        self._values = values
        self._terms = 0
        local = [name for reaction in model.getListOfReactions() for name in _local_parameters(reaction)]
        settable = [name for name in (*self._numbers, *self._species, *local) if name not in self._rules]
        for name in values.keys() - settable:
            raise unknown("parameter or species", name, settable)

    def initial_amount(self, name: str) -> float:
        species = self._species[name]
        if name in self._values:
            return self._values[name]
        if name in self._assignments:
            return self.at_start(self._assignments[name]) * evaluate(self._volume(species, True), ())
        if species.isSetInitialAmount():
            return float(species.getInitialAmount())
        if species.isSetInitialConcentration():
            return float(species.getInitialConcentration()) * self.value_at_start(species.getCompartment())
        raise InputError(f"species {name} has no initial amount. Give one, as in values={{{name!r}: 0}}.")

    def rate(self, reaction: Any) -> Formula:
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise InputError("it has no kinetic law. Give it one.")
        scope = {
            name.partition(".")[2]: self._values.get(name, value)
            for name, value in _local_parameters(reaction).items()
        }
        self._terms = 0
        return self._formula(law.getMath(), scope, False)

    def stoichiometry(self, reference: Any) -> float:
        if reference.isSetStoichiometryMath():
            formula = self._formula(reference.getStoichiometryMath().getMath(), {}, False)
        elif reference.getId() in self._rules or reference.getId() in self._assignments:
            formula = self._symbol(reference.getId(), False)
        else:
            unset = math.isnan(number := reference.getStoichiometry())
            formula = 1.0 if unset else float(number)
        if not isinstance(formula, float):
            raise InputError("its stoichiometry changes during the run. Give it a constant one.")
        return formula

    def at_start(self, node: Any) -> float:
        return evaluate(self._formula(node, {}, True), ())

    def value_at_start(self, name: str) -> float:
        return evaluate(self._symbol(name, True), ())

    def _volume(self, species: Any, start: bool) -> Formula:
        """What the species' amount is divided by where a formula names it."""
        return 1.0 if species.getHasOnlySubstanceUnits() else self._symbol(species.getCompartment(), start)

    def _symbol(self, name: str, start: bool) -> Formula:
        if name in self._rules:
            return self._formula(self._rules[name], {}, start)
        if name in self._species:
            amount = self.initial_amount(name) if start or name not in self._counts else self._counts[name]
            return apply("divide", amount, self._volume(self._species[name], start))
        if name in self._values:
            return self._values[name]
        if name in self._assignments:
            return self.at_start(self._assignments[name])
        if name not in self._numbers:
            raise InputError(f"{name} is not a species, a parameter or a compartment. Define it.")
        if math.isnan(self._numbers[name]):
            raise InputError(f"parameter {name} has no value. Give one, as in values={{{name!r}: 1.0}}.")
        return float(self._numbers[name])

    def _formula(self, node: Any, scope: Mapping[str, Formula], start: bool) -> Formula:
        self._terms += 1
        if node is None or self._terms > MAX_TERMS:
            raise InputError(f"a formula is empty, or has over {MAX_TERMS:,} terms. Rewrite it.")
        kind, name = node.getType(), node.getOperatorName() if node.isOperator() else node.getName()
        if node.isNumber() or kind == self._libsbml.AST_NAME_AVOGADRO:
            return float(node.getValue())
        if kind == self._libsbml.AST_NAME:
            return scope[name] if name in scope else self._symbol(name, start)
        if kind == self._libsbml.AST_NAME_TIME:
            if start:
                return 0.0
            raise InputError("its rate depends on time, and these methods are exact only if none does.")
        operands = [self._formula(node.getChild(i), scope, start) for i in range(node.getNumChildren())]
        if kind == self._libsbml.AST_FUNCTION:
            return self._call(name, operands, start)
        if name not in _REWRITES and name not in OPERATIONS:
            raise InputError(
                f"{name}() is not supported. Formulas may use {', '.join({**OPERATIONS, **_REWRITES})}."
            )
        return _REWRITES[name](*operands) if name in _REWRITES else apply(name, *operands)

    def _call(self, name: str, operands: Sequence[Formula], start: bool) -> Formula:
        function = self._model.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(operands):
            raise InputError(f"there is no function {name} of {len(operands)} arguments. Define it.")
        scope = {function.getArgument(i).getName(): operand for i, operand in enumerate(operands)}
        return self._formula(function.getBody(), scope, start)


def _local_parameters(reaction: Any) -> dict[str, float]:
    """By the names under which users set them: `reaction.parameter`."""
    if (law := reaction.getKineticLaw()) is None:
        return {}
    parameters = map(law.getParameter, range(law.getNumParameters()))
    return {
        f"{reaction.getId()}.{p.getId()}": p.getValue() if p.isSetValue() else math.nan for p in parameters
    }
