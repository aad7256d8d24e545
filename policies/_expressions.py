"""Constraints given as text: arithmetic, comparisons and logic on the parameters, and nothing else."""

import ast
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from adaptive_runtime._types.errors import InputError, unknown

MAX_LENGTH = 1_000

Term: TypeAlias = Callable[[Mapping[str, Any]], Any]


def _multiply(left: Any, right: Any) -> Any:
    if isinstance(left, str | tuple) or isinstance(right, str | tuple):
        raise TypeError(f"cannot multiply {left!r} by {right!r}")
    return left * right


_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: _multiply,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,  # which overflows at once, where whole numbers would grow for hours
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}


def compile_constraint(text: str, names: Sequence[str]) -> Term:
    """The function of a design that `text` describes."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"A constraint is over {MAX_LENGTH:,} characters long, the limit. Split it up.")
    try:
        tree = ast.parse(text.strip(), mode="eval")
        for node in ast.walk(tree):
            if isinstance(node, ast.Call):
                raise SyntaxError
            if isinstance(node, ast.Name) and node.id not in names:
                error = unknown("parameter", node.id, names)
                raise InputError(f"In the constraint {text!r}: {error} Put text values in quotes.")
        return _term(tree.body)
    except InputError:
        raise
    except (SyntaxError, KeyError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"The constraint {text!r} cannot be read. Use parameters, numbers, quoted text, + - * / // % **, "
            "== != < <= > >=, in, and, or, not."
        ) from None


def _term(node: ast.expr) -> Term:
    match node:
        case ast.Constant(value):
            return lambda design: value
        case ast.Name(name):
            return operator.itemgetter(name)
        case ast.Tuple(items) | ast.List(items) | ast.Set(items):
            terms = [_term(item) for item in items]
            return lambda design: tuple(term(design) for term in terms)
        case ast.UnaryOp(sign, operand):
            apply, inner = _OPERATORS[type(sign)], _term(operand)
            return lambda design: apply(inner(design))
        case ast.BinOp(left, sign, right):
            return _binary(left, sign, right)
        case ast.BoolOp(sign, operands):
            return _joined(all if isinstance(sign, ast.And) else any, [_term(item) for item in operands])
        case ast.Compare(first, signs, others):
            return _joined(all, list(map(_binary, [first, *others], signs, others)))
    raise SyntaxError


def _binary(left: ast.expr, sign: ast.AST, right: ast.expr) -> Term:
    apply, first, second = _OPERATORS[type(sign)], _term(left), _term(right)
    return lambda design: apply(first(design), second(design))


def _joined(join: Callable[[Any], bool], terms: Sequence[Term]) -> Term:
    return terms[0] if len(terms) == 1 else lambda design: join(term(design) for term in terms)
