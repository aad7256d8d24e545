"""The sidecar's runtimes by name: opened when they are wanted, and closed again when they lie idle."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import anyio

from adaptive_runtime._history.folder import MANIFEST, runtime_folder
from adaptive_runtime._sidecar import limits, stored
from adaptive_runtime._sidecar.hosted import Hosted
from adaptive_runtime._sidecar.manifest import Manifest
from adaptive_runtime._sidecar.races import Races
from adaptive_runtime._sidecar.refusal import RefusedError, check_runtime_name
from adaptive_runtime._sidecar.requests import Setup, Work
from adaptive_runtime._sidecar.settings import Settings
from adaptive_runtime._telemetry.metrics.attaching import Registry
from adaptive_runtime._types.seeds import as_seed

IDLE_SECONDS = 600


@dataclass
class Tenant:
    runtime: Hosted
    races: Races
    used_at: float = field(default_factory=time.monotonic)


class Hub:
    """Only `load` ever waits, so each request has the hub to itself from then on."""

    def __init__(self, settings: Settings, registry: Registry) -> None:
        self.settings, self._registry = settings, registry
        self._tenants: dict[str, Tenant] = {}
        self._opening = anyio.Lock()
        # At least as many as are open, so that the runtimes need counting only near the limit.
        self._open_choices_at_most = 0

    def __len__(self) -> int:
        return len(self._tenants)

    def __contains__(self, name: str) -> bool:
        return name in self._tenants

    async def load(self, name: str) -> None:
        """Open the runtime if the history has it. A long history must not hold up the others."""
        if tenant := self._tenants.get(name):
            tenant.used_at = time.monotonic()
        elif (folder := self._folder(check_runtime_name(name))) and (folder / MANIFEST).exists():
            async with self._opening:
                if name not in self._tenants:
                    self._check_room_for_runtime()
                    manifest = stored.load(folder / MANIFEST, Manifest)
                    if manifest.name != name and self._folder(manifest.name) == folder:
                        raise RefusedError(
                            "name", f"The name clashes with {manifest.name!r}. Use another.", 409
                        )
                    self._tenants[name] = await anyio.to_thread.run_sync(self._open, manifest, folder)

    def find(self, name: str) -> Tenant:
        if name not in self._tenants:
            raise RefusedError("name", f"No runtime has the name {name!r}. Its first ask makes it.", 404)
        return self._tenants[name]

    def plan(self, name: str, setup: Setup) -> Manifest:
        """The runtime as this request would leave it. Nothing is changed yet."""
        if tenant := self._tenants.get(name):
            return tenant.runtime.manifest.amended(setup)
        if not setup.variants:
            raise RefusedError("variants", f"variants is missing. Send it, since runtime {name!r} is new.")
        self._check_room_for_runtime()
        seed = policy_seed = as_seed(self.settings.seed)
        if isinstance(setup, Work) and setup.seed is not None:
            policy_seed = int(setup.seed)
            if setup.replication is None:  # a host that counts for itself keeps its seeds to itself
                seed = policy_seed
        return Manifest(name=name, seed=seed, policy_seed=policy_seed, cost=setup.cost or "wall").amended(
            setup
        )

    def carry_out(self, name: str, manifest: Manifest) -> Tenant:
        if tenant := self._tenants.get(name):
            tenant.runtime.adopt(manifest)
            return tenant
        if folder := self._folder(name):
            stored.save(folder / MANIFEST, manifest, sync=True)
        return self._tenants.setdefault(name, self._open(manifest, folder))

    def check_room_for_choices(self, count: int, field: str) -> None:
        if self._open_choices_at_most + count > limits.OPEN_CHOICES:
            self._open_choices_at_most = sum(t.runtime.open_choices for t in self._tenants.values())
        if self._open_choices_at_most + count > limits.OPEN_CHOICES:
            message = f"{field}: {limits.OPEN_CHOICES:,} open choices are the limit. Tell some of them first."
            raise RefusedError(field, message, 429)
        self._open_choices_at_most += count

    def check_room_for_race(self) -> None:
        if self.open_races >= limits.OPEN_RACES:
            raise RefusedError(
                "race", f"{limits.OPEN_RACES:,} open races are the limit. End some first.", 429
            )

    @property
    def open_races(self) -> int:
        return sum(len(tenant.races) for tenant in self._tenants.values())

    def sweep(self) -> None:
        """Expire what was never heard of again, and free the files and memory of idle runtimes."""
        for name, tenant in list(self._tenants.items()):
            tenant.runtime.expire()
            tenant.races.expire()
            is_idle = time.monotonic() - tenant.used_at > IDLE_SECONDS
            if is_idle and self.settings.history and not tenant.runtime.open_choices and not tenant.races:
                self._tenants.pop(name).runtime.close()

    def close(self) -> None:
        while self._tenants:
            self._tenants.popitem()[1].runtime.close()

    def _folder(self, name: str) -> Path | None:
        return runtime_folder(self.settings.history, name) if self.settings.history else None

    def _open(self, manifest: Manifest, folder: Path | None) -> Tenant:
        runtime = Hosted(manifest, folder, self.settings, self._registry)
        return Tenant(runtime, Races(runtime, self.settings))

    def _check_room_for_runtime(self) -> None:
        if len(self._tenants) >= limits.RUNTIMES:
            message = f"name: {limits.RUNTIMES:,} runtimes in use are the limit. Use one of them."
            raise RefusedError("name", message, 429)
