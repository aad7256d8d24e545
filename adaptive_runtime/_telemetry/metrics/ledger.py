"""The counts behind the metrics, under a bounded set of labels.

Names get labels in the order in which they come, and keep them. Dropping old names for new ones would
bound each scrape, but not the number of series that Prometheus has to store.
"""

import bisect
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from adaptive_runtime._types.run import STATUSES

OTHER = "(other)"
MAX_RUNTIMES = 20
MAX_VARIANTS = 100
MAX_PROBLEMS = 50
MAX_LEADERS = 200
MAX_LABEL_LENGTH = 200

RUN_BUCKETS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1_000, 3_600, 10_800, 43_200)
DECISION_BUCKETS = (1e-5, 3e-5, 1e-4, 3e-4, 0.001, 0.003, 0.01, 0.1, 1)


class Labels:
    """The first `limit` names stand for themselves, and all later ones for `OTHER`."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._given: dict[tuple[str, ...], str] = {}

    def of(self, *key: str) -> str:
        """The label of the key's last part. The parts before it say where that name belongs."""
        if (label := self._given.get(key)) is not None:
            return label
        if len(self._given) >= self._limit:
            return OTHER
        return self._given.setdefault(key, key[-1][:MAX_LABEL_LENGTH])


class Histogram:
    def __init__(self, bounds: Sequence[float]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)
        self.total = 0.0

    def add(self, value: float) -> None:
        self.counts[bisect.bisect_left(self.bounds, value)] += 1
        self.total += value


@dataclass
class VariantCounts:
    runs: dict[str, int] = field(default_factory=lambda: dict.fromkeys(STATUSES, 0))
    seconds: Histogram = field(default_factory=lambda: Histogram(RUN_BUCKETS))
    probes: int = 0
    quarantines: int = 0
    race_wins: int = 0
    race_seconds: float = 0.0


@dataclass
class RuntimeCounts:
    """What outlives an engine, so that a counter never falls when one closes."""

    variants: dict[str, VariantCounts] = field(default_factory=dict)
    decisions: Histogram = field(default_factory=lambda: Histogram(DECISION_BUCKETS))
    write_failures: int = 0
    settled_saving: float = 0.0
    leaders: dict[str, str] = field(default_factory=dict)


@dataclass
class Gauges:
    """The present state of the open engines, by runtime label."""

    open_choices: Counter[str] = field(default_factory=Counter)
    history_bytes: Counter[str] = field(default_factory=Counter)
    workers: Counter[str] = field(default_factory=Counter)
    busy_workers: Counter[str] = field(default_factory=Counter)
    saving: dict[str, float] = field(default_factory=dict)
    shares: dict[tuple[str, str], float] = field(default_factory=dict)


class Ledger:
    """All that one registry shows. Take `lock` after an engine's, never before."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.runtimes: dict[str, RuntimeCounts] = {}
        self.readers: list[Callable[[Gauges], None]] = []
        self.runtime_labels = Labels(MAX_RUNTIMES)
        self.variant_labels = Labels(MAX_VARIANTS)
        self.problem_labels = Labels(MAX_PROBLEMS)
        self.leader_labels = Labels(MAX_LEADERS)

    def read_gauges(self) -> Gauges:
        gauges = Gauges()
        for read in list(self.readers):
            read(gauges)
        return gauges
