"""Orders for recorded runs that depend on what they hold, and never on how a file was sorted."""

import functools
import itertools
import math
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from adaptive_runtime._types.run import STATUSES, Run

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def as_history(runs: Sequence[Run]) -> list[Run]:
    """The order in which to learn from runs: by date, the undated first, and a race's winner after the rest.

    Whoever learns takes a trend for a change in costs, and a slow start for compiling. So runs that no date
    tells apart are dealt out to show neither.
    """
    race_ends: dict[str, float] = {}
    for run in runs:
        if run.race:
            race_ends[run.race] = max(race_ends.get(run.race, -math.inf), when(run)[0])

    def place(run: Run) -> tuple[Any, ...]:
        moment = (race_ends[run.race], ()) if run.race else when(run)
        return *moment, run.problem, run.race, bool(run.race) and run.status == "ok", run.variant, run.machine

    groups = itertools.groupby(sorted(runs, key=place), key=place)
    return [run for _, group in groups for run in _without_trend(group)]


def when(run: Run) -> tuple[float, tuple[Any, ...]]:
    """A key that puts later runs last. Where dates do not tell, version 1.10 is later than 1.9."""
    return -math.inf if run.date is None else run.date, _version(run.version)


def by_seed(runs: Iterable[Run]) -> list[Run]:
    """Runs that share a seed, or have none, are shuffled: a place in the list must say nothing of a time."""
    seen: Counter[object] = Counter()

    def place(run: Run) -> tuple[Any, ...]:
        seen[content := (run.variant, _outcome(run))] += 1
        return run.seed or 0, zlib.crc32(ascii((content, seen[content])).encode()), content

    return sorted(runs, key=place)


def _without_trend(runs: Iterable[Run]) -> list[Run]:
    """The quickest first, and then so that every stretch is a fair sample of all (Weyl's sequence)."""
    ranked = sorted(runs, key=_outcome)
    return [ranked[rank] for rank in sorted(range(len(ranked)), key=lambda rank: rank * _GOLDEN_RATIO % 1)]


def _outcome(run: Run) -> tuple[Any, ...]:
    flags = run.first_call, run.probe, run.capped, run.excused
    return STATUSES.index(run.status), run.seconds / run.slowness, run.seed or 0, flags, run.error, run.id


@functools.lru_cache(1_024)
def _version(text: str) -> tuple[Any, ...]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text), text
