"""How a race ended."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adaptive_runtime._types.display import Displayed, Rows, count, duration
from adaptive_runtime._types.errors import AllVariantsFailedError
from adaptive_runtime._types.problem import name_for
from adaptive_runtime._types.run import Run

_VERDICTS = {"ok": "won", "timeout": "stopped", "error": "failed", "interrupted": "interrupted"}


@dataclass(frozen=True, repr=False)
class Outcome(Displayed):
    """The end of one race. It is true if there is a winner.

    Attributes:
        winner: The variant that gave the first valid result, or None if none did in time.
        seconds: From the start of the race to its end.
        runs: One for each start of a variant, at the time that it really had. A loser's is a `timeout`.
    """

    problem: str
    winner: str | None
    result: Any
    seconds: float
    runs: Sequence[Run]

    def __bool__(self) -> bool:
        return self.winner is not None

    @property
    def seed(self) -> int | None:
        """The seed with which the winner gives this result again."""
        return next((run.seed for run in self.runs if run.status == "ok"), None)

    def _blocks(self) -> Sequence[str | Rows]:
        rows = [
            [run.variant, _VERDICTS[run.status], str(run.seed), duration(run.seconds)]
            for run in sorted(self.runs, key=lambda run: (run.status != "ok", -run.seconds))
        ]
        return [
            f"{self.winner or 'No variant'} solved {self.problem} in {duration(self.seconds)}.",
            Rows(["variant", "outcome", "seed", "time"], rows, labels=2),
            *causes(self.runs),
        ]


@dataclass(frozen=True, repr=False)
class Outcomes(Displayed, Mapping[str, Outcome]):
    """The outcome of each problem's race, by name. `winners` and `results` are by name too."""

    _outcomes: Mapping[str, Outcome]
    seconds: float

    def __getitem__(self, problem: str | float) -> Outcome:
        return self._outcomes[name_for(problem)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outcomes)

    def __len__(self) -> int:
        return len(self._outcomes)

    @property
    def winners(self) -> dict[str, str | None]:
        return {name: outcome.winner for name, outcome in self.items()}

    @property
    def results(self) -> dict[str, Any]:
        return {name: outcome.result for name, outcome in self.items()}

    @property
    def runs(self) -> tuple[Run, ...]:
        return tuple(run for outcome in self.values() for run in outcome.runs)

    def _blocks(self) -> Sequence[str | Rows]:
        rows = [[name, outcome.winner or "-", duration(outcome.seconds)] for name, outcome in self.items()]
        wins = Counter(filter(None, self.winners.values()))
        tally = ", ".join(f"{name} {number:,}" for name, number in wins.most_common())
        return [
            Rows(["problem", "winner", "time"], rows, labels=2),
            f"{wins.total():,} of {count(len(self), 'problem')} solved in {duration(self.seconds)}."
            + f" Wins: {tally}." * bool(wins),
            *{
                run.variant: f"{run.variant} failed on {run.problem}: {run.error}"
                for run in reversed(self.runs)
                if run.status == "error"
            }.values(),
        ]


def causes(runs: Sequence[Run]) -> list[str]:
    """A line for each variant that failed."""
    return list(
        {run.variant: f"{run.variant}: {run.error}" for run in runs if run.status == "error"}.values()
    )


def all_failed(outcome: Outcome) -> AllVariantsFailedError:
    lines = [f"Every variant failed on problem {outcome.problem!r}. Fix one of these:", *causes(outcome.runs)]
    return AllVariantsFailedError("\n  ".join(lines))
