"""Attaching metrics to an engine."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeAlias, runtime_checkable

from adaptive_runtime._telemetry.watcher import Watcher
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings

MAX_PORT = 65_535


@runtime_checkable
class Registry(Protocol):
    """A `prometheus_client.CollectorRegistry`."""

    def register(self, collector: Any) -> None: ...
    def collect(self) -> Any: ...


MetricsLike: TypeAlias = Registry | int


class _Core(Protocol):
    @property
    def evidence(self) -> Evidence: ...
    def standings(self, problem: str) -> Standings: ...


class _History(Protocol):
    @property
    def size(self) -> int: ...


class Watched(Protocol):
    """What a scrape reads from an engine, while it holds the lock."""

    @property
    def lock(self) -> AbstractContextManager[object]: ...
    @property
    def core(self) -> _Core: ...
    @property
    def history(self) -> _History | None: ...
    @property
    def open(self) -> Mapping[str, Run]: ...
    @property
    def variants(self) -> Mapping[str, object]: ...


def check_metrics(metrics: object) -> None:
    is_port = isinstance(metrics, int) and not isinstance(metrics, bool) and 1 <= metrics <= MAX_PORT
    if not (metrics is None or is_port or isinstance(metrics, Registry)):
        raise InputError(
            f"metrics is {metrics!r}. Give a port from 1 to {MAX_PORT}, "
            "or a prometheus_client.CollectorRegistry."
        )


def watch(engine: Watched, metrics: MetricsLike, name: str) -> Watcher:
    """The watcher that reports an engine under the label `runtime=name`, until it is closed."""
    from adaptive_runtime._telemetry.metrics import collector, port, watcher

    if isinstance(metrics, int):
        registry, release = port.acquire(metrics)
        return watcher.MetricsWatcher(engine, collector.ledger_of(registry), name, release)
    return watcher.MetricsWatcher(engine, collector.ledger_of(metrics), name)
