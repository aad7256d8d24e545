"""The life of a worker process: take orders, make runs, and say how they went.

The supervisor sends ("parcel", key, bytes), ("forget", key) and ("order", *Order). A worker sends
("hello", pid), and then for each order some of these, in this order:

    ("skipped", ticket)                                 it came too late
    ("preparing", ticket, clock)                        its set-up has begun
    ("standby", pid, keys)                              with a socket to a copy of this worker
    ("running", ticket, clock, processor seconds, set-up seconds, first call)
    ("progress", ticket, fraction)
    ("ended", ticket, *Ending)                          with the result pickled
"""

import atexit
import contextlib
import os
import pickle
import socket
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, TypeAlias

from adaptive_runtime._supervisor.bench import Bench
from adaptive_runtime._supervisor.calling import describe
from adaptive_runtime._supervisor.job import Ending
from adaptive_runtime._supervisor.local import tree
from adaptive_runtime._supervisor.local.channel import Channel
from adaptive_runtime._supervisor.meter import Meter, peak_resetter
from adaptive_runtime._supervisor.parcel import Packer
from adaptive_runtime._types.errors import AdaptiveRuntimeError

# A new standby is made once the worker holds this many seconds of loading and set-up that the last one lacks.
WORTH_SAVING = 0.01
# Each report wakes the supervisor, so they come ever less often, from the first interval to the last.
PROGRESS_INTERVALS = 0.005, 0.1

_BEREFT = (
    "The processes that an earlier run left were killed as it ended. "
    "If runs share a pool or a server, as they do under joblib, start it in the variant's setup."
)

# Copies this process. The original gets the copy's pid, or None if there can be none. The copy gets 0.
Clone: TypeAlias = Callable[[], int | None]


class Order(NamedTuple):
    """A job as a worker gets it.

    Attributes:
        watched: The supervisor may stop it, so it wants to know of its start and to have a standby.
        start_by: If it has not begun by this `time.monotonic`, another worker may have been given it.
    """

    ticket: int
    variant: bytes
    problem: bytes
    seed: int
    keep: bool
    watched: bool
    start_by: float


def serve(connection: socket.socket, clone: Clone | None = None) -> NoReturn:
    try:
        _Server(connection, clone).serve()
        atexit._run_exitfuncs()  # a forked process has no interpreter shutdown of its own
        _flush_output()
    finally:
        os._exit(0)


class _Server:
    def __init__(self, connection: socket.socket, clone: Clone | None) -> None:
        self._clone = clone
        self._bench = Bench(faults=(BaseException,))
        self._sealed: dict[bytes, bytes] = {}
        self._opened: dict[bytes, Any] = {}
        self._helpers: list[int] = []  # processes that a set-up started, which may outlive a run
        self._bereft: set[bytes] = set()  # the variants whose runs have left processes
        self._connect(connection)

    def _connect(self, connection: socket.socket) -> None:
        connection.set_inheritable(False)
        self._channel = Channel(connection)
        self._reset_peak = peak_resetter()
        self._unsaved = WORTH_SAVING
        self._next_progress = self._progress_interval = 0.0
        self._channel.send(("hello", os.getpid()))

    def serve(self) -> None:
        while (messages := (channel := self._channel).receive()) is not None:
            for kind, *fields in messages:
                if kind == "order":
                    self._obey(Order(*fields))
                elif kind == "parcel":
                    self._sealed[fields[0]] = fields[1]
                else:
                    self._forget(fields[0])
                if self._channel is not channel:  # this is now a standby, and the rest was not meant for it
                    break
        for key in list(self._opened):
            self._forget(key)

    def _obey(self, order: Order) -> None:
        if time.monotonic() > order.start_by:
            self._channel.send(("skipped", order.ticket))
            return
        pair = order.variant, order.problem
        # A set-up may be stopped too, which must not cost those that came before it.
        is_at_risk = order.watched and self._unsaved > WORTH_SAVING and not self._bench.is_prepared(pair)
        if is_at_risk and self._fork_standby():
            return
        setup_seconds = 0.0 if self._bench.is_prepared(pair) else self._prepare(order)
        if isinstance(setup_seconds, Ending):
            self._report(order, setup_seconds)
            return
        if order.watched and self._unsaved >= WORTH_SAVING and self._fork_standby():
            return
        first_call = self._bench.is_new(pair)
        if order.watched or first_call:
            start = time.monotonic(), Meter.read().processor_seconds, setup_seconds, first_call
            self._channel.send(("running", order.ticket, *start))
        self._reset_peak()
        self._next_progress, self._progress_interval = 0.0, PROGRESS_INTERVALS[0]
        on_progress = (lambda fraction: self._progress(order, fraction)) if order.watched else None
        ending = self._bench.run(
            "", pair, self._opened[order.variant], order.seed, setup_seconds, on_progress
        )
        if first_call:  # it may have compiled
            self._unsaved += ending.seconds
        self._report(order, ending)

    def _prepare(self, order: Order) -> float | Ending:
        started = time.monotonic()
        for role, key in (("variant", order.variant), ("problem", order.problem)):
            try:
                if key not in self._opened:
                    self._opened[key] = pickle.loads(self._sealed[key])
                    del self._sealed[key]
            except BaseException as error:
                return Ending("", "error", error=f"A worker cannot unpickle the {role}: {describe(error)}")
        variant, problem = self._opened[order.variant], self._opened[order.problem]
        if variant.setup is not None:
            self._channel.send(("preparing", order.ticket, time.monotonic()))
        outcome = self._bench.prepare("", (order.variant, order.problem), variant, problem)
        if not isinstance(outcome, Ending) and _has_children():
            self._helpers = tree.descendants(os.getpid())
        self._unsaved += time.monotonic() - started
        return outcome

    def _fork_standby(self) -> bool:
        """Leave a copy to take over, warm, if this process is killed. True in that copy."""
        self._unsaved = 0.0
        if self._clone is None or _has_children():
            return False
        _flush_output()
        supervisors, standbys = socket.socketpair()
        with supervisors:
            if (pid := self._clone()) == 0:
                self._channel.close()
                self._connect(standbys)
                return True
            standbys.close()
            if pid is not None:
                self._channel.send(("standby", pid, [*self._opened, *self._sealed]), supervisors.fileno())
        return False

    def _progress(self, order: Order, fraction: float) -> None:
        if (now := time.monotonic()) >= self._next_progress:
            self._next_progress = now + self._progress_interval
            self._progress_interval = min(1.2 * self._progress_interval, PROGRESS_INTERVALS[1])
            self._channel.send(("progress", order.ticket, fraction))

    def _report(self, order: Order, ending: Ending) -> None:
        _, status, seconds, result, error, *measures = ending[: Ending._fields.index("worker")]
        try:
            packed = Packer().pack(result) if order.keep and result is not None else None
        except BaseException as failure:
            status, packed = "error", None
            error = f"Its result, a {type(result).__name__}, cannot be pickled: {failure}. Return plain data."
        if order.variant in self._bereft and not isinstance(ending.exception, AdaptiveRuntimeError | None):
            error = f"{error}\n{_BEREFT}"
        if _has_children():
            self._kill_leftovers(order.variant)
        _flush_output()
        self._channel.send(("ended", order.ticket, status, seconds, packed, error, *measures))

    def _kill_leftovers(self, variant: bytes) -> None:
        spared = {*self._helpers, *_multiprocessing_helpers()}
        for _ in range(100):  # a process that may not be signalled must not hold the worker for ever
            if not (leftovers := tree.descendants(os.getpid(), spared)):
                return
            tree.kill(leftovers)
            self._bereft.add(variant)
            for pid in leftovers:
                with contextlib.suppress(OSError):
                    os.waitpid(pid, os.WNOHANG if hasattr(os, "WNOHANG") else 0)
            time.sleep(0.001)

    def _forget(self, key: bytes) -> None:
        self._bench.forget(key)
        self._bereft.discard(key)
        self._sealed.pop(key, None)
        self._opened.pop(key, None)


def _has_children() -> bool:
    if not tree.IS_LINUX:
        return bool(tree.descendants(os.getpid()))
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _multiprocessing_helpers() -> list[int]:
    """The servers that `multiprocessing` starts once, and then counts on."""
    tracker = getattr(sys.modules.get("multiprocessing.resource_tracker"), "_resource_tracker", None)
    server = getattr(sys.modules.get("multiprocessing.forkserver"), "_forkserver", None)
    return [pid for pid in (getattr(tracker, "_pid", None), getattr(server, "_forkserver_pid", None)) if pid]


def _flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        try:  # noqa: SIM105, since `suppress` would take longer than the flush
            stream.flush()
        except (OSError, ValueError, AttributeError):
            pass
