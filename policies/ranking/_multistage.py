"""Selection within a budget: presample, screen many candidates, then look closely at the best.

From Ieumwananonthachai, Aizawa et al. (TEACHER, section 5), and for many workers from Ieumwananonthachai
and Wah, "Parallel statistical selection in multiprocessors".
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime.policies.ranking import _stages
from adaptive_runtime.policies.ranking._budget import Budget
from adaptive_runtime.policies.ranking._procedure import Pick, Summary, check_sample
from adaptive_runtime.policies.ranking._roster import Population, Roster, widened
from adaptive_runtime.policies.ranking._strategies import DEFAULT_STRATEGY, PRESAMPLE_SHARE, STRATEGIES

LIST_PRESAMPLE_SHARE = 0.2
PRESAMPLES = 4
# Rules are shown a population this many times wider than the estimate. One that is too narrow makes all
# rivals look hopeless, and then no sample is taken that could correct it.
OPTIMISM = 4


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
        self._roster = Roster()
        self._supply = candidates if callable(candidates) else None
        self._listed = self._supply is None
        if not callable(candidates):
            for _ in range(checks.whole_number("The number of candidates", candidates)):
                self._roster.add()
        self._check_budget()
        self.switches = self.issued = 0
        self._told = self._in_flight = self._screened = 0
        self._previous: int | None = None
        self._now = self._busy_seconds = 0.0
        self._closed = False
        self._population: Population | None = None
        self._estimated_at = 0
        self._shortlist: NDArray[np.intp] | None = None
        self._newcomers = False
        self._second_stage: set[int] = set()
        self._owed: dict[Pick, None] = {}
        self._schedule = self._stages()

    @property
    def done(self) -> bool:
        return self._closed and not self._in_flight

    @property
    def candidates(self) -> int:
        """How many there are by now, dropped ones included."""
        return len(self._roster)

    def ask(self, now: float = 0.0) -> Pick | None:
        self._now = now
        if self._owed:
            return self._owed.popitem()[0]
        would_end = now + self._busy_seconds / self._told if self._told else 0.0
        self._closed = self._closed or self._budget.spent(self.issued, would_end) >= 1
        while not self._closed and (candidate := next(self._schedule)) is not None:
            if candidate not in self._roster.dropped:
                return self._issue(candidate)
        return None

    def tell(self, pick: Pick, value: float, seconds: float = 0.0) -> None:
        check_sample(pick, value)
        if pick.candidate not in self._roster.dropped:
            self._in_flight -= 1
            self._told += 1
            self._busy_seconds += seconds
            self._newcomers |= self._roster.observe(pick.candidate, value) == 1

    def drop(self, candidate: int) -> None:
        self._reach(candidate)
        self._in_flight -= self._roster.drop(candidate)
        self._shortlist = self._population = None
        self._second_stage.discard(candidate)
        self._owed = {pick: None for pick in self._owed if pick.candidate != candidate}

    def restore(self, pick: Pick, value: float, seconds: float, now: float) -> None:
        """Before the first `ask`, take a sample that was begun at `now`, in an earlier sitting.

        The candidate counts as made. Those of its earlier samples that are not restored were the slow
        ones, so they are asked for again, whatever is left of the budget.
        """
        self._reach(pick.candidate)
        self._now = now
        if pick.candidate not in self._roster.dropped:
            while self._roster.issued[pick.candidate] <= pick.replication:
                self._owed[self._issue(pick.candidate)] = None
            del self._owed[pick]
            self.tell(pick, value, seconds)

    def best(self) -> int | None:
        return next(iter(self.ranking(1)), None)

    def ranking(self, most: int) -> dict[int, float]:
        """The best candidates so far, best first, each with the mean by which it is ranked."""
        candidates = self._roster.sampled()
        if self._strategy.shortlists and self._shortlist is not None:
            candidates = self._shortlist
        elif self._strategy.shortlists and len(late := np.intersect1d(candidates, list(self._second_stage))):
            candidates = late.astype(np.intp)  # A drop or a resume lost the list. These were on it.
        if not len(candidates):
            return {}
        # Not `_estimate`, whose cache steers the picks: a look at the ranking must not change them.
        population = self._roster.population()
        # A list is no random draw: its best may stand far out, so it is pulled less towards the others.
        field = self._roster.field(candidates, widened(population, OPTIMISM if self._listed else 1))
        means = field.beliefs(field.variances()) if self._strategy.shrinks else field.means
        order = np.argsort(-means, kind="stable")[:most]
        return dict(zip(candidates[order].tolist(), means[order].tolist(), strict=True))

    def summaries(self) -> dict[int, Summary]:
        return self._roster.summaries()

    def population(self) -> Population | None:
        """What the samples say of the candidates as a whole."""
        return self._roster.population() if len(self._roster.sampled()) else None

    def _check_budget(self) -> None:
        each = max(PRESAMPLES, self._strategy.samples) if self._supply else self._strategy.rounds
        candidates = len(self._roster) or 2
        if self._budget.samples is not None and self._budget.samples < each * candidates:
            fewer = "" if self._supply else ", or an iterator of candidates if only some need be tried"
            raise InputError(
                f"A budget of {self._budget.samples:,} is too small for the first stage, which takes {each} "
                f"samples of each of {candidates:,} candidates. Give at least {each * candidates:,}{fewer}."
            )

    def _issue(self, candidate: int) -> Pick:
        if self._strategy.shortlists and self._spent() >= self._strategy.first_stage_end:
            self._second_stage.add(candidate)
        self.switches += self._previous not in (candidate, None)
        self._previous = candidate
        self.issued += 1
        self._in_flight += 1
        return Pick(candidate, self._roster.issue(candidate))

    def _reach(self, candidate: int) -> None:
        while len(self._roster) <= candidate:
            self._roster.add()

    def _stages(self) -> Iterator[int | None]:
        """The candidates to sample, in order. None is a wait for results."""
        screening = self._strategy.first_stage_end
        while (self._spent() < PRESAMPLE_SHARE or self._too_little_known()) and self._admit():
            yield from self._top_up(len(self._roster) - 1, max(PRESAMPLES, self._strategy.samples))
        yield from self._screen_new(screening)
        if self._supply is None:
            yield from self._screen_all(screening if self._strategy.shortlists else LIST_PRESAMPLE_SHARE)
        while True:
            yield from self._guided()
            yield from self._screen_new(screening)  # The estimates may now say that more are worth a try.

    def _screen_new(self, share: float) -> Iterator[int]:
        """Take in as many candidates as this share of the budget is worth. The plan follows the estimates."""
        while self._supply and self._spent() < share:
            candidate, (samples, candidates) = self._screened, self._plan(share)
            if candidate == len(self._roster) and not (candidate < candidates and self._admit()):
                return
            yield from self._top_up(candidate, math.ceil(samples * self._strategy.thrift))
            self._screened += 1

    def _screen_all(self, share: float) -> Iterator[int]:
        """Go round all the candidates there will ever be. For a list, the first rounds are the presample."""
        for samples in itertools.count(1):
            over = samples > self._strategy.rounds and self._spent() >= share
            if over or len(self._roster.dropped) == len(self._roster):
                return
            yield from (i for i, issued in enumerate(self._roster.issued) if issued < samples)

    def _guided(self) -> Iterator[int | None]:
        """The picks that one use of the guidance rule makes."""
        if self._shortlist is None or self._newcomers:
            self._shortlist, self._newcomers = self._draw_shortlist(), False
        if len(shortlist := self._shortlist) < 2:
            self._closed |= not len(shortlist) and not self._in_flight
            yield int(shortlist[0]) if len(shortlist) else None
            return
        field = self._roster.field(shortlist, widened(self._estimate(), OPTIMISM), self._group)
        priorities = self._strategy.guidance(field)
        # A use of the rule costs more than a cheap sample, so it makes many picks where one would change
        # little: in a large pool, and for a candidate that has many samples.
        several = len(shortlist) // 128
        chosen = np.argpartition(-priorities, several)[:several] if several > 1 else [priorities.argmax()]
        for row in chosen:
            candidate = shortlist.item(row)
            for _ in range(max(self._group, self._roster.issued[candidate] // 16)):
                yield candidate

    def _draw_shortlist(self) -> NDArray[np.intp]:
        sampled = self._roster.sampled()
        if not self._strategy.shortlists or len(sampled) < 3:
            return sampled
        population = self._estimate()
        field = self._roster.field(sampled, population)
        left = self._expected_samples() - self.issued
        first = float(np.median(field.samples))
        size = _stages.shortlist_size(population.noise / population.spread, len(sampled), first, left)
        if self._shortlist is not None:  # A late result competes for a place, and does not shrink the list.
            size = max(size, len(self._shortlist))
        return sampled[np.argsort(-field.means, kind="stable")[:size]]

    def _plan(self, share: float) -> tuple[int, float]:
        """The first stage's samples for each candidate, and its number of candidates."""
        if self._population is None and self._too_little_known():
            return PRESAMPLES, math.inf
        population, total = self._estimate(), self._expected_samples()
        noise = population.noise / population.spread * math.sqrt(self._strategy.thrift)
        samples = _stages.first_stage_samples(noise, share * total, (1 - share) * total)
        samples = max(samples, self._strategy.samples)
        return samples, share * total / samples + len(self._roster.dropped)

    def _top_up(self, candidate: int, samples: int) -> list[int]:
        return [candidate] * (samples - self._roster.issued[candidate])

    def _admit(self) -> bool:
        if self._supply is None or not self._supply():
            self._supply = None
            return False
        self._roster.add()
        return True

    def _too_little_known(self) -> bool:
        return self._told < 2 * PRESAMPLES or len(self._roster.sampled()) < 2

    def _estimate(self) -> Population:
        if self._population is None or self._told > 1.25 * self._estimated_at:
            self._population, self._estimated_at = self._roster.population(), self._told
        return self._population

    def _spent(self) -> float:
        return self._budget.spent(self.issued, self._now)

    def _expected_samples(self) -> float:
        """How many the whole budget will buy, at the pace so far."""
        spent = self._budget.spent(self.issued - self._in_flight // 2, self._now)
        return (self.issued - self._in_flight // 2) / max(spent, 1e-9)
