"""Constraints given as text: arithmetic, comparisons and logic on the parameters, and nothing else."""

import ast
import math
import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from adaptive_runtime._types.display import some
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


def compile_constraint(text: str, values: Mapping[str, Collection[Any]]) -> Term:
    """The function of a design that `text` describes, given the values that each parameter can have."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"A constraint is over {MAX_LENGTH:,} characters long, the limit. Split it up.")
    try:
        tree = ast.parse(text.strip(), mode="eval")
        for node in ast.walk(tree):
            if isinstance(node, ast.Call):
                raise SyntaxError
            if isinstance(node, ast.Name) and node.id not in values:
                error = unknown("parameter", node.id, values)
                raise InputError(f"In the constraint {text!r}: {error} Put text values in quotes.")
        for name, constant in _matched(tree):
            _check_value(text, name, constant, values[name])
        return _term(tree.body)
    except InputError:
        raise
    except (SyntaxError, KeyError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"The constraint {text!r} cannot be read. Use parameters, numbers, quoted text, + - * / // % **, "
            "== != < <= > >=, in, and, or, not."
        ) from None


def _matched(tree: ast.AST) -> Iterator[tuple[str, object]]:
    """Each parameter that is tested for being a constant, with that constant."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            for test in zip([node.left, *node.comparators], node.ops, node.comparators, strict=False):
                match test:
                    case (ast.Name(name), ast.Eq() | ast.NotEq(), ast.Constant(value)) | (
                        ast.Constant(value),
                        ast.Eq() | ast.NotEq(),
                        ast.Name(name),
                    ):
                        yield name, value
                    case ast.Name(name), ast.In() | ast.NotIn(), ast.Tuple(items) | ast.List(items) | ast.Set(
                        items
                    ):
                        yield from ((name, item.value) for item in items if isinstance(item, ast.Constant))


def _check_value(text: str, name: str, constant: object, values: Collection[Any]) -> None:
    """A misspelt word, or a number where there are only words, would match nothing and go unnoticed."""
    words = [value for value in values if isinstance(value, str)]
    if (isinstance(constant, str) or len(words) == len(values)) and constant not in words:
        choices = some([repr(value) for value in values], 12)
        raise InputError(f"In the constraint {text!r}: {name} is never {constant!r}. Choose from: {choices}.")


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
