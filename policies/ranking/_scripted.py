"""What the procedures with a guarantee share: a first stage, and samples used in the order of their issue."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.ranking._procedure import Pick, Summary, check_sample

# Yields the candidate whose next sample it needs, is sent that sample, and returns its choice.
Script: TypeAlias = Generator[int, float, int]

SMALLEST_ALPHA = 1e-12
# Variances on a much smaller scale would round to zero, and pass for constant output.
SMALLEST_DELTA = 1e-100
ENDLESS = 1e18


@dataclass(frozen=True)
class Outlook:
    """What the first stage foretells.

    Attributes:
        likely: The second stage's samples if the first stage's means are right, and `most` at worst.
        skewness: How far from normal the output is, going by `skewed_samples` samples.
    """

    likely: int
    most: int
    skewness: float
    skewed_samples: int


class Scripted(ABC):
    """A procedure whose decisions are written as if there were one worker.

    Quick samples often differ from slow ones, so using them as they arrive would bias the means. Here a
    sample waits until the script reaches it, and spare workers take the samples that it will probably
    need next. The choice, the samples used and the switches are thus the same on any number of workers.

    Args:
        candidates: How many there are.
        delta: The smallest difference of means that matters.
        alpha: The largest acceptable probability of a wrong choice.
        n0: Samples of each candidate in the first stage.
    """

    _max_candidates: ClassVar[int] = 100_000

    def __init__(self, candidates: int, delta: float, alpha: float = 0.05, n0: int = 20) -> None:
        self.delta = checks.positive("delta", delta)
        self.alpha = checks.fraction("alpha", alpha)
        self.n0 = checks.whole_number("n0", n0, least=2)
        if self.alpha < SMALLEST_ALPHA:
            raise InputError(f"alpha is {alpha}. Give a number of at least {SMALLEST_ALPHA}.")
        if self.delta < SMALLEST_DELTA:
            raise InputError(f"delta is {delta}, below {SMALLEST_DELTA}. Give the output in a smaller unit.")
        if checks.whole_number("The number of candidates", candidates) > self._max_candidates:
            raise InputError(
                f"There are {candidates:,} candidates and this method takes {self._max_candidates:,}. "
                "Give fewer, or select within a budget of samples or seconds."
            )
        self._values: dict[int, list[float]] = {candidate: [] for candidate in range(candidates)}
        self._early: dict[tuple[int, int], float] = {}
        self._issued = [0] * candidates
        self._start()

    @abstractmethod
    def _second_stage(self, order: list[int], first: FloatArray) -> Script:
        """Decide among two or more candidates, the best so far first. `first` has a row for each."""

    def ask(self, now: float = 0.0) -> Pick | None:
        if self.done:
            return None
        candidate: int | None = self._needed
        if self._issued[self._needed] > self._used[self._needed]:
            candidate = self._probably_needed()
        if candidate is None:
            return None
        replication = self._issued[candidate]
        self._issued[candidate] = replication + 1
        return Pick(candidate, replication)

    def tell(self, pick: Pick, value: float, seconds: float = 0.0) -> None:
        check_sample(pick, value)
        candidate, replication = pick
        if (values := self._values.get(candidate)) is None:
            return
        if replication != len(values):
            self._early[pick] = value
            return
        values.append(value)
        while self._early and (candidate, len(values)) in self._early:
            values.append(self._early.pop((candidate, len(values))))
        if candidate == self._needed and not self.done:
            self._advance()

    def drop(self, candidate: int) -> None:
        # It may have eliminated others, so every decision is made again, from the samples in hand.
        if self._values.pop(candidate, None) is not None:
            self._start()

    def best(self) -> int | None:
        if self.done:
            return self._choice
        summaries = self.summaries()
        standing = [candidate for candidate in summaries if candidate not in self._eliminated]
        return max(standing, key=lambda candidate: summaries[candidate].mean, default=None)

    def summaries(self) -> dict[int, Summary]:
        used = {candidate: values[: self._used[candidate]] for candidate, values in self._values.items()}
        return {
            candidate: Summary(len(row), float(np.mean(row)), float(variance(np.array(row))))
            for candidate, row in used.items()
            if row
        }

    def _start(self) -> None:
        self.switches = 0
        self.outlook: Outlook | None = None
        self.done = not self._values
        self._choice: int | None = None
        self._eliminated: set[int] = set()
        self._used = [0] * len(self._issued)
        # The most samples that each candidate could need, in the order in which it would need them.
        self._limits = dict.fromkeys(self._values, self.n0)
        if not self.done:
            self._script = self._stages()
            self._needed = self._previous = next(self._script)
            self._advance()

    def _stages(self) -> Script:
        for candidate in self._values:
            yield from self._take(candidate, self.n0)
        first = np.array([values[: self.n0] for values in self._values.values()])
        self._skewness = skewness(first)
        rows = np.argsort(-first.mean(axis=1), kind="stable")
        order: list[int] = np.array(list(self._values))[rows].tolist()
        if len(order) == 1:
            self.outlook = Outlook(0, 0, *self._skewness)
            return order[0]
        return (yield from self._second_stage(order, first[rows]))

    def _advance(self) -> None:
        """Feed the script until it needs a sample that has not arrived."""
        candidate, used = self._needed, self._used
        try:
            while used[candidate] < len(values := self._values[candidate]):
                if candidate != self._previous:
                    self.switches += 1
                    self._previous = candidate
                used[candidate] += 1
                candidate = self._script.send(values[used[candidate] - 1])
        except StopIteration as stop:
            self.done, self._choice = True, stop.value
        self._needed = candidate

    def _probably_needed(self) -> int | None:
        while self._limits:
            candidate = next(iter(self._limits))
            if self._issued[candidate] < self._limits[candidate]:
                return candidate
            del self._limits[candidate]
        return None

    def _take(self, candidate: int, samples: int) -> Generator[int, float, float]:
        """Take so many more samples, and give their sum."""
        total = 0.0
        for _ in range(samples):
            total += yield candidate
        return total

    def _eliminate(self, candidate: int) -> None:
        self._eliminated.add(candidate)
        self._limits.pop(candidate, None)

    def _foresee(self, order: list[int], likely: Iterable[float], most: Iterable[float]) -> None:
        """Note how many samples each candidate will probably have in the end, and how many it could."""
        limits = [self._whole(samples) for samples in most]
        first = self.n0 * len(order)
        self._limits = dict(zip(order, limits, strict=True))
        self.outlook = Outlook(sum(map(self._whole, likely)) - first, sum(limits) - first, *self._skewness)

    def _whole(self, samples: float) -> int:
        return max(self.n0, int(np.ceil(min(samples, ENDLESS))))


def variance(samples: FloatArray) -> FloatArray:
    """The unbiased variance along the last axis: exactly zero for equal samples, and for a single one."""
    spread: FloatArray = np.var(samples - samples[..., :1], axis=-1, ddof=min(1, samples.shape[-1] - 1))
    return spread


def gaps(first: FloatArray) -> FloatArray:
    """How far each row's mean is behind the first row's, less the noise that flatters a leader."""
    means, errors = first.mean(axis=1), variance(first) / first.shape[1]
    behind: FloatArray = np.maximum(means[0] - means - 1.5 * np.sqrt(errors[0] + errors), 0)
    return behind


def variance_of_differences(first: FloatArray) -> FloatArray:
    """For each pair of rows, the variance of the one minus the other."""
    return np.array([variance(row - first) for row in first])


def skewness(first: FloatArray) -> tuple[float, int]:
    """The skewness of all rows that vary, each standardised, and the number of samples behind it."""
    rows = first[variance(first) > 0]
    if not len(rows):
        return 0.0, 0
    scores = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
    return float(np.mean(scores**3)), scores.size
