"""A worker's bench: what it has set up, and the making of one run."""

import time
from collections.abc import Hashable
from typing import Any

from adaptive_runtime._supervisor.calling import OnProgress, OutOfTime, call, describe
from adaptive_runtime._supervisor.job import Ending
from adaptive_runtime._supervisor.meter import Meter
from adaptive_runtime._types.run import Status
from adaptive_runtime._types.variant import Variant

Pair = tuple[Hashable, Hashable]  # the keys of a variant and of a problem


class Bench:
    """Sets each variant up once for each problem.

    Args:
        faults: The exceptions that count as a run's error. Any other passes through.
    """

    def __init__(self, faults: tuple[type[BaseException], ...]) -> None:
        self._faults = faults
        self._prepared: dict[Pair, Any] = {}
        self._called: set[Pair] = set()

    def is_prepared(self, pair: Pair) -> bool:
        return pair in self._prepared

    def is_new(self, pair: Pair) -> bool:
        return pair not in self._called

    def prepare(self, job_id: str, pair: Pair, variant: Variant, problem: Any) -> float | Ending:
        """The seconds that set-up took, or the job's ending if it failed."""
        if variant.setup is None:
            self._prepared[pair] = problem
            return 0.0
        started = time.perf_counter()
        try:
            self._prepared[pair] = call(variant.setup, problem)
        except self._faults as error:
            cause, seconds = f"In setup: {describe(error)}", time.perf_counter() - started
            return Ending(job_id, "error", error=cause, setup_seconds=seconds, exception=error)
        return time.perf_counter() - started

    def run(
        self,
        job_id: str,
        pair: Pair,
        variant: Variant,
        seed: int,
        setup_seconds: float,
        on_progress: OnProgress | None = None,
        timeout: float | None = None,
    ) -> Ending:
        assert variant.run is not None
        first_call = self.is_new(pair)
        self._called.add(pair)
        status: Status = "ok"
        result, exception = None, None
        before, began, started = Meter.read(), time.time(), time.perf_counter()
        try:
            result = call(variant.run, self._prepared[pair], seed, on_progress=on_progress, timeout=timeout)
        except OutOfTime:
            status = "timeout"
        except self._faults as error:
            status, exception = "error", error
        seconds, after = time.perf_counter() - started, Meter.read()
        return Ending(
            job_id,
            status,
            seconds,
            result,
            "" if exception is None else describe(exception),
            max(0.0, after.processor_seconds - before.processor_seconds),
            after.peak_since(before),
            setup_seconds,
            first_call,
            began,
            exception=exception,
        )

    def forget(self, key: Hashable) -> None:
        """Drop all that was set up for this variant or problem."""
        for pair in [pair for pair in self._prepared if key in pair]:
            del self._prepared[pair]
            self._called.discard(pair)
