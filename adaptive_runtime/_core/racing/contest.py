"""One race's decisions, slice by slice."""

import math
from collections.abc import Iterator

import numpy as np

from adaptive_runtime._core.racing.forecast import Forecaster
from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime.policies.allocators._curves import curve_of, weights_of
from adaptive_runtime.policies.allocators._protocol import RaceState, Slice, fill_cores
from adaptive_runtime.policies.allocators._restarts import restart_cutoff


class Contest:
    """One race's decisions. Its driver keeps `state.spent` and `state.elapsed` up to date.

    Entrants go by their place in `state.variants`. It can be pickled until the first slice is asked for.

    Attributes:
        seeds: Each entrant's. Every variant's first is the race's own.
    """

    def __init__(self, state: RaceState, rules: Rules, seed: int) -> None:
        self.state, self.rules = state, rules
        self._further_seeds, self._seeds_drawn = Seeds(seed, "race"), 0
        self.seeds = [
            seed if state.variants.index(name) == entrant else self._new_seed()
            for entrant, name in enumerate(state.variants)
        ]
        self._slices: Iterator[Slice] | None = None
        self._forecasters: dict[int, Forecaster] = {}
        self._benched: list[int] = []
        self._restarts = [0] * len(state.variants)
        restartable = [entrant for entrant, name in enumerate(state.variants) if rules.may_restart(name)]
        weights = weights_of(state.past, state.features) if restartable else np.zeros(0)
        self._curves = {entrant: curve_of(state.past, entrant, weights) for entrant in restartable}
        self._cutoffs = {entrant: restart_cutoff(curve) for entrant, curve in self._curves.items()}

    @property
    def is_over(self) -> bool:
        """Whether the time is up or every entrant is out."""
        return self.state.remaining <= 0 or not self.state.alive.any()

    def next_slice(self) -> Slice:
        """Each entrant's part of a core, until the slice ends, one drops out or one is due a restart."""
        state = self.state
        for entrant, forecaster in self._forecasters.items():
            state.forecasts[entrant] = forecaster.forecast(float(state.spent[entrant]))
        if self._slices is None:
            self._slices = iter(self.rules.resolved.slices(state))
        asked = self._checked(next(self._slices, None))
        parts = fill_cores(np.asarray(asked.shares, np.float64), state.alive, state.cores)
        due = [(cutoff - state.spent[e]) / parts[e] for e, cutoff in self._cutoffs.items() if parts[e]]
        # The second bound keeps a slice from being too short to move the clock at all.
        seconds = max(min([asked.seconds, *due]), state.resolution, state.elapsed * 1e-9)
        return Slice(parts, float(min(seconds, state.remaining)))

    def report(self, entrant: int, progress: float) -> None:
        """The entrant has come this far, from 0 to 1, in the time that it has had."""
        if entrant not in self._forecasters:
            self._forecasters[entrant] = Forecaster()
        self._forecasters[entrant].report(float(self.state.spent[entrant]), progress)

    def drop(self, entrant: int) -> None:
        """The entrant is out for good. If it was the last, those on the bench come in."""
        self.state.alive[entrant] = False
        self._benched = [other for other in self._benched if other != entrant]
        if not self.state.alive.any():
            self.state.alive[self._benched] = True
            self._benched = []

    def bench(self, entrant: int) -> None:
        """The entrant loses its work, and starts afresh only if all the others fail."""
        self.state.alive[entrant] = False
        self._benched.append(entrant)
        self._reset(entrant)

    def due_restarts(self) -> list[int]:
        state = self.state
        return [e for e, cutoff in self._cutoffs.items() if state.alive[e] and state.spent[e] >= cutoff]

    def restart(self, entrant: int) -> None:
        """The entrant starts again from nothing, under a new seed."""
        self._restarts[entrant] += 1
        self._cutoffs[entrant] = restart_cutoff(self._curves[entrant], self._restarts[entrant])
        self.seeds[entrant] = self._new_seed()
        self._reset(entrant)

    def _reset(self, entrant: int) -> None:
        self.state.spent[entrant], self.state.forecasts[entrant] = 0.0, np.nan
        self._forecasters.pop(entrant, None)

    def _new_seed(self) -> int:
        self._seeds_drawn += 1
        return self._further_seeds.replication(self._seeds_drawn)

    def _checked(self, asked: object) -> Slice:
        size = len(self.state.variants)
        if isinstance(asked, Slice) and asked.seconds > 0:
            shares = np.asarray(asked.shares, np.float64)
            if shares.shape == (size,) and 0 <= shares.min() <= shares.max() < math.inf:
                return asked
        raise InputError(
            f"The allocator {type(self.rules.resolved).__name__} gave {asked!r}. It must keep yielding "
            f"slices of more than zero seconds, each with {size} finite shares of zero or more."
        )
