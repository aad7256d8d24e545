"""What a sidecar must remember of a runtime, besides its runs, to carry on after a restart."""

from collections import Counter
from collections.abc import Sequence
from typing import Self

from msgspec import field
from msgspec.structs import replace

from adaptive_runtime._core.core import Core
from adaptive_runtime._sidecar import limits
from adaptive_runtime._sidecar.refusal import RefusedError, blaming
from adaptive_runtime._sidecar.requests import Described, Setup
from adaptive_runtime._sidecar.stored import Stored
from adaptive_runtime._types.variant import Variant


class Manifest(Stored, frozen=True, kw_only=True):
    """A runtime's settings.

    Attributes:
        seed: For the replications that the sidecar counts.
        variants: All that any client has named, so that clients with different lists can share it.
        quarantines: Those that hosts asked for, as (problem, variant, cause).
    """

    name: str
    seed: int
    policy_seed: int
    cost: str = "wall"
    policy: str | None = None
    horizon: int | None = None
    variants: dict[str, Described] = field(default_factory=dict)
    quarantines: tuple[tuple[str, str, str], ...] = ()

    def as_variants(self) -> list[Variant]:
        return [described.variant() for described in self.variants.values()]

    def amended(self, setup: Setup) -> Self:
        """With a request's settings, once they are known to work. If nothing changes it is `self`."""
        if setup.cost not in (None, self.cost):
            message = f"cost is {setup.cost!r}, but this runtime's is {self.cost!r}. Use another runtime."
            raise RefusedError("cost", message, 409)
        news = self._news(setup.variants or ())
        policy, horizon = setup.policy or self.policy, setup.horizon or self.horizon
        if not news and policy == self.policy and horizon == self.horizon:
            return self
        amended = replace(self, variants=self.variants | news, policy=policy, horizon=horizon)
        if len(amended.variants) > limits.VARIANTS:
            message = f"variants: a runtime can know {limits.VARIANTS:,} at most. Use another runtime."
            raise RefusedError("variants", message)
        if policy:
            with blaming("policy"):
                Core(amended.as_variants(), policy, horizon=horizon)
        return amended

    def with_quarantine(self, problem: str, variant: str, cause: str) -> Self:
        others = self.without_quarantine(problem, variant).quarantines
        if len(others) >= limits.QUARANTINES:
            message = f"variant: {limits.QUARANTINES:,} quarantines are the limit. Reinstate some."
            raise RefusedError("variant", message, 429)
        return replace(self, quarantines=(*others, (problem, variant, cause)))

    def without_quarantine(self, problem: str | None, variant: str) -> Self:
        kept = (entry for entry in self.quarantines if entry[1] != variant or problem not in (None, entry[0]))
        return replace(self, quarantines=tuple(kept))

    def _news(self, variants: Sequence[str | Described]) -> dict[str, Described]:
        """The variants that are new or changed. A bare name changes nothing that is known of it."""
        news = {}
        for variant in variants:
            if isinstance(variant, str):
                if variant not in self.variants:
                    news[variant] = Described(name=variant)
            elif variant != self.variants.get(variant.name):
                news[variant.name] = variant
        return news


def names_of(variants: Sequence[str | Described]) -> list[str]:
    names = [variant if isinstance(variant, str) else variant.name for variant in variants]
    if len(set(names)) < len(names):
        name, count = Counter(names).most_common(1)[0]
        raise RefusedError("variants", f"variants: {count} are called {name!r}. Give each a name of its own.")
    return names
