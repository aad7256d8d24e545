"""What a replay of policies found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._core.intervals import student
from adaptive_runtime._types.display import Displayed, Rows, count
from adaptive_runtime._types.errors import unknown
from adaptive_runtime.policies._arrays import FloatArray


@dataclass(frozen=True)
class PolicyReplay:
    """How one policy did.

    Attributes:
        overhead: All the time spent over what the best variant needs, less 1. Over several problems it
            comes from the geometric mean of those ratios.
        low: The lower end of a 95% interval, from the differences between repeats. One repeat gives none.
        by_problem: The overhead on each problem.
    """

    policy: str
    overhead: float
    low: float | None
    high: float | None
    by_problem: Mapping[str, float]


def summarise(policy: str, problems: Sequence[str], ratios: FloatArray) -> PolicyReplay:
    """`ratios` has a row for each problem and a column for each repeat."""
    means = np.maximum(ratios.mean(axis=1), 1e-9)
    centre, repeats = float(np.exp(np.log(means).mean())), ratios.shape[1]
    low = high = None
    if repeats > 1:
        # The delta method, with Satterthwaite's degrees of freedom.
        parts = ratios.var(axis=1, ddof=1) / means**2 / repeats
        freedom = (repeats - 1) * max(parts.sum() ** 2 / (parts @ parts + 1e-300), 1)
        reach = float(np.exp(student(freedom) * np.sqrt(parts.sum()) / len(means)))
        low, high = centre / reach - 1, centre * reach - 1
    return PolicyReplay(policy, centre - 1, low, high, dict(zip(problems, (means - 1).tolist(), strict=True)))


@dataclass(frozen=True, repr=False)
class Replay(Displayed):
    """Policies side by side, the lowest overhead first. Index it by a policy's name.

    Attributes:
        best_variants: For each problem, the variant against which overhead is measured.
        notes: What was left out.
    """

    policies: tuple[PolicyReplay, ...]
    replications: int
    repeats: int
    workers: int
    best_variants: Mapping[str, str]
    notes: Sequence[str] = ()

    def __getitem__(self, policy: str) -> PolicyReplay:
        by_name = {result.policy: result for result in self.policies}
        if policy not in by_name:
            raise unknown("policy", policy, by_name)
        return by_name[policy]

    def _blocks(self) -> Sequence[str | Rows]:
        rows = [
            [r.policy, f"{r.overhead:.1%}", "-" if r.low is None else f"{r.low:.1%} to {r.high:.1%}"]
            for r in self.policies
        ]
        return [
            f"{count(self.replications, 'replication')} of {count(len(self.best_variants), 'problem')} "
            f"on {count(self.workers, 'virtual worker')}, {count(self.repeats, 'repeat')}.",
            Rows(["policy", "overhead", "95% interval"], rows),
            "Overhead is the time spent beyond what the best variant alone would need.",
            *self.notes,
        ]
