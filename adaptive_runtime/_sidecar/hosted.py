"""A `Runtime` that serves requests, and whose variants and settings can change between them."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

from adaptive_runtime._core.core import Core
from adaptive_runtime._history.folder import MANIFEST
from adaptive_runtime._runtime.engine import Terms
from adaptive_runtime._runtime.racing.race import Race
from adaptive_runtime._runtime.runtime import Runtime
from adaptive_runtime._sidecar import stored
from adaptive_runtime._sidecar.answers import Chosen
from adaptive_runtime._sidecar.manifest import Manifest, names_of
from adaptive_runtime._sidecar.recovery import Recovery, with_ways_out
from adaptive_runtime._sidecar.refusal import RefusedError
from adaptive_runtime._sidecar.requests import Ask, Compare, Described, OwnChoice, StartRace, Tell
from adaptive_runtime._sidecar.seeding import SharedSeeding
from adaptive_runtime._sidecar.settings import Settings
from adaptive_runtime._telemetry.metrics.attaching import Registry, watch
from adaptive_runtime._types.choice import Choice
from adaptive_runtime._types.cost import MEASURED_COSTS, Cost
from adaptive_runtime._types.errors import AllVariantsFailedError, InputError
from adaptive_runtime._types.problem import as_features
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings

_FIELD_OF_COST = {"wall": "seconds", "processor": "processor_seconds", "memory": "peak_memory"}


class Promises(NamedTuple):
    """What the asking host will do about a cap. Another host's word never stands in for it."""

    probes: bool = False
    same_result: bool = False


class Hosted(Runtime):
    """One of a sidecar's runtimes. Only the event loop's thread uses it, once it is open."""

    _seeding: SharedSeeding

    def __init__(
        self, manifest: Manifest, folder: Path | None, settings: Settings, registry: Registry
    ) -> None:
        super().__init__(
            manifest.as_variants(),
            manifest.policy or settings.policy,
            folder,
            manifest.policy_seed,
            manifest.horizon or settings.horizon,
            cost=_as_cost(manifest.cost),
            selector=settings.selector,
            sync=settings.sync,
        )
        self.manifest, self.folder = manifest, folder
        self._settings, self._promises = settings, Promises()
        self._seeding = SharedSeeding(manifest.seed, folder, self._engine.owed)
        self._recovery = Recovery()
        self._choices_made = 0
        self._apply_quarantines(self._engine.core)
        self._engine.watchers.append(watch(self._engine, registry, manifest.name))

    @property
    def open_choices(self) -> int:
        return len(self._engine.open)

    def has_issued(self, some_id: str) -> bool:
        return self._engine.has_issued(some_id)

    def adopt(self, manifest: Manifest) -> None:
        if manifest is not self.manifest:
            self._remember(manifest)
            self._renew_core()

    def choose(self, request: Ask, allowed: Sequence[str] | None, count: int) -> list[Chosen]:
        if (promises := Promises(request.probes, request.same_result)) != self._promises:
            self._promises = promises
            self._renew_core()
        self._seeding.prepare(request, count, probes=request.probes)
        self._choices_made += count
        choices = []
        for _ in range(count):
            try:
                choice = self.ask(request.problem, request.features, allowed)
            except AllVariantsFailedError as error:
                choice = self._ask_again(request, allowed, error)
            options = self.manifest.variants[choice.variant].options
            choices.append(
                Chosen(
                    choice.id, choice.problem, choice.variant, options, choice.seed, choice.probe, choice.cap
                )
            )
        return choices

    def seed_for_a_host(self) -> int:
        return self._seeding.for_a_host()

    def begin(self, runs: Sequence[OwnChoice]) -> list[str]:
        engine = self._engine
        drafts = [
            engine.draft(
                run.problem,
                engine.variants[run.variant],
                run.seed,
                as_features(run.features),
                probe=run.probe,
                replication=run.replication,
                capped=run.capped,
            )
            for run in runs
        ]
        for draft in drafts:
            engine.core.impose(draft.problem, draft.variant)
        engine.begin(drafts)
        return [draft.id for draft in drafts]

    def check(self, told: Tell, place: str = "") -> None:
        """Refuse now whatever `record` would, so that a batch is taken whole or not at all."""
        try:
            self._draft_of(told.id)
        except InputError:
            message = f"{place}id is {told.id!r}, which this runtime never gave. Tell the id from its ask."
            raise RefusedError(f"{place}id", message, 404) from None
        field = _FIELD_OF_COST.get(self.manifest.cost, "cost")
        if told.status == "ok" and getattr(told, field) is None:
            message = (
                f"{place}{field} is missing. Send it, since this runtime's cost is {self.manifest.cost!r}."
            )
            raise RefusedError(place + field, message)

    def record(self, told: Tell) -> bool:
        if told.status != "ok" and (draft := self._draft_of(told.id)):
            self._recovery.note_failure(draft.problem)
        return self.tell(
            told.id,
            told.seconds,
            told.status,
            error=told.error,
            processor_seconds=told.processor_seconds,
            peak_memory=None if told.peak_memory is None else int(told.peak_memory),
            setup_seconds=told.setup_seconds,
            result=told.cost,
        )

    def compare(self, request: Compare) -> Standings:
        names_of(request.variants or ())
        known = self.manifest.variants
        wanted = [
            known.get(v, Described(name=v)) if isinstance(v, str) else v for v in request.variants or ()
        ]
        if not wanted or wanted == list(known.values()):
            return self.standings(request.problem)
        variants = [described.variant() for described in wanted]
        core = self._engine.core_for(variants, "auto", **self._terms())
        self._apply_quarantines(core)
        return core.standings(request.problem)

    def start_race(self, request: StartRace, *, seeded: bool = True) -> Race:
        """Begin a race. One that is only being restored has a seed already, and takes none."""
        self._seeding.prepare(request if seeded else StartRace(replication=0))
        return self.race(
            request.problem,
            request.features,
            request.allowed,
            allocator=request.allocator,
            cores=request.cores,
            timeout=request.timeout,
        )

    def ban(self, variant: str, problem: str, cause: str) -> None:
        cause = cause or "the host asked for it"
        self._remember(self.manifest.with_quarantine(problem, variant, cause))
        self.quarantine(variant, problem, cause)

    def unban(self, variant: str, problem: str | None) -> None:
        self._remember(self.manifest.without_quarantine(problem, variant))
        self.reinstate(variant, problem)

    def expire(self) -> None:
        self._engine.expire(time.time() - self._settings.expire_after)

    def _ask_again(
        self, request: Ask, allowed: Sequence[str] | None, error: AllVariantsFailedError
    ) -> Choice:
        """Every variant is out. Those that nobody banned get another chance, once the failures are past."""
        problem, core = request.problem, self._engine.core
        names = allowed or list(self.manifest.variants)
        banned = {variant for where, variant, _ in self.manifest.quarantines if where == problem}
        failed = [name for name in names if name not in banned and name not in core.left_out]
        if not (failed and self._recovery.is_due(problem)):
            raise with_ways_out(error, self.manifest.name, names[0], retries=bool(failed)) from None
        for name in failed:
            self.reinstate(name, problem)
        return self.ask(problem, request.features, allowed)

    def _remember(self, manifest: Manifest) -> None:
        if self.folder:
            stored.save(self.folder / MANIFEST, manifest, sync=True)
        self.manifest = manifest

    def _renew_core(self) -> None:
        """Nothing is lost with the old core, since what a policy knows is a function of the evidence."""
        policy = self.manifest.policy or self._settings.policy
        self._engine.configure(policy, self.manifest.as_variants(), **self._terms())
        self._apply_quarantines(self._engine.core)

    def _terms(self) -> Terms:
        return Terms(
            seed=self.seed + self._choices_made,  # or each new core would make the same draws again
            horizon=self.manifest.horizon or self._settings.horizon,
            probes=self._promises.probes,
            same_result=self._promises.same_result,
        )

    def _apply_quarantines(self, core: Core) -> None:
        names = {variant.name for variant in core.variants}
        for problem, variant, cause in self.manifest.quarantines:
            if variant in names:
                core.quarantine(problem, variant, cause)


def _as_cost(name: str) -> Cost:
    """A host's own measure arrives ready-made, in the place of the result that it would be taken from."""
    if name in MEASURED_COSTS:
        return cast("Cost", name)

    def as_told(_run: Run, cost: Any) -> float:
        return float(cost)

    as_told.__name__ = name.removesuffix("()")
    return as_told
