"""Estimating how a selector would do on new problems."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._tables.read import FeatureSource, TableSource, read_table
from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows, count, duration
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies.selectors import _validation
from adaptive_runtime.policies.selectors._catalogue import METHODS, as_method
from adaptive_runtime.policies.selectors._model import Examples, Fit, Model
from adaptive_runtime.studies._conducting.progress import showing
from adaptive_runtime.studies._knowledge.selectors import as_model_seed, examples_from

MAX_ROUNDS = 1_000

_FOLDS = 10


@dataclass(frozen=True, repr=False)
class SelectorEvaluation(Displayed):
    """How a method did. Costs are mean seconds, with an unsolved problem at ten times the cut-off.

    Attributes:
        verdict: Whether the features beat one fixed choice, in plain words.
        features_help: They do, on problems held out, and by more than chance (a paired t-test at 5%).
        cost: Of following the selector's schedule.
        first_choice_cost: Of running only its first choice, as a `Runtime` would at first.
        gap_closed: 0 is the best fixed variant in hindsight, and 1 the best variant for every problem.
            None if one variant is best everywhere, so that there is no gap.
        regret: The mean, over the problems, of the cost over the best variant's cost, minus 1.
        mispredicted_pairs: The part of all pairs of variants that were put in the wrong order.
        cost_error: The mean of |predicted - actual| over the larger of the two.
        efficiency: The oracle's cost over the selector's.
        average_effective: It beats a variant picked at random.
        adaptive_effective: It beats every fixed variant.
        maximal_adaptation_gain: The part of the best fixed variant's cost that the oracle saves.
        feature_cost: The mean seconds that finding a problem's features took, where that was recorded.
    """

    method: str
    validation: str
    problems: int
    verdict: str
    features_help: bool
    cost: float
    first_choice_cost: float
    single_best: str
    single_best_cost: float
    oracle_cost: float
    random_cost: float
    gap_closed: float | None
    regret: float
    mispredicted_pairs: float
    cost_error: float
    efficiency: float
    average_effective: bool
    adaptive_effective: bool
    maximal_adaptation_gain: float
    feature_cost: float | None
    notes: tuple[str, ...]

    def _blocks(self) -> Sequence[str | Rows]:
        costs = {
            "the best variant for each problem": self.oracle_cost,
            "the selector": self.cost,
            **(
                {"its first choice alone": self.first_choice_cost}
                if self.cost != self.first_choice_cost
                else {}
            ),
            f"always {self.single_best}": self.single_best_cost,
            "a variant at random": self.random_cost,
        }
        measures = {
            "gap closed": "-" if self.gap_closed is None else f"{self.gap_closed:.2f}",
            "efficiency": f"{self.efficiency:.2f}",
            "maximal adaptation gain": f"{self.maximal_adaptation_gain:.2f}",
            "average-effective": "yes" if self.average_effective else "no",
            "adaptive-effective": "yes" if self.adaptive_effective else "no",
            "regret": f"{self.regret:,.1%}",
            "mispredicted pairs": f"{self.mispredicted_pairs:.1%}",
            "cost error": f"{self.cost_error:.1%}",
        }
        return [
            f"Method {self.method} on {count(self.problems, 'problem')}, by {self.validation}.",
            f"{self.verdict}\n",
            Rows(["choice", "mean cost"], [[name, duration(cost)] for name, cost in costs.items()]),
            "",
            Rows(["measure", "value"], list(measures.items())),
            *self.notes,
        ]


def evaluate_selector(
    table: TableSource,
    features: FeatureSource | None = None,
    *,
    method: str = "auto",
    folds: int | None = None,
    bootstrap: int | None = None,
    charge_features: bool = False,
    seed: int = 1,
    progress: bool | None = None,
) -> SelectorEvaluation:
    """Train on some of a table's problems and test on the others. A problem's runs are never split.

    Args:
        method: As for `train_selector`.
        folds: Cross-validate with this many. The default is the table's own folds, or else ten.
        bootstrap: Use this many rounds of the .632 bootstrap instead.
        charge_features: Add the recorded cost of finding each problem's features to the selector's.
        progress: Show a progress bar. By default, only on a terminal.
    """
    method, seed = as_method(method), as_model_seed(seed)
    if folds is not None and bootstrap is not None:
        raise InputError("There are both folds and bootstrap rounds. Give one or the other.")
    if bootstrap is not None and checks.whole_number("bootstrap", bootstrap) > MAX_ROUNDS:
        raise InputError(f"bootstrap is {bootstrap:,} and the limit is {MAX_ROUNDS:,} rounds. Give fewer.")
    table = read_table(table, features)
    if charge_features and not table.feature_costs:
        raise InputError(f"{table.source} records no cost of features. Give them a column feature_seconds.")
    examples, notes = examples_from(table, method)
    performance = examples.performance
    if bootstrap is None:
        assigned, validation = _folds(table, performance.problems, folds, seed)
        with _counted(METHODS[method], len(set(assigned)), progress) as fit:
            measures = held_out = _validation.cross_validate(fit, examples, assigned, seed)
    else:
        validation = f"the .632 bootstrap in {count(bootstrap, 'round')}"
        with _counted(METHODS[method], bootstrap + 1, progress) as fit:
            measures, held_out = _validation.bootstrap(fit, examples, bootstrap, seed)
        notes += ("The .632 figures flatter a model that memorises. The verdict rests on held-out problems.",)

    feature_costs = np.array([table.feature_costs.get(problem, 0.0) for problem in performance.problems])
    if table.feature_costs:
        charged = "is included" if charge_features else "is not included without --charge-features"
        notes += (f"Finding a problem's features took {duration(feature_costs.mean())}, which {charged}.",)
    charges = feature_costs * charge_features
    costs, resolution = measures.cost + charges, performance.resolution
    means, oracle = performance.costs.mean(axis=0), performance.costs.min(axis=1)
    cost, single_best, least = float(costs.mean()), float(means.min()), float(oracle.mean())
    has_gap = _below(least, single_best)
    verdict, helps = _verdict(performance, held_out.first_choice_cost + charges, held_out.cost + charges)
    return SelectorEvaluation(
        method=method,
        validation=validation,
        problems=len(examples),
        verdict=verdict,
        features_help=helps,
        cost=cost,
        first_choice_cost=float((measures.first_choice_cost + charges).mean()),
        single_best=performance.variants[means.argmin()],
        single_best_cost=single_best,
        oracle_cost=least,
        random_cost=float(means.mean()),
        gap_closed=(single_best - cost) / (single_best - least) if has_gap else None,
        regret=float((np.maximum(costs, resolution) / np.maximum(oracle, resolution)).mean() - 1),
        mispredicted_pairs=float(measures.mispredicted_pairs.mean()),
        cost_error=float(measures.cost_error.mean()),
        efficiency=least / cost if cost else 1.0,
        average_effective=_below(cost, means.mean()),
        adaptive_effective=_below(cost, single_best),
        maximal_adaptation_gain=1 - least / single_best if has_gap else 0.0,
        feature_cost=float(feature_costs.mean()) if table.feature_costs else None,
        notes=notes,
    )


@contextlib.contextmanager
def _counted(fit: Fit, expected: int, progress: bool | None) -> Iterator[Fit]:
    fitted = 0

    def counting(examples: Examples, seed: int) -> Model:
        nonlocal fitted
        model = fit(examples, seed)
        fitted += 1
        return model

    with showing(lambda: Progress(fitted, max(fitted, expected), "selectors trained"), progress):
        yield counting


def _folds(table: Table, problems: Sequence[str], folds: int | None, seed: int) -> tuple[IntArray, str]:
    if folds is None and table.folds.keys() >= set(problems):
        own = np.array([table.folds[problem] for problem in problems])
        if len(set(own)) > 1:
            return own, f"cross-validation in the table's own {len(set(own))} folds"
    folds = min(_FOLDS, len(problems)) if folds is None else checks.whole_number("folds", folds, least=2)
    if folds > min(len(problems), MAX_ROUNDS):
        raise InputError(
            f"folds is {folds:,}. Give at most {min(len(problems), MAX_ROUNDS):,} for this table."
        )
    return _validation.random_folds(problems, folds, seed), f"cross-validation in {folds} folds"


def _verdict(performance: Performance, first: FloatArray, scheduled: FloatArray) -> tuple[str, bool]:
    column = int(performance.costs.mean(axis=0).argmin())
    name, fixed = performance.variants[column], performance.costs[:, column]
    helps = _beyond_chance(fixed - first)
    if not _below(performance.costs.min(axis=1).mean(), fixed.mean()):
        verdict = f"The features are no better than one fixed choice: {name} is best on every problem."
    elif not _below(first.mean(), fixed.mean()):
        verdict = f"The features are no better than one fixed choice: always use {name}."
    else:
        saving = f"choosing by them saves {1 - first.mean() / fixed.mean():.1%} over always using {name}"
        verdict = (
            f"The features help: {saving}."
            if helps
            else f"The features may be no better than one fixed choice: {saving}, which could be chance."
        )
    if not helps and _beyond_chance(fixed - scheduled):
        verdict += f" Trying several variants in turn does save {1 - scheduled.mean() / fixed.mean():.1%}."
    return verdict, helps


def _beyond_chance(savings: FloatArray) -> bool:
    from scipy.special import stdtrit

    error = savings.std(ddof=1) / math.sqrt(len(savings))
    return bool(savings.mean() > stdtrit(len(savings) - 1, 0.95) * error)


def _below(cost: float, other: float) -> bool:
    """By more than rounding."""
    return bool(cost < other * (1 - 1e-9))
