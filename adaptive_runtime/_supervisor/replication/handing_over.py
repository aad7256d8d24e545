"""Giving a Python caller the report, in the shape that was asked for and whatever happens."""

from collections.abc import Callable

from adaptive_runtime._supervisor.replication.report import Report, Sweep
from adaptive_runtime._types.errors import carry, warn


def hand_over(work: Callable[[], Sweep], *, as_sweep: bool) -> Report | Sweep:
    def shaped(sweep: Sweep) -> Report | Sweep:
        return sweep if as_sweep else next(iter(sweep.values()))

    sweep = None
    try:
        sweep = work()
        for warning in sweep.warnings:
            warn(warning)
    except BaseException as error:  # a warning too, where the host has made warnings errors
        if isinstance(so_far := getattr(error, "partial", sweep), Sweep):
            carry(error, shaped(so_far))
        raise
    return shaped(sweep)
