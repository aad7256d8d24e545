"""`replay --race`."""

from pathlib import Path

from adaptive_runtime._cli import output
from adaptive_runtime._types.table import Table


def replay_race(
    table: Table,
    *,
    allocator: str = "auto",
    cores: int = 1,
    seed: int = 1,
    repeats: int = 1,
    slices: Path | None = None,
    charge_features: bool = False,
    selector: Path | None = None,
    json: bool = False,
) -> None:
    from adaptive_runtime._replay.race import replay_races
    from adaptive_runtime._tables.export import write_csv

    result = replay_races(
        table,
        allocator,
        cores=cores,
        seed=seed,
        repeats=repeats,
        charge_features=charge_features,
        selector=selector,
    )
    if slices is not None:
        write_csv(slices, ["problem", "variant", "seconds"], result.slices)
    output.show(result, json)
