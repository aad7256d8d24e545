"""Picking a few variants that between them suit all the problems."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._tables.read import TableSource, read_table
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows, count, duration, some
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.variant import Variant, Variants, as_variants
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies.portfolios._frontier import efficient_mixes
from adaptive_runtime.policies.portfolios._objective import Members, Objective
from adaptive_runtime.policies.portfolios._search import SEARCHES, of_each_size
from adaptive_runtime.policies.portfolios._shares import race_shares
from adaptive_runtime.policies.portfolios._sizes import PortfolioSize, describe_size

MAX_SIZE = 50

_SIZES_SHOWN = 10
_FRONTIER_POINTS = 7
_NEAR_ENOUGH = 1.05


@dataclass(frozen=True)
class Mix:
    """A point of the efficient frontier: the part of all runs that each variant gets, and what they cost."""

    weights: Mapping[str, float]
    mean: float
    deviation: float


@dataclass(frozen=True, repr=False)
class Portfolio(Displayed):
    """A few variants. Give it to `Runtime` in place of the variants, or to `race` as the allocator.

    Attributes:
        variants: The members, the one that is best on most problems first.
        shares: Each member's part of the processor in a race.
        score: What the search minimised: seconds, or with `relative` a multiple of the best variant's.
        cost: The time of each problem's best member, as a multiple of the time with all the variants.
        gain: How many times longer the best single variant takes.
        suggested_size: The smallest whose score is within 5% of the best in `sizes`.
        sizes: A good portfolio of each size.
        frontier: Mixes of all the variants, from the lowest mean to the least deviation across problems.
    """

    variants: tuple[str, ...]
    shares: Mapping[str, float]
    score: float
    cost: float
    gain: float
    suggested_size: int
    sizes: tuple[PortfolioSize, ...]
    frontier: tuple[Mix, ...]
    relative: bool
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[str]:
        return iter(self.variants)

    def __len__(self) -> int:
        return len(self.variants)

    def restrict(self, variants: Variants) -> list[Variant]:
        """The members among `variants`, with their functions, options and versions."""
        offered = {variant.name: variant for variant in as_variants(variants)}
        for name in self.variants:
            if name not in offered:
                raise unknown("portfolio member", name, offered)
        return [offered[name] for name in self.variants]

    def _blocks(self) -> Sequence[str | Rows]:
        def amount(value: float) -> str:
            return f"{value:.3g}x" if self.relative else duration(value)

        before = [(), *(size.variants for size in self.sizes)]
        sizes = [
            [str(size.size), f"{size.cost:.2f}x", f"{size.gain:.2f}x", _change(earlier, size.variants)]
            for earlier, size in zip(before, self.sizes, strict=False)
        ]
        frontier = [[amount(mix.mean), amount(mix.deviation), _mixed(mix)] for mix in self.frontier]
        return [
            f"A portfolio of {count(len(self), 'variant')}. With its best member on each problem it is "
            f"{self.gain:.3g}x as fast as the best single variant, and takes {self.cost - 1:.1%} longer than "
            "with all the variants.",
            Rows(["variant", "share in a race"], [[name, f"{s:.1%}"] for name, s in self.shares.items()]),
            f"\nThe suggested size is {self.suggested_size}.",
            Rows(["size", "cost", "gain", "members"], sizes, labels=4),
            "\nThe efficient frontier, for a fixed mix of runs:",
            Rows(["mean", "deviation", "mix"], frontier, labels=3),
            *self.notes,
        ]


def _change(before: Sequence[str], after: Sequence[str]) -> str:
    added = [f"+ {name}" for name in after if name not in before]
    return "  ".join([*added, *(f"- {name}" for name in before if name not in after)])


def _mixed(mix: Mix) -> str:
    return some([f"{weight:.1%} {name}" for name, weight in mix.weights.items()], 3)


def select_portfolio(
    table: TableSource,
    size: int | None = None,
    *,
    min_size: int | None = None,
    max_size: int | None = None,
    risk_aversion: float = 0.0,
    replications: int | None = None,
    relative: bool = False,
    method: str = "auto",
    seed: int = 1,
) -> Portfolio:
    """Find the variants that do best together. Without `size` or `max_size` it has the suggested size.

    Args:
        risk_aversion: From 0, which trusts a policy to find each problem's best member, to 1, which counts
            on a random member.
        replications: How many a problem will get. Trying each member once is then charged for.
        relative: Divide each problem's times by its best, so that quick problems count as much as slow ones.
        method: "genetic", "greedy" or "exhaustive". "auto" is exhaustive where that is quick, and otherwise
            improves on the other two.
    """
    if method not in SEARCHES:
        raise unknown("method", method, SEARCHES)
    if not 0 <= checks.finite("risk_aversion", risk_aversion) <= 1:
        raise InputError(f"risk_aversion is {risk_aversion}. Give a number from 0 to 1.")
    if replications is not None:
        checks.whole_number("replications", replications)
    seed = checks.whole_number("seed", seed, least=None)
    performance = Performance.of(read_table(table))
    least, most = _bounds(size, min_size, max_size, len(performance.variants))
    scales = performance.floored.min(axis=1) if relative else np.ones(len(performance))
    costs = performance.floored / scales[:, None]
    objective = Objective(np.ascontiguousarray(costs.T), risk_aversion, replications)

    by_size = list(of_each_size(objective, min(max(_SIZES_SHOWN, most or least), objective.variants)))
    lowest = min(map(objective, by_size))
    suggested = next(len(members) for members in by_size if objective(members) <= _NEAR_ENOUGH * lowest)
    sizes = range(least, most + 1) if most else range(max(least, suggested), max(least, suggested) + 1)
    members = SEARCHES[method](objective, sizes, seed)
    if method == "auto":
        members = objective.best_of([members, *(found for found in by_size if len(found) in sizes)])
    by_size[len(members) - 1] = objective.best_of([members, by_size[len(members) - 1]])

    members = _most_wins_first(objective, members)
    chosen = describe_size(objective, members, performance.variants)
    return Portfolio(
        chosen.variants,
        dict(zip(chosen.variants, race_shares(performance, members, scales).tolist(), strict=True)),
        objective(members),
        chosen.cost,
        chosen.gain,
        suggested,
        tuple(describe_size(objective, found, performance.variants) for found in by_size),
        tuple(_frontier(objective, performance.variants)),
        relative,
        performance.notes,
    )


def _bounds(size: int | None, least: int | None, most: int | None, variants: int) -> tuple[int, int | None]:
    if size is not None and (least, most) != (None, None):
        raise InputError("There is both a size and a bound on it. Give size, or min_size and max_size.")
    for name, value in (("size", size), ("min_size", least), ("max_size", most)):
        if value is not None and min(checks.whole_number(name, value), variants) > MAX_SIZE:
            raise InputError(f"{name} is {value} and the limit is {MAX_SIZE}. Ask for a smaller portfolio.")
    least, most = size or least or 1, size or most
    if most and least > most:
        raise InputError(f"min_size is {least} and max_size is {most}. Give the smaller as min_size.")
    if least > variants:
        raise InputError(f"The table has {count(variants, 'variant')}, too few for {least}. Ask for fewer.")
    return least, most and min(most, variants)


def _most_wins_first(objective: Objective, members: Members) -> Members:
    wins = np.bincount(objective.costs[list(members)].argmin(axis=0), minlength=len(members))
    return tuple(members[place] for place in np.argsort(-wins, kind="stable"))


def _frontier(objective: Objective, names: Sequence[str]) -> Iterator[Mix]:
    for weights in efficient_mixes(objective.costs.T, _FRONTIER_POINTS):
        costs = weights @ objective.costs
        named = {names[i]: float(weights[i]) for i in np.argsort(-weights) if weights[i]}
        yield Mix(named, float(costs.mean()), float(costs.std()))
