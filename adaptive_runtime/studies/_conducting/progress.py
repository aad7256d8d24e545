"""How far a study has come."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from adaptive_runtime._telemetry.progress import INTERVAL, Progress, ProgressBar
from adaptive_runtime.policies import ranking


def budget_progress(budget: ranking.Budget, samples: int, now: float, details: list[str]) -> Progress:
    """In the unit that is running out first."""
    if budget.samples and samples / budget.samples >= budget.spent(samples, now):
        return Progress(samples, budget.samples, "samples", details)
    return Progress(min(now, budget.seconds or now), budget.seconds, "seconds", details)


@contextlib.contextmanager
def showing(read: Callable[[], Progress], shown: bool | None) -> Iterator[None]:
    """A bar for work whose steps are too long to redraw it between them."""
    ended = threading.Event()

    def redraw() -> None:
        with ProgressBar(read, shown) as bar:
            while not ended.wait(INTERVAL):
                bar.tick()

    thread = threading.Thread(target=redraw, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
