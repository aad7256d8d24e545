"""Errands on a Dask cluster: each is settled exactly once, whatever becomes of its worker."""

import contextlib
import queue
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from adaptive_runtime._supervisor.dask.crew import PATIENCE, Crew
from adaptive_runtime._supervisor.dask.errand import Reply
from adaptive_runtime._supervisor.dask.link import Link
from adaptive_runtime._supervisor.dask.post import Errand, Post
from adaptive_runtime._supervisor.drive import TICK

# If another thread is idle, an errand that has not begun is taken back after so many seconds: soon if it is
# known to be queued, and else only once it is worth a call to ask.
RECALL_QUEUED_AFTER, RECALL_AFTER = 0.2, 2.0

NOT_BEGUN = Reply(began=False)
LOST = Reply(began=True)


class Courier:
    """Other threads only leave news here. Errands are settled in the thread that calls `attend`."""

    def __init__(self, cluster: Any, memory_limit: int | None) -> None:
        self._news: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        with contextlib.ExitStack() as opened:
            self._link = opened.enter_context(contextlib.closing(Link(cluster)))
            self.crew = Crew(self._link, memory_limit, lambda _: self._news.put(lambda: None))
            opened.callback(self.crew.close)
            self.close = opened.pop_all().close

    def send(
        self, post: Post, call: Sequence[Any], settle: Callable[[Reply], None], threads: int = 1
    ) -> None:
        """Have `function(pool, should_stop, *arguments)` called on a worker, where `call` lists them."""
        errand = post.send(call, settle, threads)

        def on_reply(_: object) -> None:
            heard = time.time()
            self._news.put(lambda: self._hear(errand, heard))

        errand.reply.add_done_callback(on_reply)

    def attend(self, patience: float) -> None:
        """Deal with the news, after waiting at most `patience` seconds for some."""
        with contextlib.suppress(queue.Empty):
            self._news.get(timeout=patience)()
            while True:
                self._news.get_nowait()()
        for post in self.crew.update():
            self._lose(post)

    def recall_stalled(self) -> None:
        """Take back errands that wait behind a long one, or behind someone else's tasks."""
        if any(post.load < post.threads for post in self.crew.ready):
            for post in self.crew.ready:
                is_crowded = len(post.errands) > post.threads
                overdue = time.monotonic() - (RECALL_QUEUED_AFTER if is_crowded else RECALL_AFTER)
                if errands := [e for e in post.errands.values() if e.sent < overdue and not e.was_recalled]:
                    self._recall(post, errands, stop=False)

    def stop(self) -> None:
        """Settle every errand now. A worker that does not answer is given up, which also stops its runs."""
        busy = [post for post in self.crew.ready if post.errands]
        for post in busy:
            self._recall(post, list(post.errands.values()), stop=True)
        deadline = time.monotonic() + PATIENCE
        with contextlib.suppress(Exception):  # the scheduler may be what has gone
            while any(post.errands for post in busy) and time.monotonic() < deadline:
                self.attend(TICK)
        for post in busy:
            if post.errands:
                self._lose(post)

    def _hear(self, errand: Errand, heard: float) -> None:
        post = errand.post
        if post.errands.pop(errand.number, None) is None:
            return
        if self._link.is_lost(errand.reply):
            errand.settle(LOST)
        elif error := errand.reply.exception():
            errand.settle(LOST)
            raise error
        elif (reply := errand.reply.result()) is None:
            errand.settle(NOT_BEGUN)
            self._lose(post)
        else:
            (post.holds.update if reply.began else post.holds.difference_update)(errand.large)
            if reply.clock:
                post.clock_offset = min(post.clock_offset, heard - reply.clock)
            errand.settle(reply)

    def _recall(self, post: Post, errands: Sequence[Errand], *, stop: bool) -> None:
        def take_back(answer: Future[list[int]]) -> None:
            for number in () if answer.cancelled() or answer.exception() else answer.result():
                if errand := post.errands.pop(number, None):
                    errand.reply.cancel()
                    post.stalled = time.monotonic()
                    errand.settle(NOT_BEGUN)

        asked = post.recall(errands, stop=stop)
        asked.add_done_callback(lambda answer: self._news.put(lambda: take_back(answer)))

    def _lose(self, post: Post) -> None:
        self.crew.dismiss(post)
        while post.errands:
            post.errands.popitem()[1].settle(LOST)
