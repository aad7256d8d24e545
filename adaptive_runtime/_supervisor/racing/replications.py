"""Replications as races of one core each. That is sound only if every variant gives the same result."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence

from adaptive_runtime._runtime.racing.outcome import Outcome, causes
from adaptive_runtime._supervisor.drive import TICK, Cancelled
from adaptive_runtime._supervisor.racing.heat import Finish
from adaptive_runtime._supervisor.racing.organiser import Organiser
from adaptive_runtime._supervisor.replication.outlet import Outlet
from adaptive_runtime._supervisor.replication.request import Request
from adaptive_runtime._supervisor.replication.series import Series
from adaptive_runtime._types.display import duration
from adaptive_runtime._types.replication import Replication


def race_replications(
    request: Request,
    series: Sequence[Series],
    organiser: Organiser,
    outlet: Outlet,
    tick: Callable[[], None],
    stop: threading.Event | None,
) -> None:
    queue, deadline = deque(series), time.monotonic() + (request.seconds or math.inf)
    racing: dict[str, tuple[Series, int]] = {}
    with organiser:
        while queue or racing:
            if stop is not None and stop.is_set():
                raise Cancelled
            while queue and organiser.room > 0:
                if (one := queue.popleft()).wants_more(time.monotonic() < deadline):
                    index = one.take()
                    outlet.begin(one, index, "")
                    name = organiser.begin(one.problem, one.parcel, one.seeds.replication(index), index)
                    racing[name] = one, index
                    queue.append(one)
            ended = organiser.outcomes(TICK)
            outlet.deliver([_settle(request, *racing.pop(race[0].id), *race) for race in ended])
            tick()


def _settle(
    request: Request, series: Series, index: int, finish: Finish, outcome: Outcome
) -> tuple[Series, Replication]:
    series.spent += outcome.seconds
    if request.keep:
        series.runs.extend(outcome.runs)
    head = series.problem.name, index, series.seeds.replication(index)
    if won := finish.winner:
        return series, Replication(*head, won.variant, won.ending.seconds, result=outcome.result)
    late = [] if finish.all_failed else [f"The race did not end within {duration(request.timeout)}"]
    return series, Replication(*head, "", outcome.seconds, error="\n".join([*late, *causes(outcome.runs)]))
