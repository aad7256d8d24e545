"""Whether something happens to more runs after a change than before it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Rate(NamedTuple):
    """To how many of the runs it happened, on each side."""

    before: int
    runs_before: int
    after: int
    runs_after: int


def total(rates: Iterable[Rate]) -> Rate:
    return Rate(*map(sum, zip(Rate(0, 0, 0, 0), *rates, strict=True)))


def chance_of_rise(rates: Iterable[Rate]) -> float:
    """Fisher's exact test, one-sided and stratified by problem, since problems differ in their rates."""
    from scipy.stats import hypergeom

    chances, seen = np.ones(1), 0
    for before, runs_before, after, runs_after in rates:
        if 0 < (hits := before + after) < (runs := runs_before + runs_after):
            chances = np.convolve(chances, hypergeom.pmf(np.arange(hits + 1), runs, hits, runs_after))
            seen += after
    return float(chances[seen:].sum())
