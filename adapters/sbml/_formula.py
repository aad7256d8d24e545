"""Rate laws as small trees over molecule counts, with every constant folded in."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np


@dataclass(frozen=True)
class Count:
    """How many molecules there are of the species with this index."""

    species: int


@dataclass(frozen=True)
class Apply:
    """An operation, by its name in MathML."""

    operation: str
    operands: tuple["Formula", ...]


Formula: TypeAlias = float | Count | Apply


def _piecewise(*operands: float) -> float:
    chosen = (value for value, condition in zip(operands[::2], operands[1::2], strict=False) if condition)
    return next(chosen, operands[-1] if len(operands) % 2 else math.nan)


def _as_in_c(exact: Callable[..., float], function: np.ufunc) -> Callable[..., float]:
    """Simulators go on with infinities, so that for them 1 / (1 + K / 0) is 0."""

    def operation(*operands: float) -> float:
        try:
            return exact(*operands)
        except (ArithmeticError, ValueError):
            with np.errstate(all="ignore"):
                return float(function(*map(float, operands)))

    return operation


OPERATIONS: dict[str, Callable[..., float]] = {
    "plus": lambda *terms: sum(terms),
    "minus": operator.sub,
    "times": lambda *factors: math.prod(factors),
    "divide": _as_in_c(operator.truediv, np.divide),
    "power": _as_in_c(math.pow, np.power),
    "ln": _as_in_c(math.log, np.log),
    "abs": abs,
    "floor": math.floor,
    "ceiling": math.ceil,
    "tanh": math.tanh,
    "piecewise": _piecewise,
    "eq": operator.eq,
    "neq": operator.ne,
    "lt": operator.lt,
    "leq": operator.le,
    "gt": operator.gt,
    "geq": operator.ge,
    "and": lambda *conditions: all(conditions),
    "or": lambda *conditions: any(conditions),
    "not": operator.not_,
}
SIGNS = {"plus": " + ", "minus": " - ", "times": " * ", "divide": " / ", "power": " ^ "}
_CONDITIONS = frozenset({"eq", "neq", "lt", "leq", "gt", "geq", "and", "or", "not"})


def apply(operation: str, *operands: Formula) -> Formula:
    """The operation, worked out at once if no count enters it."""
    formula = Apply(operation, operands)
    # A settled condition stays a condition, since simulators refuse a number in its place.
    if operation not in _CONDITIONS and not any(isinstance(part, Count) for part in parts(formula)):
        return evaluate(formula, ())
    if operation == "divide" and operands[1] == 1:
        return operands[0]
    return formula


def evaluate(formula: Formula, counts: Sequence[float]) -> float:
    """The value at these counts, or NaN where there is none."""
    if isinstance(formula, Count):
        return counts[formula.species]
    if not isinstance(formula, Apply):
        return formula
    try:
        return float(OPERATIONS[formula.operation](*(evaluate(part, counts) for part in formula.operands)))
    except (ArithmeticError, ValueError):
        return math.nan


def parts(formula: Formula) -> Iterator[Formula]:
    yield formula
    if isinstance(formula, Apply):
        yield from itertools.chain.from_iterable(map(parts, formula.operands))


def species_in(formula: Formula) -> set[int]:
    return {part.species for part in parts(formula) if isinstance(part, Count)}


def infix(formula: Formula, count: str = "x{}") -> str:
    """The formula as text in full brackets, so that no simulator's precedence rules matter."""
    if isinstance(formula, Count):
        return count.format(formula.species)
    if not isinstance(formula, Apply):
        return repr(formula) if formula >= 0 else f"(0.0 - {-formula!r})"
    operands = [infix(part, count) for part in formula.operands]
    if formula.operation in SIGNS:
        return f"({SIGNS[formula.operation].join(operands)})"
    return f"{formula.operation}({', '.join(operands)})"


def mathml(formula: Formula) -> str:
    if isinstance(formula, Count):
        return f"<ci>x{formula.species}</ci>"
    if not isinstance(formula, Apply):
        return f"<cn>{formula!r}</cn>"
    operands = [mathml(part) for part in formula.operands]
    if formula.operation != "piecewise":
        return f"<apply><{formula.operation}/>{''.join(operands)}</apply>"
    pieces = [f"<piece>{v}{c}</piece>" for v, c in zip(operands[::2], operands[1::2], strict=False)]
    otherwise = f"<otherwise>{operands[-1]}</otherwise>" if len(operands) % 2 else ""
    return f"<piecewise>{''.join(pieces)}{otherwise}</piecewise>"
