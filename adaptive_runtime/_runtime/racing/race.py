"""A race whose variants the host runs itself: it asks for shares, and reports progress and the end."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._runtime.racing.outcome import Outcome
from adaptive_runtime._runtime.racing.record import record, start_contest
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run, Status

_RESOLUTION = 0.001


@dataclass(frozen=True)
class Turn:
    """What to run next. A variant that is not listed is to wait.

    Attributes:
        shares: Each variant's part of a core.
        seconds: How long the turn lasts.
        grants: Each variant's seconds in it, for a host that runs them one after another.
    """

    shares: Mapping[str, float]
    seconds: float
    grants: Mapping[str, float]


class Race:
    """One race that the host runs. Its clock is the time that the host reports, not the wall's.

    Leaving it as a `with` block ends it without a winner, unless it has ended already.

    Attributes:
        seed: For every variant in this race.
        outcome: None until it has ended.
    """

    def __init__(
        self,
        engine: Engine,
        problem: str,
        features: Features,
        rules: Rules,
        seed: int,
        allowed: Iterable[str] | None,
        check_open: Callable[[], None],
    ) -> None:
        self.problem, self.seed = problem, seed
        self.outcome: Outcome | None = None
        self._engine, self._features, self._check_open = engine, features, check_open
        with engine.lock:
            self._contest = start_contest(
                engine,
                problem,
                features,
                rules,
                seed=seed,
                resolution=_RESOLUTION,
                allowed=[allowed] if isinstance(allowed, str) else allowed,
            )
            self.id = engine.new_id()
        self._state = self._contest.state
        self._errors: dict[int, str] = {}
        self._turn: Turn | None = None
        self._spent_before_turn = self._state.spent.copy()
        self._turn_began = 0.0

    def ask(self) -> Turn | None:
        """The next turn, or None once the race has ended, its time is up or every variant has failed.

        Asking again before reporting anything gives the same turn.
        """
        with self._engine.lock:
            if self.outcome is not None or self._contest.is_over:
                return None
            if self._turn is None:
                state, granted = self._state, self._contest.next_slice()
                # A host cannot be interrupted, so even shares that will never change come in short turns.
                seconds = granted.seconds
                if math.isinf(seconds) or (granted.shares % 1).any():
                    seconds = min(seconds, max(state.beat, _RESOLUTION * len(state.variants)))
                shares = {name: float(s) for name, s in zip(state.variants, granted.shares, strict=True) if s}
                self._turn = Turn(shares, seconds, {name: s * seconds for name, s in shares.items()})
                self._spent_before_turn, self._turn_began = state.spent.copy(), state.elapsed
                for watcher in self._engine.watchers:
                    watcher.allocated(self.id, shares)
            return self._turn

    def report(self, variant: str, seconds: float, progress: float | None = None) -> None:
        """A variant has had `seconds` in all so far, and has come as far as `progress`, from 0 to 1."""
        if progress is not None and not 0 <= checks.finite("progress", progress) <= 1:
            raise InputError(f"progress is {progress}. Give a number from 0 to 1.")
        with self._engine.lock:
            entrant = self._advance(variant, seconds)
            if progress is not None and self.outcome is None:
                self._contest.report(entrant, float(progress))

    def fail(self, variant: str, seconds: float, error: str = "") -> None:
        """A variant crashed or gave an invalid result after `seconds` in all. The others get its share."""
        with self._engine.lock:
            entrant = self._advance(variant, seconds)
            if self.outcome is None:
                self._errors[entrant] = str(error) or "the host reported a failure"
                self._contest.drop(entrant)

    def finish(self, winner: str | None = None, seconds: float | None = None) -> Outcome:
        """End the race, with the `seconds` that its winner had in all. Ending it twice counts once.

        The others enter the history as censored at the times last reported. If the history cannot be
        written this raises `HistoryError`, and can be called again.
        """
        with self._engine.lock:
            if self.outcome is None:
                won = None if winner is None else self._entrant(winner)
                if won in self._errors:
                    raise InputError(f"{winner!r} was reported to have failed, so it cannot be the winner.")
                if winner is not None and seconds is not None:
                    self._advance(winner, seconds)
                elif won is not None and not self._state.spent[won]:
                    raise InputError(f"The time of {winner!r} is not known. Pass its seconds to finish.")
                self._end(won, "timeout", strict=True)
            assert self.outcome is not None
            return self.outcome

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._engine.lock:
            if self.outcome is None:
                self._end(None, "timeout" if kind is None else "interrupted", strict=False)

    def _entrant(self, variant: str) -> int:
        if variant not in self._state.variants:
            raise unknown("variant", variant, self._state.variants)
        return self._state.variants.index(variant)

    def _advance(self, variant: str, seconds: float) -> int:
        state, entrant = self._state, self._entrant(variant)
        total = checks.non_negative("seconds", seconds)
        if self.outcome is None:
            if total < state.spent[entrant]:
                raise InputError(
                    f"seconds is {total}, but {variant!r} had already had {state.spent[entrant]}. "
                    "Report its total in this race, not its last turn's."
                )
            state.spent[entrant], self._turn = total, None
            gained = state.spent - self._spent_before_turn
            state.elapsed = self._turn_began + float(max(gained.max(), gained.sum() / state.cores))
            if state.remaining < state.elapsed * 1e-9:
                state.elapsed = max(state.elapsed, state.timeout)  # grants add up only to within rounding
        return entrant

    def _end(self, won: int | None, losers: Status, *, strict: bool) -> None:
        self._check_open()
        state = self._state
        runs = [
            self._run(entrant, "ok" if entrant == won else "error" if entrant in self._errors else losers)
            for entrant, spent in enumerate(state.spent)
            if spent or entrant == won or entrant in self._errors
        ]
        record(self._engine, runs, strict=strict)
        for watcher in self._engine.watchers:
            watcher.allocated(self.id, {})
        winner = None if won is None else state.variants[won]
        self.outcome = Outcome(self.problem, winner, None, state.elapsed, tuple(runs))

    def _run(self, entrant: int, status: Status) -> Run:
        variant = self._engine.variants[self._state.variants[entrant]]
        draft = self._engine.draft(self.problem, variant, self.seed, self._features, race=self.id)
        seconds, error = float(self._state.spent[entrant]), self._errors.get(entrant, "")
        return replace(draft, seconds=seconds, status=status, error=error)
