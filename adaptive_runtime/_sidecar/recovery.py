"""When a problem on which every variant has failed may be tried again."""

import json
import time
from collections import OrderedDict

from adaptive_runtime._types.errors import AllVariantsFailedError

# Long enough for the hosts that saw the failures to be refused, and stop.
RETRY_SECONDS = 10


class Recovery:
    """A new `Runtime` tries again at once. A sidecar's runtimes are seldom new, so they go by the clock."""

    def __init__(self) -> None:
        self._failed_at: OrderedDict[str, float] = OrderedDict()

    def note_failure(self, problem: str) -> None:
        self._forget_old_failures()
        self._failed_at[problem] = time.monotonic()
        self._failed_at.move_to_end(problem)

    def is_due(self, problem: str) -> bool:
        self._forget_old_failures()
        return problem not in self._failed_at

    def _forget_old_failures(self) -> None:
        oldest = time.monotonic() - RETRY_SECONDS
        while self._failed_at and next(iter(self._failed_at.values())) <= oldest:
            self._failed_at.popitem(last=False)


def with_ways_out(error: AllVariantsFailedError, runtime: str, variant: str, *, retries: bool) -> Exception:
    """They go before the causes, since a long answer loses its end."""
    summary, newline, causes = str(error).partition("\n")
    waiting = f" Those that failed are tried again {RETRY_SECONDS} s after the last failure." * retries
    request = f"POST {json.dumps({'variant': variant})} to /v1/runtimes/{runtime}/reinstate"
    return AllVariantsFailedError(f"{summary}{waiting} To bring one back now, {request}.{newline}{causes}")
