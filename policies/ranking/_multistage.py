"""Selection within a budget: presample, screen many candidates, then look closely at the best.

From Ieumwananonthachai, Aizawa et al. (TEACHER, section 5), and for many workers from Ieumwananonthachai
and Wah, "Parallel statistical selection in multiprocessors".
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime.policies.ranking import _guidance, _stages
from adaptive_runtime.policies.ranking._budget import Budget
from adaptive_runtime.policies.ranking._pool import Pool, Population
from adaptive_runtime.policies.ranking._procedure import Pick, Summary

PRESAMPLE_SHARE = 0.1
PRESAMPLES = 4
# A list is no random draw: its best may stand far out, so it is pulled less towards the others.
LIST_CAUTION = 3


@dataclass(frozen=True)
class Strategy:
    """A first stage in round-robin, and what follows it.

    Attributes:
        guidance: Picks each sample of the second stage.
        screening: The first stage's share of what the presample leaves.
        shortlists: Only the first stage's best go on. Without a shortlist the rule does the weeding, and
            the first stage ends early once there are no new candidates.
        rounds: The fewest samples for each candidate of a list.
        samples: The fewest for each candidate from an endless supply.
        thrift: The share of its planned samples that a new candidate gets. The rule spends the rest.
        shrinks: Choose by posterior mean, and not by sample mean.
    """

    guidance: _guidance.Guidance
    screening: float = 0.75
    shortlists: bool = True
    rounds: int = 2
    samples: int = 1
    thrift: float = 1.0
    shrinks: bool = False


STRATEGIES = {
    "expected-loss": Strategy(
        _guidance.expected_loss, screening=0.65, shortlists=False, thrift=0.5, shrinks=True
    ),
    "round-robin": Strategy(_guidance.round_robin, screening=1.0, shortlists=False),
    "two-stage": Strategy(_guidance.round_robin),
    "greedy": Strategy(_guidance.greedy),
    "minimum-risk": Strategy(_guidance.minimum_risk),
    "ocba": Strategy(_guidance.ocba, screening=0.5, shortlists=False, rounds=5, samples=5),
}
DEFAULT_STRATEGY = "expected-loss"


class Multistage:
    """Spends a budget on finding a candidate with a high mean.

    Stages end by the share of the budget spent, so samples may cost anything. No sample is begun that
    would on average overrun the budget, and all that are begun count: dropping slow ones would bias means.

    Args:
        candidates: How many there are, all of which get sampled. Or a function that makes one more and
            says whether it could, which is called as often as the budget is worth.
        group: How many workers sample a candidate together in the second stage.
    """

    def __init__(
        self,
        candidates: int | Callable[[], bool],
        budget: Budget,
        strategy: str = DEFAULT_STRATEGY,
        group: int = 1,
    ) -> None:
        if strategy not in STRATEGIES:
            raise unknown("strategy", strategy, STRATEGIES)
        self._strategy, self._budget = STRATEGIES[strategy], budget
        self._group = checks.whole_number("group", group)
        self._pool = Pool()
        self._supply = candidates if callable(candidates) else None
        self._listed = self._supply is None
        if not callable(candidates):
            for _ in range(checks.whole_number("The number of candidates", candidates)):
                self._pool.add()
        self._check_budget()
        self.switches = self.issued = 0
        self._told = self._in_flight = 0
        self._previous: int | None = None
        self._now = self._busy_seconds = 0.0
        self._closed = False
        self._population: Population | None = None
        self._estimated_at = 0
        self._shortlist: NDArray[np.intp] | None = None
        self._newcomers = False
        self._schedule = self._stages()

    @property
    def done(self) -> bool:
        return self._closed and not self._in_flight

    def ask(self, now: float = 0.0) -> Pick | None:
        self._now = now
        would_end = now + self._busy_seconds / self._told if self._told else 0.0
        self._closed = self._closed or self._budget.spent(self.issued, would_end) >= 1
        while not self._closed and (candidate := next(self._schedule)) is not None:
            if candidate not in self._pool.dropped:
                self.switches += self._previous not in (candidate, None)
                self._previous = candidate
                self.issued += 1
                self._in_flight += 1
                return Pick(candidate, self._pool.issue(candidate))
        return None

    def tell(self, pick: Pick, value: float, seconds: float = 0.0) -> None:
        if pick.candidate not in self._pool.dropped:
            self._in_flight -= 1
            self._told += 1
            self._busy_seconds += seconds
            self._newcomers |= self._pool.observe(pick.candidate, value) == 1

    def drop(self, candidate: int) -> None:
        self._in_flight -= self._pool.drop(candidate)
        self._shortlist = self._population = None

    def best(self) -> int | None:
        return next(iter(self.ranking(1)), None)

    def ranking(self, most: int) -> dict[int, float]:
        """The best candidates so far, best first, each with the mean by which it is ranked."""
        candidates = self._pool.sampled() if self._shortlist is None else self._shortlist
        if not len(candidates):
            return {}
        contest = self._pool.contest(candidates, self._estimate(exactly=self.done))
        means = contest.beliefs(contest.variances()) if self._strategy.shrinks else contest.means
        order = np.argsort(-means, kind="stable")[:most]
        return dict(zip(candidates[order].tolist(), means[order].tolist(), strict=True))

    def summaries(self) -> dict[int, Summary]:
        return self._pool.summaries()

    def population(self) -> Population | None:
        """What the samples say of the candidates as a whole."""
        return self._pool.population() if len(self._pool.sampled()) else None

    def _check_budget(self) -> None:
        each = max(PRESAMPLES, self._strategy.samples) if self._supply else self._strategy.rounds
        candidates = len(self._pool) or 2
        if self._budget.samples is not None and self._budget.samples < each * candidates:
            fewer = "" if self._supply else ", or an iterator of candidates if only some need be tried"
            raise InputError(
                f"A budget of {self._budget.samples:,} is too small for the first stage, which takes {each} "
                f"samples of each of {candidates:,} candidates. Give at least {each * candidates:,}{fewer}."
            )

    def _stages(self) -> Iterator[int | None]:
        """The candidates to sample, in order. None is a wait for results."""
        screening = PRESAMPLE_SHARE + (1 - PRESAMPLE_SHARE) * self._strategy.screening
        while (self._spent() < PRESAMPLE_SHARE or self._too_little_known()) and self._admit():
            yield from self._top_up(len(self._pool) - 1, max(PRESAMPLES, self._strategy.samples))
        yield from self._screen_new(screening)
        if self._supply is None:
            yield from self._screen_all(screening if self._strategy.shortlists else PRESAMPLE_SHARE)
        while True:
            yield from self._guided()

    def _screen_new(self, share: float) -> Iterator[int]:
        """Take in as many candidates as this share of the budget is worth. The plan follows the estimates."""
        candidate = 0
        while self._supply and self._spent() < share:
            samples, candidates = self._plan(share)
            if candidate == len(self._pool) and not (candidate < candidates and self._admit()):
                return
            yield from self._top_up(candidate, math.ceil(samples * self._strategy.thrift))
            candidate += 1

    def _screen_all(self, share: float) -> Iterator[int]:
        """Go round all the candidates there will ever be. For a list, the first rounds are the presample."""
        for samples in itertools.count(1):
            over = samples > self._strategy.rounds and self._spent() >= share
            if over or len(self._pool.dropped) == len(self._pool):
                return
            yield from (i for i, issued in enumerate(self._pool.issued) if issued < samples)

    def _guided(self) -> Iterator[int | None]:
        """The picks that one use of the guidance rule makes."""
        if self._shortlist is None or self._newcomers:
            self._shortlist, self._newcomers = self._draw_shortlist(), False
        if len(shortlist := self._shortlist) < 2:
            self._closed |= not len(shortlist) and not self._in_flight
            yield int(shortlist[0]) if len(shortlist) else None
            return
        priorities = self._strategy.guidance(self._pool.contest(shortlist, self._estimate(), self._group))
        # A use of the rule costs more than a cheap sample, so it makes many picks where one would change
        # little: in a large pool, and for a candidate that has many samples.
        several = len(shortlist) // 128
        chosen = np.argpartition(-priorities, several)[:several] if several > 1 else [priorities.argmax()]
        for row in chosen:
            candidate = shortlist.item(row)
            for _ in range(max(self._group, self._pool.issued[candidate] // 16)):
                yield candidate

    def _draw_shortlist(self) -> NDArray[np.intp]:
        sampled = self._pool.sampled()
        if not self._strategy.shortlists or len(sampled) < 3:
            return sampled
        population = self._estimate()
        contest = self._pool.contest(sampled, population)
        left = self._expected_samples() - self.issued
        first = float(np.median(contest.samples))
        size = _stages.shortlist_size(population.noise / population.spread, len(sampled), first, left)
        if self._shortlist is not None:  # A late result competes for a place, and does not shrink the list.
            size = max(size, len(self._shortlist))
        return sampled[np.argsort(-contest.means, kind="stable")[:size]]

    def _plan(self, share: float) -> tuple[int, float]:
        """The first stage's samples for each candidate, and its number of candidates."""
        if self._population is None and self._too_little_known():
            return PRESAMPLES, math.inf
        population, total = self._estimate(), self._expected_samples()
        noise = population.noise / population.spread
        samples = _stages.first_stage_samples(noise, share * total, (1 - share) * total)
        samples = max(samples, self._strategy.samples)
        return samples, share * total / samples + len(self._pool.dropped)

    def _top_up(self, candidate: int, samples: int) -> list[int]:
        return [candidate] * (samples - self._pool.issued[candidate])

    def _admit(self) -> bool:
        if self._supply is None or not self._supply():
            self._supply = None
            return False
        self._pool.add()
        return True

    def _too_little_known(self) -> bool:
        return self._told < 2 * PRESAMPLES or len(self._pool.sampled()) < 2

    def _estimate(self, *, exactly: bool = False) -> Population:
        if self._population is None or exactly or self._told > 1.25 * self._estimated_at:
            self._population, self._estimated_at = self._pool.population(), self._told
            if self._listed and self._strategy.shrinks:
                self._population = replace(self._population, spread=LIST_CAUTION * self._population.spread)
        return self._population

    def _spent(self) -> float:
        return self._budget.spent(self.issued, self._now)

    def _expected_samples(self) -> float:
        """How many the whole budget will buy, at the pace so far."""
        spent = self._budget.spent(self.issued - self._in_flight // 2, self._now)
        return (self.issued - self._in_flight // 2) / max(spent, 1e-9)
