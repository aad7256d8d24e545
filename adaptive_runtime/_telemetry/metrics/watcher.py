"""The watcher that keeps one engine's part of a ledger."""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from adaptive_runtime._telemetry.metrics.attaching import Watched
from adaptive_runtime._telemetry.metrics.ledger import Gauges, Ledger, RuntimeCounts, VariantCounts
from adaptive_runtime._telemetry.watcher import Watcher
from adaptive_runtime._types.cost import TIMES
from adaptive_runtime._types.run import Run

# The saving on a problem is revised as estimates improve, until this many others have run since.
MAX_UNSETTLED_PROBLEMS = 256


@dataclass(slots=True)
class _Spending:
    results: int = 0
    seconds: float = 0.0


class MetricsWatcher(Watcher):
    """Ledger as things happen. Whatever needs estimating waits for a scrape."""

    def __init__(
        self, engine: Watched, ledger: Ledger, name: str, release: Callable[[], None] = lambda: None
    ) -> None:
        self._engine, self._ledger, self._release = engine, ledger, release
        self._spending: OrderedDict[str, _Spending] = OrderedDict()
        self._changed: dict[str, str] = {}  # problems whose leader may have changed, by label
        self._shares: dict[str, Mapping[str, float]] = {}
        self._busy = self._workers = 0
        with ledger.lock:
            self._label = ledger.runtime_labels.of(name)
            self._counts = ledger.runtimes.setdefault(self._label, RuntimeCounts())
            ledger.readers.append(self._read)

    def decided(self, seconds: float) -> None:
        with self._ledger.lock:
            self._counts.decisions.add(seconds)

    def ended(self, run: Run) -> None:
        with self._ledger.lock:
            counts = self._variant(run.variant)
            counts.runs[run.status] += 1
            counts.probes += run.probe
            if run.status == "ok":
                counts.seconds.add(run.seconds)
            if run.race:
                counts.race_wins += run.status == "ok"
                counts.race_seconds += run.seconds
                self._shares.pop(run.race, None)
            elif run.status != "interrupted":
                self._spend(run)
            self._note_change(run.problem)

    def quarantined(self, problem: str, variant: str) -> None:
        with self._ledger.lock:
            self._variant(variant).quarantines += 1
            self._note_change(problem)

    def write_failed(self) -> None:
        with self._ledger.lock:
            self._counts.write_failures += 1

    def occupied(self, busy: int, workers: int) -> None:
        self._busy, self._workers = busy, workers

    def allocated(self, race: str, shares: Mapping[str, float]) -> None:
        with self._ledger.lock:
            if shares:
                self._shares[race] = shares
            else:
                self._shares.pop(race, None)

    def closed(self) -> None:
        with self._engine.lock:
            if self._read not in self._ledger.readers:
                return
            self._update_leaders()
            with self._ledger.lock:
                self._ledger.readers.remove(self._read)
                self._counts.settled_saving += self._unsettled_saving()
                self._spending.clear()
        self._release()

    def _variant(self, name: str) -> VariantCounts:
        label = self._ledger.variant_labels.of(self._label, name)
        if (counts := self._counts.variants.get(label)) is None:
            counts = self._counts.variants[label] = VariantCounts()
        return counts

    def _note_change(self, problem: str) -> None:
        self._changed[self._ledger.problem_labels.of(self._label, problem)] = problem

    def _spend(self, run: Run) -> None:
        cost_name = self._engine.core.evidence.cost_name
        if cost_name not in TIMES:
            return
        if (spending := self._spending.get(run.problem)) is None:
            spending = self._spending[run.problem] = _Spending()
        self._spending.move_to_end(run.problem)
        spending.results += run.status == "ok" and not run.probe
        spending.seconds += run.cost_as(cost_name) or 0.0
        if len(self._spending) > MAX_UNSETTLED_PROBLEMS:
            self._counts.settled_saving += self._saving(*self._spending.popitem(last=False))

    def _saving(self, problem: str, spending: _Spending) -> float:
        """What the results would have cost under variants picked at random, less what was spent.

        A stopped run counts at the time that it had, so the estimate errs low.
        """
        dossier = self._engine.core.evidence.get(problem)
        means = [
            (tally.mean * tally.finished + tally.censored_total) / (tally.finished + tally.censored)
            for source, tally in (dossier.tallies.items() if dossier else ())
            if source.variant in self._engine.variants and (tally.finished or tally.censored)
        ]
        return spending.results * sum(means) / len(means) - spending.seconds if means else 0.0

    def _unsettled_saving(self) -> float:
        return sum(self._saving(*entry) for entry in self._spending.items())

    def _update_leaders(self) -> None:
        changed, self._changed = self._changed, {}
        for label, problem in changed.items():
            best = self._engine.core.standings(problem).best
            with self._ledger.lock:
                if best is None:
                    self._counts.leaders.pop(label, None)
                else:
                    self._counts.leaders[label] = self._ledger.leader_labels.of(self._label, label, best)

    def _read(self, gauges: Gauges) -> None:
        engine, label = self._engine, self._label
        with engine.lock:
            self._update_leaders()
            gauges.open_choices[label] += len(engine.open)
            gauges.history_bytes[label] += engine.history.size if engine.history else 0
            gauges.workers[label] += self._workers
            gauges.busy_workers[label] += self._busy
            gauges.saving[label] = gauges.saving.get(label, 0.0) + self._unsettled_saving()
            with self._ledger.lock:
                for variant, share in (entry for race in self._shares.values() for entry in race.items()):
                    key = label, self._ledger.variant_labels.of(label, variant)
                    gauges.shares[key] = gauges.shares.get(key, 0.0) + share
