"""Driving a study's plan in virtual time: a function gives each run, and nothing waits."""

from adaptive_runtime._types.run import Run
from adaptive_runtime.policies.performance._agenda import Agenda


def play(plans, seconds_of):
    """The plans' results and all their runs. `seconds_of(trial)` is the time that a run needs to finish."""
    agenda, runs, warm = Agenda(plans), [], set()
    while (trial := agenda.ask()) is not None:
        needed, cap = seconds_of(trial), trial.cap or float("inf")
        pair = (trial.problem, trial.variant)
        status = "ok" if needed < cap else "timeout"
        runs.append(Run(*pair, trial.replication, min(needed, cap), status, first_call=pair not in warm))
        warm.add(pair)
        agenda.tell(trial, runs[-1])
    return [agenda.results[place] for place in range(len(plans))], runs
