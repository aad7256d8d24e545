"""Metrics on a loopback port of their own, which the runtimes of one process can share."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from wsgiref.simple_server import WSGIServer

from prometheus_client import CollectorRegistry, start_http_server

from adaptive_runtime._types.errors import InputError


@dataclass
class _Exporter:
    registry: CollectorRegistry
    server: WSGIServer
    users: int = 0


_lock = threading.Lock()
_exporters: dict[int, _Exporter] = {}


def acquire(port: int) -> tuple[CollectorRegistry, Callable[[], None]]:
    """The registry served on this port, and the call that gives it up. The last to do so frees the port."""
    with _lock:
        if port not in _exporters:
            _exporters[port] = _start(port)
        _exporters[port].users += 1
        return _exporters[port].registry, lambda: _release(port)


def _start(port: int) -> _Exporter:
    registry = CollectorRegistry()
    try:
        server, _ = start_http_server(port, "127.0.0.1", registry)
    except OSError as error:
        raise InputError(
            f"Cannot serve metrics on port {port}: {error.strerror}. Give another port."
        ) from None
    return _Exporter(registry, server)


def _release(port: int) -> None:
    with _lock:
        exporter = _exporters[port]
        exporter.users -= 1
        if not exporter.users:
            del _exporters[port]
            exporter.server.shutdown()
            exporter.server.server_close()
