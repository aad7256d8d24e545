"""Racing problems one after another, each race informed by those before it."""

import threading
import time
from collections import Counter, deque

from adaptive_runtime._runtime.racing.outcome import Outcome, Outcomes, all_failed
from adaptive_runtime._supervisor.drive import Cancelled
from adaptive_runtime._supervisor.job import Backend
from adaptive_runtime._supervisor.packing import Packing
from adaptive_runtime._supervisor.racing.organiser import Organiser
from adaptive_runtime._supervisor.racing.request import RaceRequest
from adaptive_runtime._supervisor.racing.track import Cluster
from adaptive_runtime._telemetry.progress import MAX_LINES, Progress, ProgressBar
from adaptive_runtime._types.display import Rows
from adaptive_runtime._types.errors import carry
from adaptive_runtime._types.seeds import Seeds

_PATIENCE = 0.1


def race_each(
    request: RaceRequest,
    packing: Packing,
    organiser: Organiser,
    backend: Backend,
    seed: int,
    progress: bool | None,
    stop: threading.Event | None,
) -> Outcomes:
    """Whatever is raised once the work has begun carries the outcomes so far, as its `partial`."""
    parcels = [packing.problem(problem) for problem in request.problems]
    waiting = deque(zip(request.problems, parcels, strict=True))
    outcomes: dict[str, Outcome] = {}
    started, hopeless = time.monotonic(), 0
    try:
        with organiser, ProgressBar(lambda: _progress(outcomes, len(parcels)), progress) as bar:
            while waiting or organiser.open:
                if stop is not None and stop.is_set():
                    raise Cancelled
                at_once = backend.workers // request.rules.cores if isinstance(backend, Cluster) else 1
                while waiting and len(organiser.open) < max(1, at_once):
                    problem, parcel = waiting.popleft()
                    organiser.begin(problem, parcel, Seeds(seed, problem.name).replication(0))
                ended = organiser.outcomes(_PATIENCE)
                outcomes |= {outcome.problem: outcome for _, outcome in ended}
                for finish, outcome in ended:
                    hopeless += finish.all_failed
                    if request.on_result is not None:
                        request.on_result(outcome)
                bar.tick()
        outcomes = {problem.name: outcomes[problem.name] for problem in request.problems}
        if hopeless == len(outcomes):
            raise all_failed(next(iter(outcomes.values())))
    except BaseException as error:
        carry(error, Outcomes(outcomes, time.monotonic() - started))
        raise
    return Outcomes(outcomes, time.monotonic() - started)


def _progress(outcomes: dict[str, Outcome], total: int) -> Progress:
    wins = Counter(outcome.winner or "no variant" for outcome in outcomes.values())
    table = Rows(("variant", "wins"), [(name, f"{number:,}") for name, number in wins.most_common(MAX_LINES)])
    return Progress(len(outcomes), total, "problems", [table] if wins else [])
