"""`RemoteRuntime`: ask a sidecar, and carry on without it."""

import contextlib
import dataclasses
import os
import time
import weakref
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from adaptive_runtime._runtime.runtime import Runtime, described, name_of
from adaptive_runtime._runtime.seeding import Seeding
from adaptive_runtime._sidecar import answers, limits, requests
from adaptive_runtime._sidecar.client.backlog import Backlog, Reporter
from adaptive_runtime._sidecar.client.leaders import Leaders
from adaptive_runtime._sidecar.client.link import Link, UnreachableError
from adaptive_runtime._sidecar.client.messages import (
    allocator_of,
    as_text,
    check,
    fields_of,
    sendable,
    tell_of,
)
from adaptive_runtime._sidecar.refusal import RefusedError
from adaptive_runtime._types import checks
from adaptive_runtime._types.choice import Choice
from adaptive_runtime._types.cost import Cost, with_cost
from adaptive_runtime._types.errors import AllVariantsFailedError
from adaptive_runtime._types.problem import DEFAULT_PROBLEM, Problem
from adaptive_runtime._types.run import Measured, Run
from adaptive_runtime._types.seeds import MAX_REPLICATIONS
from adaptive_runtime._types.standing import Standings
from adaptive_runtime._types.variant import Variants

if TYPE_CHECKING:
    from adaptive_runtime._runtime.racing.race import Race
    from adaptive_runtime.policies.allocators._catalogue import AllocatorLike

DEFAULT_URL = "http://127.0.0.1:8750"


class RemoteRuntime(Runtime):
    """A `Runtime` whose decisions and history are a sidecar's, shared with its other clients.

    While the sidecar is out of reach, `ask` gives the last best variant and `tell` keeps its runs for later.
    The seeds are those of a `Runtime` either way. The arguments not listed here are `Runtime`'s.

    Args:
        policy: A name with any parameters, as text or a table. By default, the one that the runtime has.
        seed: By default one from the sidecar, which follows from its `--seed` and is no other client's.
        url: "http://HOST:PORT" or "unix:PATH". By default ADAPTIVE_RUNTIME_URL, or else 127.0.0.1:8750.
        name: Which of the sidecar's runtimes to use.
        token: The sidecar's bearer token. By default ADAPTIVE_RUNTIME_TOKEN.
        timeout: The seconds to wait for an answer.
        buffer: How many runs to keep for later. Past that, the oldest are dropped.
    """

    _wants_seed = False

    def __init__(
        self,
        variants: Variants,
        policy: str | Mapping[str, object] | None = None,
        *,
        url: str | None = None,
        name: str = "default",
        token: str | None = None,
        seed: int | None = None,
        horizon: int | None = None,
        probes: bool = False,
        same_result: bool = False,
        cost: Cost = "wall",
        common_seeds: bool = False,
        timeout: float = 2.0,
        buffer: int = 100_000,
    ) -> None:
        # The local engine mirrors this client's runs. It checks arguments, counts seeds and sees failures.
        super().__init__(variants, seed=seed, horizon=horizon, cost=cost, common_seeds=common_seeds)
        self._same_result, self._probes = bool(same_result), bool(probes)
        self._setup = requests.Setup(
            variants=[requests.Described.of(variant) for variant in self._engine.variants.values()],
            policy=None if policy is None else as_text("policy", policy),
            horizon=None if horizon is None else min(int(horizon), MAX_REPLICATIONS),
            cost=self._cost_name,
        )
        self._work: dict[str, Any] = fields_of(self._setup) | {
            "seed": requests.sendable_seed(self.seed),
            "common_seeds": bool(common_seeds),
        }
        check(requests.Work(**self._work))
        self._link = Link(
            url or os.environ.get("ADAPTIVE_RUNTIME_URL") or DEFAULT_URL,
            name,
            token or os.environ.get("ADAPTIVE_RUNTIME_TOKEN"),
            checks.positive("timeout", timeout),
        )
        self._backlog = Backlog(self._link, self._setup, checks.whole_number("buffer", buffer))
        self._reporter, self._leaders = Reporter(self._backlog), Leaders()
        self._engine.watchers.append(self._reporter)
        self._finish = weakref.finalize(self, self._backlog.close)  # for a host that exits without closing
        self._wants_seed = seed is None

    @property
    def seed(self) -> int:
        self._settle_seed()
        return self._seed

    @seed.setter
    def seed(self, seed: int) -> None:
        self._seed = seed

    def ask(
        self,
        problem: str | Problem = DEFAULT_PROBLEM,
        features: Mapping[str, Any] | None = None,
        allowed: Iterable[str] | None = None,
    ) -> Choice:
        work = self._describe(problem, features, allowed)
        if self._backlog:
            self._backlog.send()
        try:
            choice = self._ask_sidecar(work)
        except UnreachableError:
            check(requests.Work(problem=work["problem"], features=work["features"]))
            return self._ask_alone(work["problem"], work["features"], work["allowed"])
        if not self._leaders.has_heard:
            self._fetch_standings(choice.problem)
        return choice

    def race(
        self,
        problem: str | Problem = DEFAULT_PROBLEM,
        features: Mapping[str, Any] | None = None,
        allowed: Iterable[str] | None = None,
        *,
        allocator: "AllocatorLike" = "auto",
        cores: int = 1,
        timeout: float | None = None,
    ) -> "Race":
        from adaptive_runtime._core.racing.rules import Rules
        from adaptive_runtime._sidecar.client.race import RemoteRace

        rules, sent = Rules(allocator, cores, timeout), allocator_of(allocator)
        work = self._describe(problem, features, allowed)
        with self._engine.lock:
            index, seed = self._seeding.replication(work["problem"])
        start = requests.StartRace(
            **work, replication=index, allocator=sent, cores=rules.cores, timeout=rules.timeout
        )
        return RemoteRace(
            self._engine, start, work["features"], seed, self._check_open, self._link, self._backlog
        )

    def standings(self, problem: str | Problem = DEFAULT_PROBLEM) -> Standings:
        """How the variants compare, by all clients' runs. While the sidecar is down, by this one's."""
        own = super().standings(problem)
        self._backlog.send()
        return self._fetch_standings(own.problem) or own

    def quarantine(self, variant: str, problem: str | Problem = DEFAULT_PROBLEM, cause: str = "") -> None:
        super().quarantine(variant, problem, cause)
        name, cause = name_of(problem), sendable(cause, limits.NAME_LENGTH)
        self._request(
            "quarantine",
            requests.Quarantine(**fields_of(self._setup), variant=variant, problem=name, cause=cause),
        )

    def reinstate(self, variant: str, problem: str | Problem | None = None) -> None:
        super().reinstate(variant, problem)
        name = None if problem is None else name_of(problem)
        self._request(
            "reinstate", requests.Reinstate(**fields_of(self._setup), variant=variant, problem=name)
        )

    def flush(self) -> int:
        """Try now to report what was kept for later. Returns how many reports are still waiting."""
        return self._backlog.flush()

    def close(self) -> None:
        """Report what is left, and warn of any runs that the sidecar will never hear of."""
        super().close()
        self._finish()

    def _settle_seed(self) -> None:
        """Ask once, before the first seed is handed out. In an outage the random one stays for good."""
        if not self._wants_seed:
            return
        with self._engine.lock:
            if self._wants_seed:  # unless another thread came first
                with contextlib.suppress(UnreachableError):
                    self._work["seed"] = self._link.post("seed", self._setup, answers.Seeded).seed
                    self._seed = int(self._work["seed"])
                    self._seeding = Seeding(self._seed, common=self._work["common_seeds"])
                self._wants_seed = False

    def _describe(
        self, problem: str | Problem, features: Mapping[str, Any] | None, allowed: Iterable[str] | None
    ) -> dict[str, Any]:
        self._check_open()
        name, known = described(problem, features)
        if allowed is not None:
            names = allowed if isinstance(allowed, Iterable) and not isinstance(allowed, str) else [allowed]
            allowed = [str(self._known(name)) for name in names]
        self._settle_seed()
        return self._work | {"problem": name, "features": known, "allowed": allowed}

    def _ask_sidecar(self, work: dict[str, Any]) -> Choice:
        engine, problem, chosen = self._engine, work["problem"], None
        with engine.lock:
            index, _ = self._seeding.replication(problem)
        try:
            request = requests.Ask(
                **work, replication=index, probes=self._probes, same_result=self._same_result
            )
            chosen = self._link.post("ask", request, answers.Chosen)
        except RefusedError as refusal:
            if (refusal.status, refusal.field) == (409, "variants"):
                raise AllVariantsFailedError(str(refusal)) from None
            raise
        finally:
            if chosen is None or chosen.probe:
                with engine.lock:
                    self._seeding.redo(problem, index)
        return self._mirror(chosen, work["features"], None if chosen.probe else index)

    def _mirror(self, chosen: answers.Chosen, features: Mapping[str, float], index: int | None) -> Choice:
        engine, problem, variant = self._engine, chosen.problem, self._engine.variants[chosen.variant]
        with engine.lock:
            capped = chosen.cap is not None
            draft = engine.draft(problem, variant, chosen.seed, features, chosen.probe, index, capped)
            engine.core.impose(problem, variant.name)
            engine.begin([dataclasses.replace(draft, id=chosen.id)])
            self._reporter.chosen_remotely(chosen.id)
        options = dict(variant.options)
        return Choice(chosen.id, problem, variant.name, options, chosen.seed, chosen.probe, chosen.cap)

    def _ask_alone(self, problem: str, features: Mapping[str, float], allowed: list[str] | None) -> Choice:
        """The last best variant that still works. If the sidecar never named one, learn here."""
        with self._engine.lock:
            usable = set(self._engine.variants if allowed is None else allowed)
            best = self._leaders.best(problem, usable.difference(self._engine.core.quarantined(problem)))
            return super().ask(problem, features, [best] if best else allowed)

    def _end(
        self, choice: Choice | str, measured: Measured, result: Any = None, strict: bool = False
    ) -> bool:
        run_id = choice.id if isinstance(choice, Choice) else choice
        with self._engine.lock:
            self._check_open()
            is_text = isinstance(run_id, str)
            draft = self._engine.open.get(run_id) if is_text else None
            if draft or not is_text or self._engine.has_issued(run_id):
                if not super()._end(choice, measured, result, strict=strict):
                    return False
            elif run_id in self._reporter.remote_ids:
                return False
            is_due = draft and self._leaders.count_run(draft.problem)
        if draft is None:
            return self._tell_for_another(run_id, measured, result)
        self._backlog.send()
        if is_due:
            self._fetch_standings(draft.problem)
        return True

    def _tell_for_another(self, run_id: str, measured: Measured, result: Any) -> bool:
        """The choice was given to another client, or to an earlier process."""
        run = measured.complete(Run(DEFAULT_PROBLEM, "", None, 0.0), time.time())
        told = tell_of(run_id, with_cost(run, result, self._cost))
        try:
            return self._link.post("tell", told, answers.Told).counted
        except UnreachableError:
            self._backlog.add(lambda: self._link.post("tell", told, answers.Told))
            return True

    def _request(self, route: str, request: requests.Message) -> None:
        self._backlog.add(lambda: self._link.post(route, request, answers.Done))
        self._backlog.send()

    def _fetch_standings(self, problem: str) -> Standings | None:
        request = requests.Compare(problem=problem, variants=self._setup.variants)
        try:
            standings = self._link.post("standings", request, Standings)
        except UnreachableError:
            return None
        except RefusedError as refusal:
            if refusal.field != "name":
                raise
            return None
        with self._engine.lock:
            self._leaders.note(standings)
        return standings
