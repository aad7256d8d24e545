"""The pool of test cases, and the fresh ones that the learning never sees."""

import itertools
from collections.abc import Callable, Iterable, Sized
from dataclasses import dataclass
from typing import Any, TypeAlias

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.seeds import Seeds

CaseSource: TypeAlias = Iterable[Any] | Callable[[int], Any]

MAX_CASES = 100_000
POOL = 20
FRESH = 30


@dataclass(frozen=True)
class Cases:
    pool: list[Any]
    fresh: list[Any]

    @classmethod
    def of(cls, cases: CaseSource, fresh: Iterable[Any] | int | None) -> "Cases":
        """Made cases and held-out ones depend on no seed, so that studies can be compared on them."""
        if isinstance(fresh, Iterable):
            apart = _listed("fresh", fresh)
            pool = _made(cases, "pool", POOL) if callable(cases) else _listed("cases", cases)
        elif callable(cases):
            number = FRESH if fresh is None else _number(fresh)
            pool, apart = _made(cases, "pool", POOL), _made(cases, "fresh", number)
        else:
            pool, apart = _split(_listed("cases", cases), fresh)
        if not pool or len(apart) < 2:
            raise InputError(
                f"There are {len(pool)} test cases to learn on and {len(apart)} fresh ones for the final "
                "check, which need at least 1 and 2. Give more, or a function that makes a case from a seed."
            )
        return cls(pool, apart)


def _split(cases: list[Any], fresh: int | None) -> tuple[list[Any], list[Any]]:
    """Hold out cases from all along the list, which may be sorted by size."""
    held = min(len(cases), min(FRESH, max(2, len(cases) // 3)) if fresh is None else _number(fresh))
    places = {(2 * i + 1) * len(cases) // (2 * held) for i in range(held)}
    order = sorted(range(len(cases)), key=Seeds(0, "pool").replication)
    return [cases[i] for i in order if i not in places], [cases[i] for i in sorted(places)]


def _made(make: Callable[[int], Any], purpose: str, number: int) -> list[Any]:
    seeds = Seeds(0, "cases")
    return [make(seeds.replication(i) if purpose == "pool" else seeds.probe(i)) for i in range(number)]


def _number(fresh: int) -> int:
    if checks.whole_number("fresh", fresh, least=2) > MAX_CASES:
        raise InputError(f"fresh is {fresh:,} and the limit is {MAX_CASES:,}. Give fewer.")
    return fresh


def _listed(name: str, cases: object) -> list[Any]:
    if isinstance(cases, str | bytes | dict) or not isinstance(cases, Iterable):
        raise InputError(f"{name} is {cases!r:.80}. Give a list of test cases.")
    if len(listed := list(itertools.islice(cases, MAX_CASES + 1))) > MAX_CASES:
        remedy = "Give fewer" if isinstance(cases, Sized) else "Give a function that makes one from a seed"
        raise InputError(f"{name} has over {MAX_CASES:,} test cases, which is the limit. {remedy}.")
    return listed
