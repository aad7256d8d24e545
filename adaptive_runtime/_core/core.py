"""The decision core, which the runtime, the supervisor, the sidecar and replay all drive."""

import math
import numbers
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from adaptive_runtime._core.quarantine import Quarantine
from adaptive_runtime._core.standings import standings_of
from adaptive_runtime._types.errors import AllVariantsFailedError, InputError, unknown
from adaptive_runtime._types.evidence import MAX_PROBLEMS, Evidence
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime._types.standing import Standings
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.bandits._arms import Arms, Setting
from adaptive_runtime.policies.bandits._catalogue import PolicyLike, as_policy
from adaptive_runtime.policies.bandits._policy import Pick

_MAX_CACHED_PROBLEMS = 1_024
_MAX_CACHED_ARMS = 400_000


@dataclass(frozen=True, slots=True)
class Decision:
    """Which variant to run next, and under what limits.

    Attributes:
        cap: Seconds after which to stop the run. A replication that is stopped has to be done again.
        setup_cap: Seconds after which to stop a capped run's set-up.
    """

    variant: Variant
    probe: bool = False
    cap: float | None = None
    setup_cap: float | None = None


@dataclass(slots=True)
class _Session:
    """What is known of a problem that the history does not hold."""

    quarantine: Quarantine = field(default_factory=Quarantine)
    in_flight: dict[int, int] = field(default_factory=dict)
    setups: dict[int, int] = field(default_factory=dict)
    replications: int = 0
    running: int = 0


class Core:
    """Turns evidence into decisions. It has no I/O, clock or lock."""

    def __init__(
        self,
        variants: Sequence[Variant],
        policy: PolicyLike = "auto",
        *,
        evidence: Evidence | None = None,
        machine: str = "",
        seed: int | None = None,
        horizon: int | None = None,
        probes: bool = False,
        same_result: bool = False,
        selector: Predictor | None = None,
        workers: int = 1,
        first_cap: float | None = None,
    ) -> None:
        self.variants = tuple(variants)
        self.policy = as_policy(policy)
        self.evidence = Evidence() if evidence is None else evidence
        self.machine = machine
        rng = np.random.default_rng(None if seed is None else abs(seed))
        predict = None if selector is None else selector.costs
        self._setting = Setting(
            self.variants, self.evidence, rng, machine, horizon, workers, predict, first_cap
        )
        # A cap is in wall seconds, so it says nothing of any other cost.
        self._may_cap = same_result and self.evidence.cost_name == "wall"
        self._may_probe = probes and self.evidence.cost_name == "wall"
        self._size = len(self.variants)
        self._uncapped = [Decision(variant) for variant in self.variants]
        self._sessions: OrderedDict[str, _Session] = OrderedDict()
        self._cached: OrderedDict[str, tuple[Arms, _Session]] = OrderedDict()
        self._room = min(_MAX_CACHED_PROBLEMS, max(4, _MAX_CACHED_ARMS // len(self.variants)))
        self.left_out: dict[str, str] = {}  # off every problem, with the cause; set before the first choice
        self._amnesties: dict[int, int] = {}
        self._latest_amnesty = 0

    @property
    def workers(self) -> int:
        return self._setting.workers

    @workers.setter
    def workers(self, workers: int) -> None:
        self._setting.workers = workers

    def choose(
        self,
        problem: str,
        features: Features | None = None,
        allowed: Iterable[str] | None = None,
        remaining: int | None = None,
        may_probe: bool = True,
    ) -> Decision:
        """Decide on the next run, which is in flight until it is observed or withdrawn.

        Args:
            remaining: The replications still to be started, this one included. By default, what is left
                of the horizon.
            may_probe: False asks for a replication. Under `same_result` it may still be capped.
        """
        arms, session = self._open(problem)
        quarantine = session.quarantine
        if allowed is not None:
            arms.eligible = self._eligible(arms, quarantine, allowed)
        elif quarantine.causes:
            arms.eligible = quarantine.free = quarantine.free or self._eligible(arms, quarantine, None)
        else:
            arms.eligible = self._setting.every_arm
        if remaining is None and (horizon := self._setting.horizon) is not None:
            # Past its horizon a host has shown that it does not know when it will stop.
            left = horizon - session.replications - session.running
            remaining = left if left > 0 else None
        arms.remaining, arms.features = remaining, features or arms.features or arms.dossier.features
        arms.may_probe, arms.may_cap = may_probe and self._may_probe, self._may_cap
        pick = self.policy.choose(arms)
        if type(pick) is int and allowed is None and 0 <= pick < self._size and pick not in quarantine.causes:
            arm, decision = pick, self._uncapped[pick]
        else:
            arm, decision = self._checked(pick, arms)
        session.in_flight[arm] = session.in_flight.get(arm, 0) + 1
        session.running += 1
        return decision

    def impose(self, problem: str, variant: str) -> None:
        """Count a run that the caller chose as in flight."""
        session, arm = self._open(problem)[1], self._arm(variant)
        session.in_flight[arm] = session.in_flight.get(arm, 0) + 1
        session.running += 1

    def withdraw(self, problem: str, variant: str) -> None:
        """A run in flight will never be observed."""
        _land(self._open(problem)[1], self._arm(variant))

    def observe(self, run: Run, chosen: bool = True) -> None:
        """Learn from a run. `chosen` says that it was in flight."""
        arm = self._setting.index.get(run.variant)
        if not chosen and run.problem not in self._cached and run.status != "error":
            self.evidence.add(run)
            return
        arms, session = self._open(run.problem)
        if chosen and arm is not None:
            _land(session, arm)
            session.replications += run.status == "ok" and not run.probe
        if (dossier := self.evidence.add(run)) is None:
            return
        if arm is None or run.machine != self.machine or run.version != self.variants[arm].version:
            arms._learn(dossier, None)
            return
        arms._learn(dossier, arm)
        if run.setup_seconds and (run.seconds or run.status == "ok"):
            session.setups[arm] = session.setups.get(arm, 0) + 1
        if (tally := arms.tallies[arm]).errors:
            session.quarantine.review(
                arm, tally, just_failed=run.status != "ok" and tally.errors_in_a_row > 0
            )

    def quarantine(self, problem: str, variant: str, cause: str) -> None:
        self._open(problem)[1].quarantine.impose(self._arm(variant), cause)

    def reinstate(self, variant: str, problem: str | None = None) -> None:
        """Lift a variant's quarantine on one problem, or on all."""
        arm = self._arm(variant)
        if problem is None:
            self.left_out.pop(variant, None)
            self._amnesties[arm] = self._latest_amnesty = self._latest_amnesty + 1
        else:
            arms, session = self._open(problem)
            session.quarantine.lift(arm, arms.tallies[arm])

    def parole(self, problem: str, variant: str, planned: int) -> None:
        """Try a variant that only the history speaks against, if the runs made and `planned` can bear it."""
        (arms, session), arm = self._open(problem), self._arm(variant)
        session.quarantine.parole(arm, arms.tallies[arm], arms.dossier.runs + planned)

    def quarantined(self, problem: str) -> dict[str, str]:
        """The variants kept off a problem, with the cause for each."""
        causes = self._open(problem)[1].quarantine.causes
        return {self.variants[arm].name: cause for arm, cause in causes.items()}

    def standings(self, problem: str) -> Standings:
        arms, session = self._open(problem)
        standings = standings_of(arms, session.quarantine.causes)
        if (explain := getattr(self.policy, "explain", None)) and (why := explain(arms)):
            return replace(standings, choice_reason=why)
        return standings

    def _arm(self, name: str) -> int:
        if not isinstance(name, str) or name not in self._setting.index:
            raise unknown("variant", name, self._setting.index)
        return self._setting.index[name]

    def _eligible(self, arms: Arms, quarantine: Quarantine, allowed: Iterable[str] | None) -> tuple[int, ...]:
        if allowed is not None and not isinstance(allowed, Iterable):
            raise InputError(f"allowed is {allowed!r}. Give a list of variants' names.")
        candidates = self._setting.every_arm if allowed is None else sorted(set(map(self._arm, allowed)))
        if not candidates:
            raise InputError("allowed is empty. Name at least one variant, or leave it out to allow all.")
        if eligible := [arm for arm in candidates if arm not in quarantine.causes]:
            return tuple(eligible)
        if inherited := quarantine.inherited(candidates):
            for arm in inherited:
                quarantine.lift(arm, arms.tallies[arm])
            return tuple(inherited)
        causes = "".join(
            f"\n  {self.variants[arm].name}: {quarantine.causes[arm]}" for arm in candidates[:50]
        )
        raise AllVariantsFailedError(
            f"Every {'' if allowed is None else 'allowed '}variant has failed on problem {arms.problem!r}. "
            f"Mend one of them, or add another.{causes}"
        )

    def _checked(self, pick: object, arms: Arms) -> tuple[int, Decision]:
        """An outside policy must not bias results by stopping a run that was promised its end."""
        arm = pick.arm if isinstance(pick, Pick) else pick
        culprit = f"The policy {type(self.policy).__name__}"
        if not isinstance(arm, int | numbers.Integral) or isinstance(arm, bool) or arm not in arms.eligible:
            raise InputError(f"{culprit} chose {arm!r}. It must return one of `arms.eligible`.")
        arm = int(arm)
        if not isinstance(pick, Pick) or (pick.cap is None and not pick.probe):
            return arm, self._uncapped[arm]
        if not (arms.may_probe if pick.probe else arms.may_cap):
            flag = "may_probe" if pick.probe else "may_cap"
            raise InputError(f"{culprit} chose {pick!r}. It may do so only when `arms.{flag}` is true.")
        if pick.cap is None or not 0 < pick.cap < math.inf:
            raise InputError(f"{culprit} chose {pick!r}. The cap must be a number of seconds above zero.")
        return arm, Decision(self.variants[arm], pick.probe, float(pick.cap), pick.setup_cap)

    def _open(self, problem: str) -> tuple[Arms, _Session]:
        if (opened := self._cached.get(problem)) is None:
            opened = self._load(problem)
        self._cached.move_to_end(problem)
        if self._latest_amnesty and opened[1].quarantine.amnesties != self._latest_amnesty:
            arms, session = opened
            for arm, amnesty in self._amnesties.items():
                if amnesty > session.quarantine.amnesties:
                    session.quarantine.lift(arm, arms.tallies[arm])
            session.quarantine.amnesties = self._latest_amnesty
        return opened

    def _load(self, problem: str) -> tuple[Arms, _Session]:
        if (session := self._sessions.pop(problem, None)) is None:
            session = _Session()
            for variant, cause in self.left_out.items():
                session.quarantine.impose(self._arm(variant), cause)
        arms = Arms(self._setting, problem, session.in_flight, session.setups)
        for arm in arms.tried:
            if arms.tallies[arm].errors:
                session.quarantine.review(arm, arms.tallies[arm])
        self._cached[problem] = arms, session
        if len(self._cached) > self._room:
            name, (_, resting) = self._cached.popitem(last=False)
            self._sessions[name] = resting
            if len(self._sessions) > MAX_PROBLEMS:
                self._sessions.popitem(last=False)
        return arms, session


def _land(session: _Session, arm: int) -> None:
    if runs := session.in_flight.pop(arm, 0):
        session.running -= 1
        if runs > 1:
            session.in_flight[arm] = runs - 1
