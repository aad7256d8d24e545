"""Giving a Python caller the report, in the shape that was asked for and whatever happens."""

import warnings
from collections.abc import Callable

from adaptive_runtime._supervisor.replication.report import Report, Sweep
from adaptive_runtime._types.errors import AdaptiveRuntimeWarning


def hand_over(work: Callable[[], Sweep], *, as_sweep: bool) -> Report | Sweep:
    def shaped(sweep: Sweep) -> Report | Sweep:
        return sweep if as_sweep else next(iter(sweep.values()))

    sweep = None
    try:
        sweep = work()
        for warning in sweep.warnings:
            warnings.warn(warning, AdaptiveRuntimeWarning, stacklevel=3)
    except BaseException as error:  # a warning too, where the host has made warnings errors
        if isinstance(so_far := vars(error).get("report", sweep), Sweep):
            vars(error)["report"] = shaped(so_far)
        raise
    return shaped(sweep)
