"""The checks that every allocator must pass. They need no test framework."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.allocators._catalogue import AllocatorLike, as_allocator
from adaptive_runtime.policies.allocators._protocol import Allocator, Experience, RaceState, Slice, fill_cores

_VARIANTS = ("a", "b", "c", "d")
_MAX_SLICES = 2_000
# A power of two, by which times scale without rounding.
_OTHER_UNIT = 1024.0


def check_allocator(allocator: AllocatorLike) -> None:
    """Race four variants, named a to d, under many pasts. A broken rule raises `AssertionError`."""
    made = as_allocator(allocator)
    for situation, race in _situations():
        for check in _CHECKS:
            try:
                check(made, race)
            except AssertionError as error:
                raise AssertionError(f"{type(made).__name__}, {situation}: {error}") from None


def _finds_the_only_variant_that_can_finish(allocator: Allocator, race: RaceState) -> None:
    for survivor in (0, 3):
        needs = np.full(len(_VARIANTS), 3.0)
        _play(allocator, replace(race, timeout=math.inf), needs, winner=survivor)


def _repeats_itself(allocator: Allocator, race: RaceState) -> None:
    first, second = (_play(allocator, race, np.full(len(_VARIANTS), 5.0)) for _ in range(2))
    _require(np.array_equal(first, second), "the same race got other slices the second time")


def _ignores_the_unit_of_time(allocator: Allocator, race: RaceState) -> None:
    scaled = replace(
        race,
        past=replace(race.past, times=race.past.times * _OTHER_UNIT),
        timeout=race.timeout * _OTHER_UNIT,
        resolution=race.resolution * _OTHER_UNIT,
        forecasts=race.forecasts * _OTHER_UNIT,
    )
    needs = np.array([5.1, 6.2, 4.3, 7.4])
    ours = _play(allocator, race, needs)[-1]
    theirs = _play(allocator, scaled, needs * _OTHER_UNIT)[-1] / _OTHER_UNIT
    _require(np.allclose(ours, theirs, rtol=1e-3), "its slices depend on the unit of time")


_CHECKS: tuple[Callable[[Allocator, RaceState], None], ...] = (
    _finds_the_only_variant_that_can_finish,
    _repeats_itself,
    _ignores_the_unit_of_time,
)


def _play(allocator: Allocator, start: RaceState, needs: FloatArray, winner: int | None = None) -> FloatArray:
    """The time spent after each slice. All but the `winner`, if there is one, fail at their `needs`."""
    race = copy.deepcopy(start)
    for array in vars(race.past).values():
        array.flags.writeable = False
    slices, spent = iter(allocator.slices(race)), []
    for _ in range(_MAX_SLICES):
        granted = _next_slice(slices, race)
        parts = fill_cores(granted.shares, race.alive, race.cores)
        waits = np.divide(needs - race.spent, parts, out=np.full(len(parts), np.inf), where=parts > 0)
        seconds = min(max(granted.seconds, race.resolution), race.remaining, float(waits.min()))
        race.spent += parts * seconds
        race.elapsed += seconds
        spent.append(race.spent.copy())
        race.alive &= waits > seconds
        if not race.remaining or not race.alive[slice(None) if winner is None else [winner]].all():
            return np.array(spent)
    raise AssertionError(f"a race of {needs.sum():g} s of work was not over after {_MAX_SLICES} slices")


def _next_slice(slices: Iterator[Slice], race: RaceState) -> Slice:
    spent, alive = race.spent.copy(), race.alive.copy()
    granted = next(slices, None)
    if not isinstance(granted, Slice):
        raise AssertionError(f"it must yield a Slice whenever asked, and gave {granted!r}")
    shares = np.asarray(granted.shares, np.float64)
    _require(shares.shape == alive.shape, f"it gave {shares.size} shares for {alive.size} entrants")
    _require(bool(np.isfinite(shares).all() and (shares >= 0).all()), f"it gave the shares {shares}")
    _require(granted.seconds > 0, f"it gave a slice of {granted.seconds} seconds")
    _require((spent == race.spent).all() and (alive == race.alive).all(), "it changed the race's state")
    return Slice(shares, granted.seconds)


def _require(holds: bool | np.bool_, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def _situations() -> Iterator[tuple[str, RaceState]]:
    rng, size = np.random.default_rng(1), len(_VARIANTS)
    times, features = rng.lognormal(size=(12, size)), rng.normal(size=(12, 2))
    won = times == times.min(axis=1, keepdims=True)
    usual = Experience(times, won, features, np.ones(12), np.zeros(12, bool))
    race = RaceState(
        _VARIANTS,
        usual,
        np.zeros(2),
        spent=np.zeros(size),
        alive=np.ones(size, bool),
        forecasts=np.full(size, np.nan),
        timeout=40.0,
        resolution=0.01,
    )
    blind = replace(usual, features=features[:, :0], same=~usual.same)
    yield "with no past", replace(race, past=usual[:0])
    yield "after some races", race
    yield "on three cores", replace(race, cores=3)
    yield "without features or a timeout", replace(race, past=blind, features=np.zeros(0), timeout=math.inf)
    yield "with features that are not known", replace(race, features=np.full(2, np.nan))
    yield "with reported progress", replace(race, forecasts=np.array([np.nan, 0.0, 2.0, np.inf]))
    yield "after races that nobody won", replace(race, past=replace(usual, finished=won & False))
    yield "after times of zero", replace(race, past=replace(usual, times=times * 0))
    yield "after failures", replace(race, past=replace(usual, times=np.where(won, times, np.inf)))
