"""`adaptive-runtime replay`."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from adaptive_runtime._cli.options.table import AS_SAVED, TableOptions
from adaptive_runtime._cli.output import Json, show
from adaptive_runtime._tables.writing import check_writable, write_csv
from adaptive_runtime._types.errors import InputError

_POLICIES, _RACES = Parameter(group="Replaying policies"), Parameter(group="Replaying races")


def replay(
    table: Path,
    *,
    policy: Annotated[tuple[str, ...], _POLICIES] = (),
    replications: Annotated[int | None, _POLICIES] = None,
    workers: Annotated[int | None, _POLICIES] = None,
    probes: Annotated[bool, _POLICIES] = False,
    same_result: Annotated[bool, _POLICIES] = False,
    warm_start: Annotated[bool, _POLICIES] = False,
    race: Annotated[bool, _RACES] = False,
    allocator: Annotated[str | None, _RACES] = None,
    cores: Annotated[int | None, _RACES] = None,
    slices: Annotated[Path | None, _RACES] = None,
    charge_features: Annotated[bool, _RACES] = False,
    repeats: int | None = None,
    seed: int = 1,
    selector: Path | None = None,
    options: TableOptions = AS_SAVED,
    json: Json = False,
) -> None:
    """Play a table of recorded runs back through policies or allocators, in virtual time.

    Args:
        table: A CSV file of runs, an ASlib folder or a history.
        policy: A policy, as in epsilon-greedy:epsilon=0.1, or `all`. It can be given more than once. By
            default auto, intestim and random.
        replications: How many of each problem. By default 500.
        workers: How many runs are in flight at once. By default 1.
        probes: Allow probes.
        same_result: Allow replications to be capped and redone.
        warm_start: Start each problem with the other problems' runs in the history.
        race: Race the variants once on each problem.
        allocator: What divides the cores. By default auto.
        cores: How many cores each race has. By default 1.
        slices: Write each slice of processor time to this CSV file.
        charge_features: Start each race late by the time that its features took.
        repeats: How often to play the table. By default up to 30 times for policies, and once for races.
        seed: Fixes every random draw.
        selector: A trained selector's file, to start from.
    """
    for_policies = _given(
        policy=policy,
        replications=replications,
        workers=workers,
        probes=probes,
        same_result=same_result,
        warm_start=warm_start,
    )
    for_races = _given(allocator=allocator, cores=cores, slices=slices, charge_features=charge_features)
    if misplaced := for_policies if race else for_races:
        flag = "--" + next(iter(misplaced)).replace("_", "-")
        remedy = "does not apply to --race. Leave one of them out" if race else "applies to races. Add --race"
        raise InputError(f"{flag} {remedy}.")
    shared = _given(repeats=repeats, seed=seed, selector=selector)
    if race:
        from adaptive_runtime._replay.racing.replay import replay_races

        if slices is not None:
            check_writable(for_races.pop("slices"), [table, options.features, selector])
        result = replay_races(options.read(table), **for_races, **shared)
        if slices is not None:
            write_csv(slices, ["problem", "variant", "seconds"], result.slices)
        show(result, json)
    else:
        from adaptive_runtime._replay.replay import replay as replay_policies

        show(replay_policies(options.read(table), **for_policies, **shared), json)


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not False and value not in (None, ())}
