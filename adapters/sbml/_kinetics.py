"""From a kinetic law to propensities: the points on which simulators disagree are settled here."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.adapters.sbml._formula import Apply, Count, Formula, apply, evaluate, parts, species_in
from adaptive_runtime.adapters.sbml._network import Reaction

MAX_ORDER = 100

# Added to any other divisor, it is lost in rounding.
_TINY = 1e-300


@dataclass
class Kinetics:
    """Turns the reactions of one model into one-way reactions with propensities.

    Attributes:
        corrected: The reactions in which a power of a reactant became its falling factorial.
    """

    species: Sequence[str]
    initial: Sequence[int]
    corrected: list[str] = field(default_factory=list)

    def reactions(
        self, name: str, reactants: Counter[int], products: Counter[int], law: Formula, reversible: bool
    ) -> Iterator[Reaction]:
        if reactants == products:
            return
        if reversible and _mass_action(law) is None and _subtracts(law):
            forward, backward = _directions(law, {*(reactants - products), *(products - reactants)})
            yield self._one_way(name, reactants, products, forward)
            yield self._one_way(name, products, reactants, backward)
        else:
            yield self._one_way(name, reactants, products, law)

    def _one_way(self, name: str, reactants: Counter[int], products: Counter[int], law: Formula) -> Reaction:
        rate, needed = None, Counter(dict.fromkeys(species_in(law), 1))
        if (found := _mass_action(law)) is not None:
            constant, offsets = found
            powers = [s for s, own in offsets.items() if len(own) > 1 and own == [0] * reactants[s]]
            if all(s in powers or sorted(own) == list(range(len(own))) for s, own in offsets.items()):
                rate, needed = constant, Counter({s: len(own) for s, own in offsets.items()})
                law = _falling_factorials(constant, needed)
                self.corrected += [name] * bool(powers)
        law = self._zero_when_empty(law)
        self._check(law, reactants - products)
        if rate is None:
            needed |= reactants
        return Reaction(dict(needed), dict(needed + products - reactants), law, rate)

    def _zero_when_empty(self, law: Formula) -> Formula:
        """Make S * I / (S + I) zero once both have died out. At 0 / 0 some simulators halt every reaction."""
        if not isinstance(law, Apply):
            return law
        operands = tuple(map(self._zero_when_empty, law.operands))
        if law.operation == "divide" and (emptied := species_in(operands[1])):
            counts = [0 if species in emptied else MAX_ORDER for species in range(len(self.species))]
            if all(evaluate(operand, counts) == 0 for operand in law.operands):
                operands = (operands[0], Apply("plus", (operands[1], _TINY)))
        return Apply(law.operation, operands)

    def _check(self, law: Formula, consumed: Mapping[int, int]) -> None:
        if not 0 <= (start := evaluate(law, self.initial)) < math.inf:
            raise InputError(
                f"its rate at time 0 is {start:g}. A propensity is a finite number, zero or more."
            )
        for species, number in consumed.items():
            counts = [max(count, MAX_ORDER) for count in self.initial]
            for counts[species] in {0, number - 1}:
                if evaluate(law, counts) > 0:
                    raise InputError(
                        f"it uses up {number} {self.species[species]} but can fire with {counts[species]}. "
                        "Give it a rate that is zero then."
                    )


def _factors(formula: Formula) -> tuple[list[Formula], list[Formula]]:
    """What is multiplied, and what is divided by."""
    match formula:
        case Apply("times", operands):
            pairs = [_factors(operand) for operand in operands]
            return [f for above, _ in pairs for f in above], [f for _, below in pairs for f in below]
        case Apply("divide", (numerator, denominator)):
            above, below = _factors(numerator)
            return above, [*below, denominator]
        case Apply("power", (Count() as base, float(exponent))) if exponent in range(1, MAX_ORDER):
            return [base] * int(exponent), []
    return [formula], []


def _mass_action(law: Formula) -> tuple[float, dict[int, list[float]]] | None:
    """For a law such as k * A * (A - 1) * B, the constant and each species' offsets."""
    above, below = _factors(law)
    constant = apply("divide", 1.0, apply("times", *below))
    if not isinstance(constant, float):
        return None
    offsets: dict[int, list[float]] = {}
    for factor in above:
        match factor:
            case float():
                constant *= factor
            case Count(species):
                offsets.setdefault(species, []).append(0)
            case Apply("minus", (Count(species), float(offset))):
                offsets.setdefault(species, []).append(offset)
            case _:
                return None
    return constant, offsets


def _falling_factorials(rate: float, orders: Mapping[int, int]) -> Formula:
    factors = (
        apply("minus", Count(species), float(offset)) if offset else Count(species)
        for species, order in orders.items()
        for offset in range(order)
    )
    return apply("times", rate, *factors)


def _is_negative(term: Formula) -> bool:
    return math.prod(factor for factor in _factors(term)[0] if isinstance(factor, float)) < 0


def _subtracts(law: Formula) -> bool:
    """Whether the law could be negative. SBML Level 2 calls a reaction reversible unless told otherwise."""
    return any(
        isinstance(part, Apply)
        and (
            part.operation == "minus" or (part.operation == "plus" and any(map(_is_negative, part.operands)))
        )
        for factor in _factors(law)[0]
        for part in parts(factor)
    )


def _terms(formula: Formula) -> list[Formula]:
    match formula:
        case Apply("plus", operands):
            return [term for operand in operands for term in _terms(operand)]
        case Apply("minus", (left, right)):
            return [*_terms(left), *(apply("times", -1.0, term) for term in _terms(right))]
    return [formula]


def _directions(law: Formula, changed: set[int]) -> tuple[Formula, Formula]:
    """Split a net rate, `common * (forward - backward) / denominator`."""
    above, below = _factors(law)
    differences = [factor for factor in above if _subtracts(factor)]
    common = [factor for factor in above if not _subtracts(factor)]
    terms = _terms(differences[0])
    forward = [term for term in terms if not _is_negative(term)]
    backward = [apply("times", -1.0, term) for term in terms if _is_negative(term)]
    if len(differences) > 1 or not (forward and backward) or any(species_in(f) & changed for f in common):
        raise InputError(
            "it is reversible, but its rate is not of the form forward - backward. "
            'Write it as two reactions, or mark it reversible="false".'
        )

    def direction(own: list[Formula]) -> Formula:
        total = own[0] if len(own) == 1 else apply("plus", *own)
        return apply("divide", apply("times", *common, total) if common else total, apply("times", *below))

    return direction(forward), direction(backward)
