"""The races that hosts are running on one runtime. Each is kept in a file until it ends."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec import field
from msgspec.structs import replace

from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._runtime.racing.race import Race
from adaptive_runtime._sidecar import limits, stored
from adaptive_runtime._sidecar.answers import Shares
from adaptive_runtime._sidecar.hosted import Hosted
from adaptive_runtime._sidecar.refusal import RefusedError, blaming
from adaptive_runtime._sidecar.requests import EndRace, Report, StartRace
from adaptive_runtime._sidecar.settings import Settings
from adaptive_runtime._telemetry import log
from adaptive_runtime._types.errors import AdaptiveRuntimeError, unknown


class SavedRace(stored.Stored, frozen=True, kw_only=True):
    """Reports are totals, so the latest from each variant is enough to carry on from."""

    start: StartRace
    seed: int
    reports: dict[str, Report] = field(default_factory=dict)


@dataclass
class _Open:
    race: Race
    saved: SavedRace
    heard_at: float


def entered(request: StartRace, names: Sequence[str]) -> StartRace:
    """The request with exactly its entrants in `allowed`, once its rules are known to work."""
    with blaming("allocator"):
        Rules(request.allocator).check(names if request.allowed is None else [*names, *request.allowed])
    entrants = list(dict.fromkeys(request.allowed or names))
    if isinstance(shares := request.allocator, dict):
        entrants = [name for name in entrants if shares.get(name)]
    if not entrants:
        raise RefusedError("allocator", "allocator gives no share to any allowed variant. Give one a share.")
    if len(entrants) > limits.RACERS:
        message = f"variants: a race takes {limits.RACERS} at most. Name fewer, or narrow them with allowed."
        raise RefusedError("variants", message)
    return replace(request, variants=None, allowed=entrants)


class Races:
    def __init__(self, runtime: Hosted, settings: Settings) -> None:
        self._runtime, self._settings = runtime, settings
        self._folder = runtime.folder / "races" if runtime.folder else None
        self._open: dict[str, _Open] = {}
        self._ended = {path.stem for path in self._folder.glob("*.ended")} if self._folder else set()
        for path in self._folder.glob("[!.]*.json") if self._folder else ():
            try:
                self._restore(path)
            except AdaptiveRuntimeError as error:
                log.warning("race_not_restored", error=str(error))

    def __len__(self) -> int:
        return len(self._open)

    def start(self, request: StartRace) -> Shares:
        race = self._runtime.start_race(request)
        saved = SavedRace(start=request, seed=race.seed)
        self._save(race.id, saved)
        self._open[race.id] = _Open(race, saved, time.time())
        return self.shares(race.id)

    def shares(self, race_id: str) -> Shares:
        race = self._find(race_id).race
        if (turn := race.ask()) is None:
            return Shares(race.id, race.seed, True, {}, 0.0, {})
        return Shares(race.id, race.seed, False, dict(turn.shares), float(turn.seconds), dict(turn.grants))

    def progress(self, race_id: str, reports: Sequence[Report]) -> Shares:
        entry = self._find(race_id)
        saved = _with_reports(entry.saved, reports)
        self._save(race_id, saved)
        entry.saved, entry.heard_at = saved, time.time()
        _pass_on(reports, entry.race)
        return self.shares(race_id)

    def end(self, race_id: str, request: EndRace) -> bool:
        if race_id not in self._open and (self._runtime.has_issued(race_id) or race_id in self._ended):
            return False
        entry = self._find(race_id)
        saved = _with_reports(entry.saved, request.reports)
        seconds = _winning_time(saved, request)
        entry.saved = saved
        _pass_on(request.reports, entry.race)
        if request.interrupted:
            entry.race.__exit__(InterruptedError)
        else:
            entry.race.finish(request.winner, seconds)
        self._forget(entry.race.id)
        return True

    def expire(self) -> None:
        oldest = time.time() - self._settings.expire_after
        for race_id in [race_id for race_id, entry in self._open.items() if entry.heard_at < oldest]:
            self.end(race_id, EndRace(interrupted=True))

    def _find(self, race_id: str) -> _Open:
        if race_id not in self._open:
            raise RefusedError("race", f"No race {race_id[:100]!r} is under way. Start one first.", 404)
        return self._open[race_id]

    def _save(self, race_id: str, saved: SavedRace) -> None:
        if self._folder:
            stored.save(self._folder / f"{race_id}.json", saved, sync=self._settings.sync)

    def _forget(self, race_id: str) -> None:
        del self._open[race_id]
        if self._folder:
            path = self._folder / f"{race_id}.json"
            with contextlib.suppress(OSError):
                if self._runtime.has_issued(race_id):
                    path.unlink()
                else:  # the sidecar that began it wrote no runs, so nothing else shows that the id is real
                    self._ended.add(race_id)
                    path.replace(path.with_suffix(".ended"))

    def _restore(self, path: Path) -> None:
        saved = stored.load(path, SavedRace)
        race = self._runtime.start_race(saved.start, seeded=False)
        race.id, race.seed = path.stem, saved.seed
        _pass_on(list(saved.reports.values()), race)
        self._open[race.id] = _Open(race, saved, time.time())


def _with_reports(saved: SavedRace, reports: Sequence[Report]) -> SavedRace:
    """Check all the reports before the race hears any."""
    latest = dict(saved.reports)
    for index, report in enumerate(reports):
        place = f"reports[{index}]."
        _check_total(saved, latest, report.variant, report.seconds, f"{place}variant", f"{place}seconds")
        has_failed = report.variant in latest and latest[report.variant].error is not None
        latest[report.variant] = replace(report, error=latest[report.variant].error) if has_failed else report
    return replace(saved, reports=latest)


def _winning_time(saved: SavedRace, request: EndRace) -> float | None:
    if (winner := request.winner) is None:
        return None
    last = saved.reports.get(winner)
    if request.interrupted or (last and last.error is not None):
        raise RefusedError("winner", f"winner: {winner!r} failed or was interrupted. Name no winner.")
    seconds = last.seconds if last and request.seconds is None else request.seconds
    _check_total(saved, saved.reports, winner, seconds or 0.0, "winner", "seconds")
    if seconds is None:
        raise RefusedError("seconds", "seconds is missing. Send all the time that the winner had.")
    return seconds


def _check_total(
    saved: SavedRace, latest: dict[str, Report], variant: str, seconds: float, *fields: str
) -> None:
    variant_field, seconds_field = fields
    if variant not in (entrants := saved.start.allowed or ()):
        with blaming(variant_field):
            raise unknown("variant", variant, entrants)
    if variant in latest and seconds < latest[variant].seconds:
        raise RefusedError(
            seconds_field,
            f"{seconds_field} is {seconds}, but {variant!r} had already had {latest[variant].seconds}. "
            "Report its total in this race, not its last turn's.",
        )


def _pass_on(reports: Sequence[Report], race: Race) -> None:
    for report in reports:
        if report.error is None:
            race.report(report.variant, report.seconds, report.progress)
        else:
            race.fail(report.variant, report.seconds, report.error)
