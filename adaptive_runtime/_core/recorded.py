"""What a runtime would say after some recorded runs."""

from collections.abc import Sequence

from adaptive_runtime._core.core import Core
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies._order import as_history


def standings_after(runs: Sequence[Run], machine: str) -> Standings:
    """The runs are of one problem. Each variant is in the version that ran last on the machine."""
    runs = as_history(runs)
    latest = {run.variant: run for run in sorted(runs, key=lambda run: run.machine == machine)}
    core = Core(
        [Variant(name, version=run.version) for name, run in latest.items()], "random", machine=machine
    )
    for run in runs:
        core.observe(run, chosen=False)
    return core.standings(runs[0].problem)
