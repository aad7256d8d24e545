"""What a client has yet to report, in bounded memory."""

import os
import re
import threading
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass

from adaptive_runtime._sidecar import answers, limits, requests
from adaptive_runtime._sidecar.client.link import Link, UnreachableError
from adaptive_runtime._sidecar.client.messages import fields_of, own_choice_of, tell_of
from adaptive_runtime._sidecar.refusal import RefusedError
from adaptive_runtime._telemetry.watcher import Watcher
from adaptive_runtime._types.display import count
from adaptive_runtime._types.errors import warn
from adaptive_runtime._types.run import Run

_BATCH = 200


@dataclass
class Untold:
    """A run that has ended, with the id by which the sidecar knows it, if it does.

    It gets that id before it is told, so sending it again after a lost answer counts once.
    """

    run: Run
    remote_id: str | None


Errand = Callable[[], object]


class Backlog:
    """Sends runs and other errands in order. When it is full the oldest go, whatever their times."""

    def __init__(self, link: Link, setup: requests.Setup, limit: int) -> None:
        self._dropped = 0
        self._link, self._setup, self._limit = link, setup, limit
        self._waiting: deque[Untold | Errand] = deque()
        self._lock, self._sending = threading.Lock(), threading.Lock()
        self._batch, self._pid = _BATCH, os.getpid()

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, item: Untold | Errand) -> None:
        self._disown_if_forked()
        with self._lock:
            self._waiting.append(item)
            self._trim()

    def send(self) -> None:
        """Return when all that was added before has been acknowledged, or the sidecar is out of reach."""
        self._disown_if_forked()
        if self._link.is_paused:
            return
        with self._sending:
            left = len(self._waiting)
            while left > 0 and not self._link.is_paused and (items := self._take()):
                left -= len(items)
                try:
                    self._deliver(items)
                finally:
                    left += len(items)
                    self._put_back(items)

    def flush(self) -> int:
        """Send without waiting for a pause to end. Returns how many items are left."""
        self._link.resume()
        self.send()
        return len(self)

    def close(self) -> None:
        try:
            lost = self.flush() + self._dropped
        finally:
            self._link.close()
        if lost:
            message = f"The sidecar at {self._link.url} never got {count(lost, 'report')} for its history."
            warn(message)

    def _disown_if_forked(self) -> None:
        """What the parent had yet to report is for the parent to report."""
        if self._pid != os.getpid():
            self._pid, self._dropped, self._waiting = os.getpid(), 0, deque()
            self._lock, self._sending = threading.Lock(), threading.Lock()

    def _take(self) -> list[Untold | Errand]:
        """One errand, or as many runs as go in a batch."""
        items: list[Untold | Errand] = []
        with self._lock:
            while self._waiting and len(items) < self._batch and isinstance(self._waiting[0], Untold):
                items.append(self._waiting.popleft())
            return items or ([self._waiting.popleft()] if self._waiting else [])

    def _put_back(self, items: list[Untold | Errand]) -> None:
        with self._lock:
            self._waiting.extendleft(reversed(items))
            self._trim()

    def _trim(self) -> None:
        while len(self._waiting) > self._limit:
            self._waiting.popleft()
            self._dropped += 1

    def _deliver(self, items: list[Untold | Errand]) -> None:
        """Send the items, and leave in the list those that are to be tried again."""
        runs = [item for item in items if isinstance(item, Untold)]
        try:
            if isinstance(items[0], Untold):
                self._tell(runs)
            else:
                items[0]()
            items.clear()
        except UnreachableError:
            pass
        except RefusedError as refusal:
            if refusal.status in (401, 403):
                self._link.pause(str(refusal))
            elif not self._mend(runs, refusal):
                self._give_up(items, refusal)

    def _tell(self, runs: list[Untold]) -> None:
        if strangers := [untold for untold in runs if untold.remote_id is None]:
            begin = requests.Begin(**fields_of(self._setup), runs=[own_choice_of(u.run) for u in strangers])
            for untold, remote_id in zip(
                strangers, self._link.post("begin", begin, answers.Begun).ids, strict=True
            ):
                untold.remote_id = remote_id
        tells = [tell_of(untold.remote_id or "", untold.run) for untold in runs]
        self._link.post("tell-batch", requests.Tells(runs=tells), answers.AllTold)

    def _mend(self, runs: list[Untold], refusal: RefusedError) -> bool:
        """Change what can be changed so that another try may work."""
        if refusal.status == 404 and refusal.field != "path" and runs:
            # A sidecar with no history has forgotten its choices, so the runs need new ids.
            place = re.match(r"runs\[(\d+)\]", refusal.field)
            forgotten = [u for u in ([runs[int(place[1])]] if place else runs) if u.remote_id is not None]
            for untold in forgotten:
                untold.remote_id = None
            return bool(forgotten)
        if len(runs) > 1:  # narrow it down, so that one bad run does not take the others with it
            self._batch = len(runs) // 2
            return True
        return False

    def _give_up(self, items: list[Untold | Errand], refusal: RefusedError) -> None:
        self._dropped += len(items)
        self._batch = _BATCH
        items.clear()
        warn(f"The sidecar refused a report. {refusal}")


class Reporter(Watcher):
    """Puts each run that ends here in the backlog. A race reports its own."""

    def __init__(self, backlog: Backlog) -> None:
        self.remote_ids: OrderedDict[str, None] = OrderedDict()
        self._backlog = backlog

    def chosen_remotely(self, run_id: str) -> None:
        self.remote_ids[run_id] = None
        if len(self.remote_ids) > limits.OPEN_CHOICES:
            self.remote_ids.popitem(last=False)

    def ended(self, run: Run) -> None:
        if not run.race:
            self._backlog.add(Untold(run, run.id if run.id in self.remote_ids else None))
