"""Which workers a Dask cluster has. They come and go at any time."""

import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from adaptive_runtime._supervisor.dask.link import Link
from adaptive_runtime._supervisor.dask.post import Post, Uploads
from adaptive_runtime._supervisor.dask.speeds import Speeds
from adaptive_runtime._telemetry import log
from adaptive_runtime._types.errors import AdaptiveRuntimeError, warn

ROLL_CALL_INTERVAL = 0.5
PATIENCE = 5.0
WARN_IF_EMPTY_FOR = 30.0


class Crew:
    """Keeps a post on each worker.

    Args:
        on_news: Called, from any thread, when `update` has something to do.

    Attributes:
        ready: The posts that can take errands.
    """

    def __init__(self, link: Link, memory_limit: int | None, on_news: Callable[[Any], object]) -> None:
        self.ready: list[Post] = []
        self.speeds = Speeds()
        self._link, self._memory_limit, self._on_news = link, memory_limit, on_news
        self._uploads = Uploads(link)
        self._posts: dict[str, Post] = {}
        self._refused: dict[str, str] = {}
        self._demand: Any = None
        self._empty_since: float | None = time.monotonic()
        self._roll_call: Future[dict[str, int]] | None = link.start(self._call_the_roll())
        self._called = time.monotonic()
        if not link.client.asynchronous:
            wait([self._roll_call], PATIENCE)
            self.update()

    @property
    def threads(self) -> int:
        return sum(post.threads for post in self._posts.values())

    def update(self) -> list[Post]:
        """Take in workers that have joined, and give the posts of those that have left."""
        self._link.check()
        left: list[Post] = []
        if (answer := self._roll_call) is None:
            if time.monotonic() - self._called > ROLL_CALL_INTERVAL:
                self._roll_call, self._called = self._link.start(self._call_the_roll()), time.monotonic()
        elif answer.done():
            self._roll_call = None
            if not self._link.is_lost(answer):  # if the scheduler is gone for good, the link will say so
                left = self._muster(answer.result())
        if len(self.ready) < len(self._posts):
            for post in [p for p in self._posts.values() if p.number < 0 and p.opening.done()]:
                self._admit(post)
        return left

    def dismiss(self, post: Post) -> None:
        """Give a post up. If its worker is still there, it gets a new one."""
        if self._posts.get(post.address) is post:
            del self._posts[post.address]
            self.ready = [other for other in self.ready if other is not post]
            post.release()
            log.info("worker_left", address=post.address)

    def close(self) -> None:
        try:
            if self._link.client.status == "running" and not self._link.client.asynchronous:
                wait([post.close() for post in self.ready], PATIENCE)
        finally:
            if self._roll_call is not None:
                self._roll_call.cancel()
            for post in self._posts.values():
                post.release()
            self._posts, self.ready, self._demand = {}, [], None
            self._uploads.clear()

    async def _call_the_roll(self) -> dict[str, int]:
        threads: dict[str, int] = await self._link.client.nthreads()
        if threads:
            self._demand = None
        elif self._demand is None:  # an adaptive cluster starts its first worker only for a waiting task
            self._demand = self._link.client.submit(int, key=f"adaptive-runtime-demand-{uuid.uuid4().hex}")
        return threads

    def _muster(self, threads: dict[str, int]) -> list[Post]:
        if threads and threads.keys() <= self._refused.keys():
            raise AdaptiveRuntimeError(self._refused[next(iter(threads))])
        left = [post for address, post in self._posts.items() if address not in threads]
        for post in left:
            self.dismiss(post)
        for address in [one for one in threads if one not in self._posts and one not in self._refused]:
            post = self._posts[address] = Post(
                self._link, self._uploads, address, threads[address], self._memory_limit
            )
            post.opening.add_done_callback(self._on_news)
        if threads:
            self._empty_since = None
        elif self._empty_since is not None and time.monotonic() - self._empty_since > WARN_IF_EMPTY_FOR:
            self._empty_since = None
            warn("The Dask cluster has no workers. The work will begin when one joins.")
        elif left:
            self._empty_since = time.monotonic()
        return left

    def _admit(self, post: Post) -> None:
        if self._link.is_lost(post.opening):
            self.dismiss(post)
        elif error := post.opening.exception():
            self.dismiss(post)
            self._refused[post.address] = cause = (
                f"The Dask worker at {post.address} cannot take runs: {type(error).__name__}: {error}. "
                "Install the same release of Adaptive Runtime on every worker."
            )
            if self._posts:
                warn(cause)
        else:
            post.number = self.speeds.join(post.profile)
            self.ready.append(post)
            log.info("worker_joined", address=post.address, host=post.profile.host, threads=post.threads)
