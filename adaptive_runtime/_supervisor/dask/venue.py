"""Races on a Dask cluster. Each runs whole on one worker, so that its entrants meet on equal terms."""

import functools
import pickle
from collections import deque

from adaptive_runtime._supervisor.dask.courier import Courier
from adaptive_runtime._supervisor.dask.errand import Reply
from adaptive_runtime._supervisor.dask.inbox import Inbox
from adaptive_runtime._supervisor.dask.post import Post
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._supervisor.racing.heat import Finish, Heat
from adaptive_runtime._supervisor.racing.track import run_heat


class DaskVenue:
    """A `Venue` whose heats wait for a worker with enough idle threads, and start again if it is lost."""

    def __init__(self, courier: Courier, inbox: Inbox) -> None:
        self._courier, self._inbox = courier, inbox
        self._waiting: deque[Heat] = deque()
        self._finished: list[Finish] = []

    @property
    def lanes(self) -> int:
        return max(1, self._courier.crew.threads)

    def submit(self, heat: Heat) -> None:
        if heat.objection is not None:
            _ = Parcel(heat.objection, "the validity check").packed
        self._waiting.append(heat)
        self._dispatch()

    def finishes(self, patience: float) -> list[Finish]:
        if not self._waiting:
            self._courier.recall_stalled()
        self._courier.attend(patience)
        self._dispatch()
        finished, self._finished = self._finished, []
        return finished

    def cancel(self) -> list[Finish]:
        self._courier.stop()
        finished = self._finished + [Finish(heat.id, interrupted=True) for heat in self._waiting]
        self._finished, self._waiting = [], deque()
        return finished

    def shares(self) -> dict[str, dict[str, float]]:
        return {}

    def _dispatch(self) -> None:
        while self._waiting:
            cores = int(self._waiting[0].contest.state.cores)
            free = [
                post
                for post in self._courier.crew.ready
                if not post.load or post.load + cores <= post.threads
            ]
            if not free:
                return
            post = max(free, key=lambda post: (-post.stalled, post.threads - post.load))
            heat = self._waiting.popleft()
            self._courier.send(post, (run_heat, heat), functools.partial(self._settle, post, heat), cores)

    def _settle(self, post: Post, heat: Heat, reply: Reply) -> None:
        if reply.value is None:
            self._waiting.appendleft(heat)
            return
        finish: Finish = pickle.loads(reply.value)
        label = post.label(reply.thread)
        laps = [
            lap._replace(ending=self._inbox.localise(post, lap.ending._replace(worker=label)))
            for lap in finish.laps
        ]
        self._finished.append(finish._replace(laps=tuple(laps)))
