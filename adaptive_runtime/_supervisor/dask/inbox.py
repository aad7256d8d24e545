"""Endings from a cluster, put in the terms of one machine and one clock."""

import time
from dataclasses import dataclass, field

from adaptive_runtime._supervisor.dask.post import Post
from adaptive_runtime._supervisor.dask.speeds import Speeds
from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.local.pool import unseal

# A policy may never return to a variant whose only run was on a slow worker. So a new worker's first few
# endings wait, briefly, for a kind of run that it has in common with another.
RUNS_TO_COMPARE = 4
LONGEST_WAIT = 2.0


@dataclass
class _Held:
    until: float
    endings: list[Ending] = field(default_factory=list)


class Inbox:
    """Holds the endings that the supervisor has not had yet."""

    def __init__(self, speeds: Speeds, machine: str) -> None:
        self._speeds, self._machine = speeds, machine
        self._held: dict[Post, _Held] = {}

    def __len__(self) -> int:
        return sum(len(held.endings) for held in self._held.values())

    def __contains__(self, post: Post) -> bool:
        return post in self._held

    @property
    def has_due(self) -> bool:
        return any(map(self._is_due, self._held))

    def add(self, post: Post, job: Job, ending: Ending) -> None:
        if (held := self._held.get(post)) is None:
            held = self._held[post] = _Held(time.monotonic() + LONGEST_WAIT)
        held.endings.append(ending)
        post.runs += 1
        if ending.status == "ok":
            self._speeds.observe(
                post.number, (job.variant.key, job.problem.key, ending.first_call), ending.seconds
            )
        if ending.status != "ok" or post.runs > RUNS_TO_COMPARE * post.threads:
            held.until = 0.0

    def give_up_on_idle(self) -> None:
        """Nothing more will be learnt of a worker that has nothing to do."""
        for post, held in self._held.items():
            if not post.errands:
                held.until = 0.0

    def release(self) -> list[Ending]:
        due = list(filter(self._is_due, self._held))
        return [self.localise(post, ending) for post in due for ending in self._held.pop(post).endings]

    def slowness(self, post: Post) -> float:
        return self._speeds.slowness(post.number)

    def localise(self, post: Post, ending: Ending) -> Ending:
        return unseal(ending)._replace(
            began=ending.began and ending.began + post.clock_offset,
            machine=self._machine,
            host=post.profile.host,
            slowness=self.slowness(post),
        )

    def _is_due(self, post: Post) -> bool:
        return time.monotonic() > self._held[post].until or self._speeds.is_known(post.number)
