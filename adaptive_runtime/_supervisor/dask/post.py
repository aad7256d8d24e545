"""The supervisor's end of the station on one Dask worker."""

import asyncio
import itertools
import math
import os
import sys
import time
import uuid
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adaptive_runtime._supervisor.dask.errand import Introduction, Reply, pack
from adaptive_runtime._supervisor.dask.link import Link
from adaptive_runtime._supervisor.parcel import Parcel

MAX_UPLOADS = 32


@dataclass(eq=False)
class Errand:
    """A call on its way to a worker, or running there.

    Attributes:
        large: The keys of the large parcels that it needs.
        threads: How many of the worker's cores it uses.
    """

    post: "Post"
    number: int
    reply: Future[Reply | None]
    settle: Callable[[Reply], None]
    large: Sequence[bytes]
    threads: int
    sent: float = field(default_factory=time.monotonic)
    was_recalled: bool = False


class Uploads:
    """Large parcels on the cluster. Each leaves this process once; workers then fetch it from each other."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._uploads: OrderedDict[bytes, asyncio.Future[Any]] = OrderedDict()

    async def get(self, parcel: Parcel[Any], address: str) -> Any:
        upload = self._uploads.pop(parcel.key, None)
        if upload is None or (upload.done() and not _is_there(upload)):
            upload = asyncio.ensure_future(self._link.client.scatter([parcel], workers=[address], hash=False))
        self._uploads[parcel.key] = upload
        if len(self._uploads) > MAX_UPLOADS:
            self._uploads.popitem(last=False)
        return (await upload)[0]

    def clear(self) -> None:
        self._uploads.clear()


class Post:
    """Every task is pinned to this worker, so Dask never runs one a second time elsewhere.

    Attributes:
        number: What `Speeds` knows it by, once it is open.
        holds: The keys of the large parcels that it is known to have.
        clock_offset: What to add to its time of day to get ours.
        stalled: When an errand last had to be taken back from it.
    """

    def __init__(
        self, link: Link, uploads: Uploads, address: str, threads: int, memory_limit: int | None
    ) -> None:
        self.address, self.threads = address, threads
        self.errands: dict[int, Errand] = {}
        self.holds: set[bytes] = set()
        self.number = -1
        self.clock_offset = math.inf
        self.stalled = 0.0
        self.runs = 0
        self._link, self._uploads = link, uploads
        self._key = f"adaptive-runtime-station-{uuid.uuid4().hex}"
        self._numbers = itertools.count()
        self._lease: Any = None
        self.opening = link.start(self._open(memory_limit))

    def label(self, thread: int) -> str:
        return f"{self.profile.host} {self.profile.name}" + f" thread {thread}" * (self.threads > 1)

    @property
    def load(self) -> int:
        return sum(errand.threads for errand in self.errands.values())

    @property
    def profile(self) -> Introduction:
        return self.opening.result()

    def send(self, call: Sequence[Any], settle: Callable[[Reply], None], threads: int) -> Errand:
        packed, large = pack(*call)
        number = next(self._numbers)
        lacking = [parcel for key, parcel in large.items() if key not in self.holds]
        reply = self._link.start(self._run(number, packed, list(large), lacking))
        self.errands[number] = errand = Errand(self, number, reply, settle, list(large), threads)
        return errand

    def recall(self, errands: Sequence[Errand], *, stop: bool) -> Future[list[int]]:
        """Ask for the numbers of those that had not begun. They never will, and with `stop` the rest end."""
        for errand in errands:
            errand.was_recalled = True
        return self._link.start(self._out_of_band("recall", [errand.number for errand in errands], stop))

    def close(self) -> Future[Any]:
        """Ask for its processes to be killed now. They are anyway, soon after `release`."""
        return self._link.start(self._out_of_band("close_station"))

    def release(self) -> None:
        self.opening.cancel()
        for errand in self.errands.values():
            errand.reply.cancel()
        if self._lease is not None:
            self._lease.release()

    async def _open(self, memory_limit: int | None) -> Introduction:
        # The worker has an installation of its own, which ours must not be mixed into.
        path = tuple(p for p in map(os.fspath, sys.path) if not p.startswith((sys.prefix, sys.base_prefix)))
        self._lease = self._submit(self._key, "open_station", (str(Path.cwd()), path), memory_limit)
        profile: Introduction = await self._lease
        return profile

    async def _run(
        self, number: int, packed: bytes, needs: list[bytes], lacking: list[Parcel[Any]]
    ) -> Reply | None:
        parcels = [await self._uploads.get(parcel, self.address) for parcel in lacking]
        task = self._submit(f"adaptive-runtime-{uuid.uuid4().hex}", "run", number, packed, needs, *parcels)
        try:
            reply: Reply | None = await task
        finally:
            task.release()
        return reply

    def _submit(self, task: str, function: str, *arguments: Any) -> Any:
        # As bytes, since Dask takes any text that equals a task's key for that task's result.
        call = self._link.call_station, function, self._key.encode(), *arguments
        return self._link.client.submit(*call, key=task, workers=[self.address], allow_other_workers=False)

    async def _out_of_band(self, function: str, *arguments: Any) -> Any:
        """Call the station although every thread of its worker is busy."""
        call = asyncio.to_thread, self._link.call_station, function, self._key.encode(), *arguments
        return (await self._link.client.run(*call, workers=[self.address]))[self.address]


def _is_there(upload: "asyncio.Future[Any]") -> bool:
    return not upload.cancelled() and not upload.exception() and upload.result()[0].status == "finished"
