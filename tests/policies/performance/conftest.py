import math

import pytest

from adaptive_runtime._types.run import Run
from adaptive_runtime.policies.performance._agenda import Agenda


@pytest.fixture
def play():
    """Run a plan in virtual time. `seconds_of(trial)` gives the time needed, or None for a failure."""

    def run(plan, seconds_of, compiling=None):
        agenda, runs, warm = Agenda([plan]), [], set()
        while (trial := agenda.ask()) is not None:
            needed, cap, cold = seconds_of(trial), trial.cap or math.inf, trial.variant not in warm
            warm.add(trial.variant)
            names = trial.problem, trial.variant, trial.replication
            if needed is None:
                runs.append(Run(*names, 0.0, "error", error="boom"))
            else:
                needed += cold * (compiling or {}).get(trial.variant, 0)
                status = "ok" if needed < cap else "timeout"
                runs.append(Run(*names, min(needed, cap), status, first_call=cold and bool(compiling)))
            agenda.tell(trial, runs[-1])
        return agenda.results[0], runs

    return run
