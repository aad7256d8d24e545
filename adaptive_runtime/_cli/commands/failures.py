"""`adaptive-runtime failures`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from adaptive_runtime._cli.options.table import AS_SAVED, TableOptions
from adaptive_runtime._cli.output import Json, note, show


def failures(
    table: Path,
    *,
    mark: bool = False,
    reinstate: tuple[str, ...] = (),
    states: Annotated[tuple[tuple[str, str], ...], Parameter(name="--set")] = (),
    least_failures: int = 3,
    options: TableOptions = AS_SAVED,
    json: Json = False,
) -> None:
    """Name the option at fault in failed runs.

    Args:
        table: A CSV file of runs, an ASlib folder or a history.
        mark: Mark what is broken in the history. It is then left out until its version changes.
        reinstate: A variant, or an option such as queue=heap, to use again.
        states: A variant or option, then its state: development, untested, tested, stable or broken.
        least_failures: How many failed runs it takes to call something broken.
    """
    from adaptive_runtime._types.life_cycle import as_state
    from adaptive_runtime.studies._performance.failures import find_failures, life_cycle_of

    recorded = options.read(table)
    changes = [(subject, as_state(state)) for subject, state in states]
    if changes or reinstate:
        cycle = life_cycle_of(recorded)
        for subject in reinstate:
            cycle.reinstate(subject)
        for subject, state in changes:
            cycle.mark(subject, state, "set by hand")
    found = find_failures(recorded, mark=mark, least_failures=least_failures)
    show(found, json)
    convicted = (name for fault in found.faults if fault.broken for name in fault.versions)
    if any(found.states.get(name, "broken") != "broken" for name in convicted):
        note("Note: Add --mark to have what is broken left out from now on.")
