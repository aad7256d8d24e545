"""Code that works in the host, and quietly does something else in a worker. Only sure cases are named."""

import ast
import functools
import numbers
import random
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import cloudpickle

from adaptive_runtime._history.essence import is_generator, wrapped
from adaptive_runtime._history.users_code import Named, file_of, is_users, module_of, named_by, usage
from adaptive_runtime._supervisor.parcel import is_importable
from adaptive_runtime._types.variant import Variant

_RESEEDERS = frozenset(["seed", "bit_generator", "set_state", "setstate"])


def traps(variants: Iterable[Variant]) -> list[str]:
    """A warning for each."""
    runs, setups = zip(*((variant.run, variant.setup) for variant in variants), strict=True)
    running = _reached(runs)
    found = [*_copied_generators(running), *_lost_assignments({*running, *_reached(setups)})]
    return sorted(set(found))


def _reached(callables: Iterable[Any]) -> set[FunctionType]:
    """The user's functions among these, those that they name, and the methods that those may call."""
    reached: set[FunctionType] = set()
    classes: set[type] = set()
    waiting, called = list(callables), {"__call__", "__init__", "__post_init__"}
    while waiting:
        match value := waiting.pop():
            case functools.partial(func=inner):
                waiting.append(inner)
            case MethodType():
                waiting += value.__func__, value.__self__
            case FunctionType() if value not in reached and _is_users_function(value):
                reached.add(value)
                called |= usage(value.__code__).attributes
                waiting += (named.value for named in named_by(value))
            case _ if inner := wrapped(value):
                waiting.append(inner)
            case _:
                kind = value if isinstance(value, type) else type(value)
                classes.update(base for base in kind.__mro__ if is_users(base.__module__))
        if not waiting:
            methods = (vars(kind)[name] for kind in classes for name in called & vars(kind).keys())
            functions = (m.__func__ if isinstance(m, staticmethod | classmethod) else m for m in methods)
            waiting = [f for f in functions if _is_users_function(f) and f not in reached]
    return reached


def _is_users_function(value: object) -> bool:
    return isinstance(value, FunctionType) and is_users(module_of(value))


def _copied_generators(functions: set[FunctionType]) -> Iterator[str]:
    usages = [usage(function.__code__) for function in functions]
    if any(_RESEEDERS & used.attributes for used in usages):
        return
    for function in functions:
        for _, name, value in named_by(function):
            has_state = is_generator(value) and not isinstance(value, random.SystemRandom)
            if has_state and not any(name in used.assigned for used in usages):
                yield (
                    f"{function.__name__} uses the random generator {name}, of which each worker gets a "
                    "copy, so results can repeat. Make a generator in each run, from the run's seed."
                )


def _lost_assignments(functions: set[FunctionType]) -> Iterator[str]:
    for function in functions:
        for named in named_by(function):
            if isinstance(named.value, numbers.Number | str) and _is_imported_anew(named, function):
                written = _literals(named.module).get(named.name, named.value)
                if written is not named.value and written != named.value:
                    yield (
                        f"{named.module}.{named.name} is {named.value!r} here, but workers import the module "
                        f"afresh and will find {written!r}. Pass the value as part of the problem."
                    )


def _is_imported_anew(named: Named, reader: FunctionType) -> bool:
    """Whether a worker gets it from its module's file. A lambda or a script brings its globals along."""
    if named.module in ("", "__main__") or named.module in cloudpickle.list_registry_pickle_by_value():
        return False
    outermost = reader.__qualname__.partition(".")[0]
    goes_by_name = "<" not in reader.__qualname__ and hasattr(sys.modules.get(named.module), outermost)
    return (goes_by_name or named.module != module_of(reader)) and is_importable(named.module)


def _literals(module: str) -> dict[str, object]:
    try:
        return _assigned_once(Path(file_of(module)).read_bytes())
    except (OSError, SyntaxError, ValueError):
        return {}


@functools.lru_cache(64)
def _assigned_once(source: bytes) -> dict[str, object]:
    """The names to which a module gives a literal at its top level, and nothing else anywhere."""
    tree = ast.parse(source)
    bound = [node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and type(node.ctx) is ast.Store]
    bound += [node.asname or node.name for node in ast.walk(tree) if isinstance(node, ast.alias)]
    literals = {}
    for statement in tree.body:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=ast.Constant(value=value))
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.Constant(value=value))
            ) if bound.count(name) == 1:
                literals[name] = value
    return {} if "*" in bound else dict(literals)
