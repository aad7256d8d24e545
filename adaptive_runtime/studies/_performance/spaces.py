"""Spaces of variants and of problems, with conditional options and constraints."""

import dataclasses
import random
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.life_cycle import parts_of, spelled
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.variant import MAX_VARIANTS, Variant, as_variants, plain_option, with_options
from adaptive_runtime.policies._expressions import compile_constraint
from adaptive_runtime.policies.performance._tree import Constraint, OptionTree, Point, Tree

Constraints = Constraint | str | Iterable[Constraint | str]


def variant_space(
    options: Tree,
    run: Callable[..., Any] | None = None,
    *,
    constraints: Constraints = (),
    exclude: Constraints = (),
    versions: Mapping[str, str] | None = None,
    sample: int | None = None,
    seed: int = 1,
) -> list[Variant]:
    """One variant for each allowed combination of options. Each calls `run(problem, seed, **its_options)`.

    Args:
        options: For each option a list of values, or a mapping from each value to the options that only
            it has: `{"method": {"direct": {}, "next_reaction": {"queue": ["heap", "calendar"]}}}`.
        constraints: What must hold: functions of a variant's options, patterns of them, or text such as
            "threads <= 8". One that needs an option which the variant does not have is passed over.
        exclude: The same, for what must not hold: `{"method": "direct", "rng": ["lcg", "xorshift"]}`.
        versions: The versions of some options, as in `{"queue=calendar": "2"}`.
        sample: Take only this many, at random.
    """
    variants = [with_options(run, point) for point in _points(options, constraints, exclude, sample, seed)]
    if versions:
        wanted = {parts_of(option, {}): f"{option} {version}" for option, version in versions.items()}
        held = [parts_of(variant.name, variant.plain_options) for variant in variants]
        known = {
            (name, str(plain_option(v)))
            for name, values in OptionTree(options).values.items()
            for v in values
        }
        if stray := frozenset().union(*wanted) - known:
            raise unknown("option", spelled(stray), (f"{name}={value}" for name, value in sorted(known)))
        variants = [
            dataclasses.replace(variant, version=", ".join(sorted(wanted[p] for p in wanted if p <= parts)))
            for variant, parts in zip(variants, held, strict=True)
        ]
    return list(as_variants(variants))


def problem_space(
    parameters: Tree,
    *,
    constraints: Constraints = (),
    exclude: Constraints = (),
    sample: int | None = None,
    seed: int = 1,
) -> list[Problem]:
    """One problem for each allowed combination of parameters, which are its data and its features.

    The arguments are those of `variant_space`.
    """
    named = [with_options(None, point) for point in _points(parameters, constraints, exclude, sample, seed)]
    return [Problem(item.name, item.options, item.plain_options) for item in named]  # type: ignore[arg-type]


def _points(
    tree: Tree, constraints: Constraints, exclude: Constraints, sample: int | None, seed: int
) -> list[Point]:
    space = OptionTree(tree)
    numbers: Iterable[int] = range(space.size)
    if sample is not None:
        sample = checks.whole_number("sample", sample)
        rng = random.Random(checks.whole_number("seed", seed, least=None))
        if space.size <= MAX_VARIANTS:
            numbers = rng.sample(range(space.size), space.size)
        else:
            numbers = dict.fromkeys(rng.randrange(space.size) for _ in range(MAX_VARIANTS))
    elif space.size > MAX_VARIANTS:
        raise InputError(
            f"The space has {space.size:,} combinations and the limit is {MAX_VARIANTS:,}. "
            "Drop some values, or take a sample."
        )
    rules = _rules("constraints", constraints, space), _rules("exclude", exclude, space)
    points = list(islice(space.points(numbers, *rules), sample))
    if not points:
        raise InputError("The constraints leave no combination of options. Loosen them.")
    return points


def _rules(name: str, given: Constraints, space: OptionTree) -> list[Constraint]:
    rules = list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping | str) else [given]
    for rule in rules:
        if not (callable(rule) or (isinstance(rule, Mapping | str) and rule)):
            raise InputError(
                f"{name} holds {rule!r}. Give a function of the options, a mapping of some, or text such as "
                "'threads <= 8'."
            )
    return [compile_constraint(rule, space.values) if isinstance(rule, str) else rule for rule in rules]
