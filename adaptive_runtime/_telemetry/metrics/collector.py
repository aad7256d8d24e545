"""A ledger as Prometheus metric families."""

import itertools
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from adaptive_runtime._telemetry.metrics.attaching import Registry
from adaptive_runtime._telemetry.metrics.ledger import Gauges, Histogram, Ledger
from adaptive_runtime._types.errors import InputError

PREFIX = "adaptive_runtime_"

_Samples = Iterable[tuple[Sequence[str], float]]
_RUNTIME = ("runtime",)
_VARIANT = ("runtime", "variant")

_lock = threading.Lock()
_ledgers: weakref.WeakKeyDictionary[Registry, Ledger] = weakref.WeakKeyDictionary()


def ledger_of(registry: Registry) -> Ledger:
    """The registry's one ledger, which all its runtimes share so that their metrics do not clash."""
    with _lock:
        if registry not in _ledgers:
            ledger = Ledger()
            try:
                registry.register(_Collector(ledger))
            except ValueError as error:
                raise InputError(f"The registry refused the metrics: {error}. Give another one.") from None
            _ledgers[registry] = ledger
        return _ledgers[registry]


class _Collector:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def describe(self) -> list[Metric]:
        return self.collect()

    def collect(self) -> list[Metric]:
        gauges = self._ledger.read_gauges()
        with self._ledger.lock:
            return [*self._by_variant(gauges), *self._by_runtime(gauges)]

    def _by_variant(self, gauges: Gauges) -> Iterator[Metric]:
        variants = [
            ((runtime, variant), counts)
            for runtime, whole in self._ledger.runtimes.items()
            for variant, counts in whole.variants.items()
        ]
        runs = [((*key, status), n) for key, counts in variants for status, n in counts.runs.items()]
        yield counter("runs", "Runs that have ended.", (*_VARIANT, "status"), runs)
        times = [(key, counts.seconds) for key, counts in variants]
        yield _histogram("run_seconds", "Wall time of the runs that ended ok.", _VARIANT, times)
        for name, meaning in (
            ("probes", "Runs made only to learn."),
            ("quarantines", "Times that a variant was quarantined for a problem."),
            ("race_wins", "Races won."),
            ("race_seconds", "Time granted in races that have ended."),
        ):
            yield counter(name, meaning, _VARIANT, [(key, getattr(counts, name)) for key, counts in variants])
        shares = dict.fromkeys((key for key, _ in variants), 0.0) | gauges.shares
        yield gauge("race_share", "Cores granted in the races under way.", _VARIANT, shares.items())

    def _by_runtime(self, gauges: Gauges) -> Iterator[Metric]:
        runtimes = self._ledger.runtimes.items()
        leaders = [((name, *leader), 1) for name, counts in runtimes for leader in counts.leaders.items()]
        yield gauge("best", "1 for the variant that leads.", ("runtime", "problem", "variant"), leaders)
        saved = [([name], counts.settled_saving + gauges.saving.get(name, 0)) for name, counts in runtimes]
        yield gauge("saved_seconds", "Estimated time saved over picking variants at random.", _RUNTIME, saved)
        decisions = [([name], counts.decisions) for name, counts in runtimes]
        yield _histogram("decision_seconds", "Time taken to choose a variant.", _RUNTIME, decisions)
        failures = [([name], counts.write_failures) for name, counts in runtimes]
        yield counter("history_write_failures", "Writes that the history refused.", _RUNTIME, failures)
        for metric, meaning in (
            ("open_choices", "Runs that have begun and not ended."),
            ("history_bytes", "Size of the history's runs."),
            ("workers", "The supervisor's workers."),
            ("busy_workers", "Workers that have a run."),
        ):
            values = getattr(gauges, metric)
            yield gauge(metric, meaning, _RUNTIME, [([name], values[name]) for name, _ in runtimes])


def counter(name: str, meaning: str, labels: Sequence[str], samples: _Samples) -> Metric:
    return _filled(CounterMetricFamily(PREFIX + name, meaning, labels=labels), samples)


def gauge(name: str, meaning: str, labels: Sequence[str], samples: _Samples) -> Metric:
    return _filled(GaugeMetricFamily(PREFIX + name, meaning, labels=labels), samples)


def _filled(family: CounterMetricFamily | GaugeMetricFamily, samples: _Samples) -> Metric:
    for values, number in samples:
        family.add_metric(values, number)
    return family


def _histogram(
    name: str, meaning: str, labels: Sequence[str], samples: Iterable[tuple[Sequence[str], Histogram]]
) -> Metric:
    family = HistogramMetricFamily(PREFIX + name, meaning, labels=labels)
    for values, histogram in samples:
        bounds = [*(str(float(bound)) for bound in histogram.bounds), "+Inf"]
        buckets = list(zip(bounds, itertools.accumulate(histogram.counts), strict=True))
        family.add_metric(values, buckets, histogram.total)
    return family
