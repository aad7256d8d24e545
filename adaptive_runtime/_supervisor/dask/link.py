"""The connection to a Dask scheduler. Every call on it runs in the client's own event loop."""

import asyncio
import logging
import os
import sys
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError, Future
from pathlib import Path
from typing import Any, TypeVar

from adaptive_runtime._types.errors import AdaptiveRuntimeError, InputError
from adaptive_runtime._types.extras import require

T = TypeVar("T")


class Link:
    """A client: the user's, which stays open, or one made for an address, a scheduler file or a cluster."""

    def __init__(self, cluster: Any) -> None:
        self.distributed = _import_quietly()
        self._is_ours = not isinstance(cluster, self.distributed.Client)
        self.client = self._connect(cluster) if self._is_ours else cluster
        if self.client.status != "running":
            raise InputError(
                "The Dask client is not connected. Pass one that is, or the scheduler's address."
            )
        self.call_station = _station_caller()

    def start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        try:
            return asyncio.run_coroutine_threadsafe(work, self.client.loop.asyncio_loop)
        except (RuntimeError, AttributeError) as error:  # the client was closed, and its loop with it
            work.close()
            failed: Future[T] = Future()
            failed.set_exception(ConnectionError(str(error)))
            return failed

    def is_lost(self, done: Future[Any]) -> bool:
        """Whether a call ended because a worker or a connection did."""
        ours = self.distributed.comm.CommClosedError, self.distributed.KilledWorker
        losses = CancelledError, ConnectionError, TimeoutError, *ours
        return done.cancelled() or isinstance(error := done.exception(), losses) or type(error) is OSError

    def check(self) -> None:
        """Raise if waiting on the client could take for ever."""
        if self.client.status != "running":
            raise AdaptiveRuntimeError(
                "The connection to the Dask scheduler was lost. Start it again; with experiment=, "
                "the same call then resumes."
            )
        if self.client.asynchronous:
            raise InputError(
                "This call would block the event loop of its asynchronous Dask client. "
                "Use `async with Supervisor(...)`, or a client made without asynchronous=True."
            )

    def close(self) -> None:
        if self._is_ours:
            self.client.close()

    def _connect(self, cluster: Any) -> Any:
        if isinstance(cluster, os.PathLike) or (isinstance(cluster, str) and cluster.endswith(".json")):
            target = {"scheduler_file": _await_file(Path(cluster).expanduser())}
        elif (isinstance(cluster, str) and cluster.strip()) or hasattr(cluster, "scheduler_address"):
            target = {"address": cluster.strip() if isinstance(cluster, str) else cluster}
        else:
            raise InputError(
                f"cluster is {cluster!r:.80}. Give a Dask client or cluster, a scheduler file, "
                "or an address such as 'tcp://127.0.0.1:8786'."
            )
        try:
            return self.distributed.Client(**target, set_as_default=False, name="adaptive-runtime")
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {cluster}: {error}. Start one, or correct the address."
            ) from error


def _await_file(path: Path) -> str:
    """Dask would wait for a scheduler file for ever. One that has only just started needs a moment."""
    from dask.config import get
    from dask.utils import parse_timedelta

    deadline = time.monotonic() + parse_timedelta(get("distributed.comm.timeouts.connect"))
    while not path.is_file():
        if time.monotonic() > deadline:
            raise InputError(
                f"There is no scheduler file {path}. Run `dask scheduler --scheduler-file {path}`."
            )
        time.sleep(0.1)
    return str(path)


def _station_caller() -> Callable[..., Any]:
    """A local function travels as code, so a worker that lacks this package can say so and live."""

    def call_station(function: str, *arguments: Any) -> Any:
        import importlib

        return getattr(importlib.import_module("adaptive_runtime._supervisor.dask.station"), function)(
            *arguments
        )

    return call_station


def _import_quietly() -> Any:
    """Importing `distributed` sets levels and handlers, of other libraries' loggers too. This undoes that."""
    if "distributed" in sys.modules:
        return require("distributed", "dask")
    before = {logger: (logger.level, logger.handlers[:], logger.propagate) for logger in _loggers()}
    distributed = require("distributed", "dask")
    for logger in _loggers():
        if logger in before or logger.name.partition(".")[0] in ("distributed", "tornado", "bokeh"):
            level, logger.handlers[:], logger.propagate = before.get(logger, (logging.NOTSET, [], True))
            logger.setLevel(level)
    return distributed


def _loggers() -> list[logging.Logger]:
    known = list(logging.root.manager.loggerDict.values())
    return [logging.root, *(logger for logger in known if isinstance(logger, logging.Logger))]
