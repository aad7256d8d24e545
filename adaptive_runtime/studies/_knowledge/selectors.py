"""Training a selector on a table."""

from adaptive_runtime._selectors.selector import Selector
from adaptive_runtime._tables.read import FeatureSource, TableSource, read_table
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies.selectors._baselines import WinnerTakesAll
from adaptive_runtime.policies.selectors._catalogue import BASELINES, METHODS, as_method
from adaptive_runtime.policies.selectors._model import Examples

MIN_PROBLEMS = 3
MAX_PROBLEMS = 50_000
MAX_VARIANTS = 1_000
MAX_FEATURE_VALUES = 10_000_000


def train_selector(
    table: TableSource, features: FeatureSource | None = None, *, method: str = "auto", seed: int = 1
) -> Selector:
    """Learn from a table which variants suit which problems.

    Args:
        features: A CSV file or data frame with one problem to a row, or features by problem, where the
            table has none of its own.
        method: "auto", "forest", "regression", "decision-tree", "model-tree", "naive-bayes",
            "neural-network" or "nearest-neighbours"; or a baseline, "winner-takes-all" or "random".
    """
    method, seed = as_method(method), as_model_seed(seed)
    examples, notes = examples_from(read_table(table, features), method)
    performance = examples.performance
    model, overall = METHODS[method](examples, seed), WinnerTakesAll.fit(examples, seed)
    return Selector(
        performance.variants, examples.names, len(examples), performance.cutoff, notes, model, overall
    )


def as_model_seed(seed: int) -> int:
    return checks.whole_number("seed", seed, least=None) % 2**32


def examples_from(table: Table, method: str) -> tuple[Examples, tuple[str, ...]]:
    """What there is to learn from, with notes on what was left out. It says what is missing, if anything."""
    offered = {name for problem in table.problems for name in table.features.get(problem, ())}
    for what, found, limit in (
        ("problems", len(table.problems), MAX_PROBLEMS),
        ("variants", len(table.variants), MAX_VARIANTS),
        ("values of features", len(table.problems) * len(offered), MAX_FEATURE_VALUES),
    ):
        if found > limit:
            raise InputError(
                f"{table.source} has {found:,} {what}, and a selector's limit is {limit:,}. Use fewer."
            )
    performance = Performance.of(table)
    if len(performance.variants) < 2:
        raise InputError(
            f"{table.source} has runs of only one variant, {performance.variants[0]!r}, so there is nothing "
            "to select. Record runs of another."
        )
    if len(performance) < MIN_PROBLEMS:
        raise InputError(
            f"{table.source} has runs on {count(len(performance), 'problem')}, and a selector needs at least "
            f"{MIN_PROBLEMS}. Record runs on more problems."
        )
    examples = Examples.of(performance, table.features)
    constant = sorted(offered - set(examples.names))
    if not examples.names and method not in BASELINES:
        raise InputError(
            f"Every feature is constant over the problems of {table.source}: {some(constant)}. "
            "Add one that tells the problems apart."
            if constant
            else f"{table.source} has no features, and a selector needs them to tell problems apart. "
            "Pass --features with a CSV file that has a row for each problem."
        )
    notes = [f"These features are constant, so they were left out: {some(constant)}."] if constant else []
    return examples, (*notes, *performance.notes)
