"""`adaptive-runtime portfolio`."""

from pathlib import Path

from adaptive_runtime._cli.options.table import AS_SAVED, TableOptions
from adaptive_runtime._cli.output import Json, show


def portfolio(
    table: Path,
    *,
    size: int | None = None,
    min_size: int | None = None,
    max_size: int | None = None,
    risk_aversion: float = 0.0,
    replications: int | None = None,
    relative: bool = False,
    method: str = "auto",
    seed: int = 1,
    options: TableOptions = AS_SAVED,
    json: Json = False,
) -> None:
    """Pick a few variants that cover all the problems.

    Args:
        table: A CSV file of runs, an ASlib folder or a history.
        size: How many variants to pick. Without this or --max-size, the suggested number.
        min_size: The fewest variants to pick.
        max_size: The most variants to pick.
        risk_aversion: From 0, which counts on each problem's best member, to 1, which counts on a random one.
        replications: How many a problem will get. Trying each member once is then charged for.
        relative: Let quick problems count as much as slow ones.
        method: auto, genetic, greedy or exhaustive.
        seed: Fixes the genetic search.
    """
    from adaptive_runtime.studies._knowledge.portfolio import select_portfolio

    result = select_portfolio(
        options.read(table),
        size,
        min_size=min_size,
        max_size=max_size,
        risk_aversion=risk_aversion,
        replications=replications,
        relative=relative,
        method=method,
        seed=seed,
    )
    show(result, json)
