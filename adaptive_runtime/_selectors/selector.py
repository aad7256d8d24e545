"""A trained selector."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types.display import Displayed, Rows, count, duration, some
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.problem import Features, Problem, as_features, as_problems
from adaptive_runtime.policies.selectors._baselines import WinnerTakesAll
from adaptive_runtime.policies.selectors._catalogue import BASELINES, name_of
from adaptive_runtime.policies.selectors._forest import Forest
from adaptive_runtime.policies.selectors._model import Model, as_rows


@dataclass(frozen=True, repr=False)
class Prediction(Displayed):
    """What a selector makes of one problem.

    Attributes:
        ranking: The variants, the most promising first.
        costs: Their predicted seconds, in which a likely timeout counts at ten times the cut-off.
        schedule: Variants to run in turn, each for at most so many seconds, until one finishes. None is no
            limit. Stopping runs biases a simulation's statistics, so follow it only where any variant's
            result will do.
    """

    best: str
    ranking: tuple[str, ...]
    costs: Mapping[str, float]
    schedule: tuple[tuple[str, float | None], ...]
    notes: tuple[str, ...] = ()

    def _blocks(self) -> Sequence[str | Rows]:
        turns = ", then ".join(f"{name} for {duration(seconds)}" for name, seconds in self.schedule)
        return [
            f"Use {self.best}.",
            Rows(["variant", "predicted cost"], [[name, duration(c)] for name, c in self.costs.items()]),
            *[f"Where any variant's result will do, run {turns}."] * (len(self.schedule) > 1),
            *self.notes,
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Selector(Displayed):
    """Maps a problem's features to a ranking of variants. It needs NumPy alone.

    Attributes:
        features: The names of those that it uses.
        problems: How many it was trained on.
        cutoff: The time limit of the runs that it was trained on, if they had one.
    """

    variants: tuple[str, ...]
    features: tuple[str, ...]
    problems: int
    cutoff: float | None
    notes: tuple[str, ...]
    _model: Model
    _overall: WinnerTakesAll

    @property
    def method(self) -> str:
        """The kind of model. For "auto", the kind that it settled on."""
        return name_of(self._model)

    def costs(self, features: Mapping[str, Any] | None) -> dict[str, float]:
        """Each variant's predicted seconds. With no feature to go on, its mean over the training problems."""
        known = self._as_known(features)
        if known and not self._can_use(known):
            warn(f"{self._mismatch()} It ranks the variants by their overall means.")
        elif slips := self._misspelt(known):
            warn(f"The selector has no feature {slips[0][0]!r}. Did you mean {slips[0][1]!r}?")
        return self._costs(known)

    def predict(self, features: Mapping[str, Any] | Problem) -> Prediction:
        """Rank the variants for a problem, or for its features: a mapping, or a row of a data frame."""
        known = self._as_known(features)
        if not self._can_use(known):
            raise InputError(f"{self._mismatch()} Give at least one of them.")
        return self._prediction(known)

    def predict_each(
        self, features: Mapping[str, Mapping[str, Any]] | Iterable[Problem]
    ) -> dict[str, Prediction]:
        """A prediction for each problem or data frame's row. With no feature, it is the overall ranking."""
        known = {problem: self._as_known(values) for problem, values in _by_problem(features).items()}
        if not any(map(self._can_use, known.values())):
            raise InputError(f"{self._mismatch()} Give at least one of them.")
        return {problem: self._prediction(values) for problem, values in known.items()}

    def save(self, path: PathLike) -> None:
        """Write it to a file that holds only data."""
        from adaptive_runtime._selectors.file import save_selector

        save_selector(self, path)

    def _costs(self, known: Features) -> dict[str, float]:
        model = self._model if self._can_use(known) else self._overall
        return dict(
            zip(self.variants, model.predict(as_rows([known], self.features))[0].tolist(), strict=True)
        )

    def _misspelt(self, known: Features) -> list[tuple[str, str]]:
        """Each name that is given in vain, with the missing one that it resembles."""
        missing = [name for name in self.features if name not in known and "=" not in name]
        stray = sorted(known.keys() - set(self.features)) if missing else []
        return [(name, near) for name in stray for near in difflib.get_close_matches(name, missing, 1, 0.75)]

    def _prediction(self, known: Features) -> Prediction:
        informed = self._can_use(known)
        costs = dict(sorted(self._costs(known).items(), key=lambda item: item[1]))
        best = next(iter(costs))
        schedule = [(best, self.cutoff)]
        if informed and isinstance(self._model, Forest) and self.cutoff:
            turns = next(self._model.schedules(as_rows([known], self.features), self.cutoff))
            schedule = [(self.variants[variant], seconds) for variant, seconds in turns]
        return Prediction(best, tuple(costs), costs, tuple(schedule), self._notes_on(known))

    def _as_known(self, features: Any) -> Features:
        """Under the selector's own names, whatever their letter case."""
        known = as_features(features.features if isinstance(features, Problem) else features)
        spellings = {name.casefold(): name for name in self.features if name not in known}
        own = set(self.features)
        return {n if n in own else spellings.get(n.casefold(), n): value for n, value in known.items()}

    def _can_use(self, known: Features) -> bool:
        return self.method in BASELINES or not known.keys().isdisjoint(self.features)

    def _mismatch(self) -> str:
        return f"None of the selector's features is given. They are: {some(self.features, 12)}."

    def _notes_on(self, known: Features) -> tuple[str, ...]:
        remarks = {
            "Not given, and taken as unknown": [n for n in self.features if n not in known and "=" not in n],
            "Not used by this selector": [name for name in known if name not in self.features],
        }
        return tuple(f"{what}: {some(names)}." for what, names in remarks.items() if names)

    def _blocks(self) -> Sequence[str | Rows]:
        return [
            f"A {self.method} selector among {count(len(self.variants), 'variant')}, trained on "
            f"{count(self.problems, 'problem')} and {count(len(self.features), 'feature')}.",
            *self.notes,
        ]


def _by_problem(features: Any) -> Mapping[str, Any]:
    if isinstance(features, Mapping):
        return features
    if hasattr(features, "iterrows"):
        if not features.index.is_unique:
            raise InputError("Rows of the data frame share a label. Index it by the problems' names.")
        return dict(features.iterrows())
    problems = list(features) if isinstance(features, Iterable) else [features]
    if not all(isinstance(problem, Problem) for problem in problems):
        raise InputError(
            f"features is {features!r:.80}. Give a mapping of problems' names to their features, a data "
            "frame, or a list of ar.Problem."
        )
    return {problem.name: problem for problem in as_problems(problems)}
