"""The default policy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.display import count
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._auto.outlook import declared_setups, remaining
from adaptive_runtime.policies.bandits._auto.plan import Plan, make_plan
from adaptive_runtime.policies.bandits._auto.prior import SHORT, Prior, prior_for
from adaptive_runtime.policies.bandits._auto.readings import read
from adaptive_runtime.policies.bandits._policy import Pick, eligible

_MAX_PLANS = 32
_USUAL_HORIZON = 200
# Blind runs are capped while they number less than this share of the work, each round so many times higher.
_BLIND_SHARE, _BLIND_GROWTH = 1 / 20, 3


@dataclass(frozen=True)
class Auto:
    """Run the variant with the lowest expected cost, unless a run of another is likely to pay for itself."""

    def choose(self, arms: Arms) -> int | Pick:
        return arms.cached(_Planner).choose(arms)

    def explain(self, arms: Arms) -> str:
        """Why the latest choice was made."""
        return arms.cached(_Planner).explain(arms)


class _Planner:
    """One problem's prior, and a plan for each set of eligible arms that has come up lately."""

    def __init__(self, arms: Arms) -> None:
        self._plans: dict[tuple[Sequence[int], bool], Plan] = {}
        self._eligible: Sequence[int] = ()
        self._may_probe = False
        self._plan: Plan | None = None
        self._trial: Pick | None = None
        self._prior: Prior | None = None
        self._prior_due = 0.0
        self._had_features = False
        self._ties = np.empty(0)

    def choose(self, arms: Arms) -> int | Pick:
        if arms.eligible is not self._eligible or arms.may_probe != self._may_probe:
            self._eligible, self._may_probe = arms.eligible, arms.may_probe
            self._plan = self._plans.get((arms.eligible, arms.may_probe))
        plan = self._plan
        if plan is None or not plan.holds(arms) or (plan.is_cut_short and not plan.trials):
            plan = self._plan = self._replan(arms)
            if plan is None:
                return self._cautious(self._opening(arms), arms)
        while plan.trials:
            pick, runs = plan.trials.popleft()
            if arms.tallies[pick.arm].runs + arms.in_flight.get(pick.arm, 0) == runs:
                self._trial = pick
                return pick
        self._trial = None
        return plan.leader

    def explain(self, arms: Arms) -> str:
        if self._prior is None or len(arms.eligible) == 1:
            return ""
        source = self._prior.source
        if self._plan is None:
            order = f"in the order suggested by {source}" if source else "in turn"
            return f"With no finished run to go by, the latest choice took the variants {order}."
        left = count(remaining(arms, self._prior), "replication")
        ahead = f"{left} {'assumed ' * (arms.remaining is None)}to go"
        if trial := self._trial:
            kind, name = "probe" if trial.probe else "trial", arms.variants[trial.arm].name
            why = f"a {kind} of {name}, which could yet prove cheaper with {ahead}"
        else:
            why = f"{arms.variants[self._plan.leader].name}, as no trial was likely to pay with {ahead}"
        return f"The latest choice was {why}." + f" It also drew on {source}." * bool(source)

    def _replan(self, arms: Arms) -> Plan | None:
        self._refresh_prior(arms)
        if not arms.received:
            return None
        readings = read(arms)
        if not np.isfinite(readings.error[eligible(arms)]).any():
            return None
        if len(self._plans) >= _MAX_PLANS:
            self._plans.clear()
        plan = make_plan(arms, self._refresh_prior(arms), readings, self._ties)
        self._plans[arms.eligible, arms.may_probe] = plan
        return plan

    def _refresh_prior(self, arms: Arms) -> Prior:
        """The problems of a sweep run side by side, so the others go on teaching this one."""
        evidence = arms.setting.evidence
        elsewhere = evidence.added - arms.received
        if self._prior is None:
            self._ties = 1e-6 * arms.rng.random(len(arms))
        elif elsewhere < self._prior_due and self._had_features >= bool(arms.features):
            return self._prior
        self._prior, self._had_features = prior_for(arms), bool(arms.features)
        self._prior_due = elsewhere + max(len(evidence) / 2, evidence.added / 2, 1)
        return self._prior

    def _opening(self, arms: Arms) -> int:
        """With no cost to compare or cap by, go by the prior, and spread out over variants and options."""
        prior, chosen = self._refresh_prior(arms), arms.chosen
        scores = prior.weights @ (prior.means + prior.variances / 2) + self._ties
        # In log cost: a run in flight counts as a doubling, and one that was stopped as far more.
        scores += 0.7 * chosen + 2 * arms.observed
        scores += 0.3 * prior.columns @ (chosen @ prior.columns) / (1 + chosen.sum())
        # No run has given a unit yet, so the longest set-up counts as a doubling too.
        if setups := arms.setting.cached(declared_setups):
            seconds = np.array(list(setups.values()))
            scores[list(setups)] += 0.7 * seconds / seconds.max()
        if prior.doubt is not None and (arms.remaining or 0) < SHORT * len(arms):
            scores += prior.doubt * (arms.rng.standard_normal(len(arms)) - prior.doubt / 2)
        candidates = eligible(arms)
        return int(candidates[scores[candidates].argmin()])

    def _cautious(self, arm: int, arms: Arms) -> int | Pick:
        """Cap a blind run if that is allowed, lest the work begin by waiting for the slowest variant."""
        first_cap, is_blind = (
            arms.setting.first_cap,
            len(arms.eligible) > 1 and not self._refresh_prior(arms).source,
        )
        if not (first_cap and is_blind and (arms.may_probe or arms.may_cap)):
            return arm
        if arms.rounds > round(_BLIND_SHARE * (arms.remaining or _USUAL_HORIZON)):
            return arm
        return Pick(
            arm, probe=not arms.may_cap, cap=first_cap * _BLIND_GROWTH ** min(arms.tallies[arm].runs, 20)
        )
