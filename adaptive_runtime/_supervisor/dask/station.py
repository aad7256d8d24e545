"""What a supervisor keeps on a Dask worker: warm pools and large parcels.

A station is opened by a Dask task, and lasts as long as the worker holds that task's result. The scheduler
drops the result when the supervisor lets go of it or dies, so no process is left behind either way.
"""

import contextlib
import platform
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from adaptive_runtime._supervisor.dask.errand import Introduction, Reply, unpack
from adaptive_runtime._supervisor.drive import TICK
from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.local.launcher import Home
from adaptive_runtime._supervisor.local.pool import Pool
from adaptive_runtime._supervisor.local.process import MAX_PARCEL_BYTES, MAX_PARCELS
from adaptive_runtime._supervisor.parcel import Packer, Parcel
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.machine import machine_name

# A batch system that ends a job signals all its processes, and a run may die a moment before its Dask worker.
LAST_BREATH = 1.0

_stations: dict[bytes, "_Station"] = {}


def open_station(key: bytes, home: tuple[str, tuple[str, ...]], memory_limit: int | None) -> Introduction:
    from distributed import get_worker

    worker = get_worker()
    _stations[key] = station = _Station(key, worker, Home(*home), memory_limit)
    threading.Thread(target=station.keep, name=key.decode(), daemon=True).start()
    return Introduction(str(worker.name), machine_name(), _processor(), min(_yardstick() for _ in range(5)))


def run(key: bytes, number: int, packed: bytes, needs: Sequence[bytes], *sent: Parcel[Any]) -> Reply | None:
    """Run an errand in this thread of the Dask worker. None says that the station is gone."""
    return None if (station := _stations.get(key)) is None else station.run(number, packed, needs, sent)


def recall(key: bytes, numbers: Sequence[int], stop: bool) -> list[int]:
    """Those of the errands that have not begun, and now never will. With `stop`, the others end at once."""
    return list(numbers) if (station := _stations.get(key)) is None else station.recall(numbers, stop)


def close_station(key: bytes) -> None:
    if (station := _stations.get(key)) is not None:
        station.close()


def run_jobs(
    pool: Pool, should_stop: Callable[[], bool], jobs: Sequence[Job], seconds: float
) -> list[Ending]:
    """The errand of a batch. Jobs that cannot begin within `seconds` are left for another worker."""
    waiting, begun, deadline = deque(jobs), 0, time.monotonic() + seconds
    ended: list[Ending] = []
    while (waiting or begun > len(ended)) and not should_stop():
        if begun and time.monotonic() > deadline:
            waiting.clear()
        if share := [waiting.popleft() for _ in range(min(pool.room, len(waiting)))]:
            pool.submit(share)
            begun += len(share)
        if begun > len(ended):
            ended += pool.endings(TICK)
    if any(map(_was_signalled, ended)):
        deadline = time.monotonic() + LAST_BREATH
        while time.monotonic() < deadline and not should_stop():
            time.sleep(TICK)
    return ended + pool.cancel()


class _Station:
    def __init__(self, key: bytes, worker: Any, home: Home, memory_limit: int | None) -> None:
        self._key, self._worker, self._home, self._memory_limit = key, worker, home, memory_limit
        self._changed = threading.Condition()
        self._idle: list[Pool] = []
        self._busy = 0
        self._threads: dict[int, int] = {}
        self._is_closed = False
        self._parcels: OrderedDict[bytes, Parcel[Any]] = OrderedDict()
        self._begun: OrderedDict[int, None] = OrderedDict()
        self._recalled: set[int] = set()

    def keep(self) -> None:
        while self._is_wanted():
            time.sleep(0.1)
        self.close()

    def run(
        self, number: int, packed: bytes, needs: Sequence[bytes], sent: Sequence[Parcel[Any]]
    ) -> Reply | None:
        with self._changed:
            if not self._is_wanted():
                return None
            self._store(sent, needs)
            if number in self._recalled or not self._parcels.keys() >= set(needs):
                return Reply(began=False)
            large = {key: self._parcels[key] for key in needs}
            self._begun[number] = None
            if len(self._begun) > 4_096:
                self._begun.popitem(last=False)
            self._busy += 1
            thread = self._threads.setdefault(threading.get_ident(), len(self._threads) + 1)
        with self._pool() as pool:
            try:
                function, arguments = unpack(packed, large)
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"A Dask worker cannot load the race's allocator or validity check: {error}. "
                    "Define it in the main script, or install its module on the workers."
                ) from None
            value = function(pool, lambda: number in self._recalled or not self._is_wanted(), *arguments)
        if not self._is_wanted():
            return Reply(began=True)
        return Reply(True, Packer().pack(value), time.time(), thread)

    def recall(self, numbers: Sequence[int], stop: bool) -> list[int]:
        with self._changed:
            unbegun = [number for number in numbers if number not in self._begun]
            self._recalled.update(numbers if stop else unbegun)
        return unbegun

    def close(self) -> None:
        """Return when every process has gone."""
        with self._changed:
            self._is_closed = True
            self._changed.wait_for(lambda: not self._busy)
            while self._idle:
                self._idle.pop().close()
            if _stations.get(self._key) is self:
                del _stations[self._key]

    def _is_wanted(self) -> bool:
        task = self._worker.state.tasks.get(self._key.decode())
        is_held = task is not None and task.state in ("executing", "memory")
        return (
            is_held
            and not self._is_closed
            and self._worker.status.name not in ("closing", "closed", "failed")
        )

    def _store(self, sent: Sequence[Parcel[Any]], needs: Sequence[bytes]) -> None:
        held = self._parcels
        held.update((parcel.key, parcel) for parcel in sent)
        for key in held.keys() & needs:
            held.move_to_end(key)
        while len(held) > len(needs) and (
            len(held) > MAX_PARCELS or sum(len(parcel.packed) for parcel in held.values()) > MAX_PARCEL_BYTES
        ):
            held.popitem(last=False)

    @contextlib.contextmanager
    def _pool(self) -> Iterator[Pool]:
        """A pool for this thread alone. One whose errand raised is in no known state, and is closed."""
        reusable: list[Pool] = []
        try:
            with self._changed:
                pool = self._idle.pop() if self._idle else None
            pool = pool or Pool(1, threads=1, memory_limit=self._memory_limit, sealed=True, home=self._home)
            with contextlib.ExitStack() as failing:
                failing.callback(pool.close)
                yield pool
                failing.pop_all()
            reusable.append(pool)
        finally:
            with self._changed:
                self._idle += reusable
                self._busy -= 1
                self._changed.notify_all()


def _was_signalled(ending: Ending) -> bool:
    return ending.status == "error" and any(name in ending.error for name in ("SIGTERM", "SIGKILL", "SIGHUP"))


def _processor() -> str:
    with contextlib.suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        return next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return platform.processor() or platform.machine()


def _yardstick() -> float:
    started = time.perf_counter()
    sum(number * number % 7 for number in range(40_000))
    return time.perf_counter() - started
