"""What to expect of a problem before it has run: several guesses, among which its own runs then decide."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adaptive_runtime._types.problem import Features
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms, Setting
from adaptive_runtime.policies.bandits._auto.kinship import kinship
from adaptive_runtime.policies.bandits._auto.library import Library, Profile, on_one_machine, profile_of
from adaptive_runtime.policies.bandits._auto.options import option_columns

# Each is a weight, how far log costs differ through options, and how far they differ otherwise.
_UNRELATED = ((0.1, 0.0, 0.3), (0.3, 0.0, 0.8), (0.45, 0.0, 1.4), (0.15, 0.0, 2.2))
_RELATED = ((0.35, 0.45, 0.05), (0.35, 0.45, 0.12), (0.1, 1.2, 0.12), (0.12, 1.0, 0.45), (0.08, 0.3, 1.3))
_ENOUGH_RELATIVES = 24
# The chance that the history misleads, and that the problem is much like one of its nearest few.
_MISLEADING, _LIKE_A_NEIGHBOUR = 0.15, 0.4
_NEIGHBOURS, _LIKENESS, _NEIGHBOUR_VARIANCE = 6, 0.85, 0.45**2
_UNKNOWN_VARIANCE = 1.3**2
# A problem with fewer runs than this for each variant is too short to learn within.
SHORT = 3
_ANY_LEVEL = 3.0**2


class _Guess(NamedTuple):
    weight: float
    mean: FloatArray
    variance: FloatArray
    level_variance: float
    option_variance: float


@dataclass(frozen=True)
class Prior:
    """Under guess g, an arm's log mean cost is `means[g, arm] + columns[arm] @ w + e`.

    w is normal with `column_variances[g]`, and e with `variances[g, arm]`.

    Attributes:
        anchored: The means say what costs to expect, and not only their ratios.
        source: What the guesses rest on, in words. It is empty when they rest on nothing.
        doubt: The standard error of each mean, if the other problems were too short to learn within.
        setups: The set-up seconds of arms on similar problems.
    """

    weights: FloatArray
    means: FloatArray
    variances: FloatArray
    columns: FloatArray
    column_variances: FloatArray
    anchored: bool = False
    source: str = ""
    doubt: FloatArray | None = None
    setups: dict[int, float] = field(default_factory=dict)


class _ForNewProblems:
    """A new problem gets the prior of the one before, if their features agree and little has been learnt."""

    def __init__(self, _: Setting) -> None:
        self.prior: Prior | None = None
        self.features: Features = {}
        self.until = 0


def prior_for(arms: Arms) -> Prior:
    if arms.dossier.runs:
        return _worked_out(arms)
    evidence, latest = arms.setting.evidence, arms.setting.cached(_ForNewProblems)
    if latest.prior is None or evidence.added >= latest.until or arms.features != latest.features:
        latest.prior, latest.features = _worked_out(arms), dict(arms.features)
        latest.until = evidence.added + min(1 + len(evidence) // 16, 32)
    return latest.prior


def _worked_out(arms: Arms) -> Prior:
    columns, size = arms.setting.cached(option_columns), len(arms)
    profiles = arms.setting.cached(Library).like(arms.problem, arms.features)
    guesses: list[_Guess] = []
    sources, level, doubt, setups = [], None, None, {}
    if profiles:
        guesses, level, errors = _from_similar(profiles, arms)
        sources.append(f"{len(profiles):,} other problem{'s' * (len(profiles) > 1)}")
        typical = arms.setting.horizon or sum(profile.runs for profile in profiles) / len(profiles)
        doubt = errors if typical < SHORT * size else None
        setups = {arm: seconds for profile in reversed(profiles) for arm, seconds in profile.setups.items()}
    for source, costs in (("a selector", _predicted(arms)), ("runs on another machine", _elsewhere(arms))):
        if costs is not None and np.isfinite(costs).sum() > 1:
            guesses += _around(costs - np.nanmean(costs) + (level or 0.0))
            sources.append(source)
    informed = sum(guess.weight for guess in guesses)
    blank = informed * _MISLEADING / (1 - _MISLEADING) or 1.0
    flat = (level or 0.0) + _older_versions(arms)
    # A few variants cannot show whether their options explain them, and it costs little to try them all.
    related = min(size / _ENOUGH_RELATIVES, 1.0) ** 2 if columns.shape[1] > 1 else 0.0
    for share, kinds in ((related, _RELATED), (1 - related, _UNRELATED)):
        for weight, options, own in kinds if share else ():
            variance = np.full(size, own**2)
            guesses.append(_Guess(blank * share * weight, flat, variance, _ANY_LEVEL, options**2))
    weights, means, variances, level_variances, option_variances = map(np.array, zip(*guesses, strict=True))
    column_variances = np.repeat(option_variances[:, None], columns.shape[1], axis=1)
    column_variances[:, 0] = level_variances
    anchored, source = level is not None, " and ".join(sources)
    return Prior(
        weights / weights.sum(), means, variances, columns, column_variances, anchored, source, doubt, setups
    )


def _from_similar(profiles: list[Profile], arms: Arms) -> tuple[list[_Guess], float, FloatArray]:
    """One guess that the problem is like the others on average, and one for each of the nearest."""
    kin = kinship(profiles, arms.features)
    level = float(kin.weights @ kin.levels)
    scatter = float(kin.weights @ (kin.levels - level) ** 2) + 0.5 + 2 / len(profiles)
    guesses = [_Guess(1 - _LIKE_A_NEIGHBOUR, level + kin.effects, kin.variance, scatter, 0.05)]
    comparing = [row for row in np.argsort(-kin.weights, kind="stable") if profiles[row].known > 1]
    for row in (nearest := comparing[:_NEIGHBOURS]):
        weight, deviations = kin.weights[row] / kin.weights[nearest].sum(), kin.deviations[row]
        mean = (level + kin.levels[row]) / 2 + kin.effects + _LIKENESS * np.nan_to_num(deviations)
        variance = np.where(np.isnan(deviations), kin.variance, np.minimum(kin.variance, _NEIGHBOUR_VARIANCE))
        guesses.append(_Guess(_LIKE_A_NEIGHBOUR * weight, mean, variance, scatter, 0.02))
    return guesses, level, kin.doubt


def _around(costs: FloatArray) -> list[_Guess]:
    unknown = np.isnan(costs)
    mean = np.where(unknown, np.nanmean(costs), costs)
    return [
        _Guess(weight, mean, np.where(unknown, _UNKNOWN_VARIANCE, deviation**2), _ANY_LEVEL, 0.02)
        for weight, deviation in ((1.5, 0.25), (1.5, 0.7))
    ]


def _predicted(arms: Arms) -> FloatArray | None:
    if arms.setting.predict is None:
        return None
    predicted = arms.setting.predict(arms.features)
    costs = np.array([predicted.get(variant.name, math.nan) for variant in arms.variants], float)
    usable = costs[np.isfinite(costs) & (costs > 0)]
    return np.log(np.clip(costs, usable.min() / 2, usable.max() * 10)) if len(usable) else None


def _elsewhere(arms: Arms) -> FloatArray | None:
    foreign = {s: tally for s, tally in arms.dossier.tallies.items() if s.machine != arms.setting.machine}
    if not foreign:
        return None
    return profile_of(arms.dossier, on_one_machine(foreign, arms.setting), len(arms)).costs


def _older_versions(arms: Arms) -> FloatArray:
    """A slight lean toward how other versions of the variants did, which orders their first runs."""
    index, setting = arms.setting.index, arms.setting
    tallies = {
        index[source.variant]: tally
        for source, tally in arms.dossier.tallies.items()
        if source.variant in index and source.version != setting.variants[index[source.variant]].version
    }
    if len(tallies) < 2 or (older := profile_of(arms.dossier, tallies, len(arms))).known < 2:
        return np.zeros(len(arms))
    lean: FloatArray = np.nan_to_num(older.costs - np.nanmean(older.costs)) / 5
    return lean
