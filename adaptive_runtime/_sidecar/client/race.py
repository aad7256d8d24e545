"""A host's race whose turns come from a sidecar, or from a local allocator while that is out of reach."""

import contextlib
from collections.abc import Callable

from msgspec.structs import replace

from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._runtime.racing.outcome import Outcome
from adaptive_runtime._runtime.racing.race import Race, Turn
from adaptive_runtime._sidecar import answers, requests
from adaptive_runtime._sidecar.client.backlog import Backlog
from adaptive_runtime._sidecar.client.link import Link, UnreachableError
from adaptive_runtime._sidecar.client.messages import check, sendable
from adaptive_runtime._sidecar.refusal import RefusedError
from adaptive_runtime._types.problem import Features


class RemoteRace(Race):
    """The local race checks each report and keeps the clock. The sidecar hears of them at the next ask."""

    def __init__(
        self,
        engine: Engine,
        start: requests.StartRace,
        features: Features,
        seed: int,
        check_open: Callable[[], None],
        link: Link,
        backlog: Backlog,
    ) -> None:
        rules = Rules(start.allocator, start.cores, start.timeout)
        super().__init__(engine, start.problem, features, rules, seed, start.allowed, check_open)
        check(start)
        self._start, self._link, self._backlog = start, link, backlog
        self._latest: dict[str, requests.Report] = {}
        self._remote_id: str | None = None
        self._is_reported = False
        with contextlib.suppress(UnreachableError):
            self._route()

    def ask(self) -> Turn | None:
        if self.outcome is not None:
            return None
        try:
            progress = requests.Progress(reports=list(self._latest.values()))
            turn = self._link.post(f"{self._route()}/progress", progress, answers.Shares)
        except UnreachableError:
            return super().ask()
        except RefusedError as refusal:
            if refusal.status != 404:
                raise
            self._remote_id = None
            return super().ask()
        return None if turn.over else Turn(turn.shares, turn.seconds, turn.grants)

    def report(self, variant: str, seconds: float, progress: float | None = None) -> None:
        super().report(variant, seconds, progress)
        self._note(variant, seconds=float(seconds), progress=None if progress is None else float(progress))

    def fail(self, variant: str, seconds: float, error: str = "") -> None:
        super().fail(variant, seconds, error)
        self._note(variant, seconds=float(seconds), error=sendable(str(error)))

    def finish(self, winner: str | None = None, seconds: float | None = None) -> Outcome:
        outcome = super().finish(winner, seconds)
        self._report_end(outcome, interrupted=False)
        return outcome

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        super().__exit__(kind)
        if self.outcome is not None:
            self._report_end(self.outcome, interrupted=kind is not None)

    def _note(self, variant: str, **news: object) -> None:
        if self.outcome is None:
            earlier = self._latest.get(variant) or requests.Report(variant=variant, seconds=0)
            self._latest[variant] = replace(earlier, **news)

    def _route(self) -> str:
        """The race's path, after starting it there if the sidecar does not have it."""
        if self._remote_id is None:
            self._remote_id = self._link.post("races", self._start, answers.Shares).id
        return f"races/{self._remote_id}"

    def _report_end(self, outcome: Outcome, *, interrupted: bool) -> None:
        if self._is_reported:
            return
        self._is_reported = True
        end = requests.EndRace(
            reports=list(self._latest.values()),
            winner=outcome.winner,
            seconds=next((run.seconds for run in outcome.runs if run.status == "ok"), None),
            interrupted=interrupted,
        )
        self._backlog.add(lambda: self._send(end))
        self._backlog.send()

    def _send(self, end: requests.EndRace) -> None:
        try:
            self._link.post(f"{self._route()}/end", end, answers.Told)
        except RefusedError as refusal:
            if refusal.status != 404:
                raise
            self._remote_id = None
            self._link.post(f"{self._route()}/end", end, answers.Told)
