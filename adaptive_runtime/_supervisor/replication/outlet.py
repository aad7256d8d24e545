"""Where results go: into the report, into the experiment, and to the user's callback."""

from collections.abc import Sequence

from adaptive_runtime._history.experiment import Experiment
from adaptive_runtime._history.tolerance import Tolerance
from adaptive_runtime._supervisor.replication.request import Request
from adaptive_runtime._supervisor.replication.series import Series
from adaptive_runtime._types.replication import Replication


class Outlet:
    """A replication that failed is not stored, so that it is tried again once its cause has been mended."""

    def __init__(self, request: Request, experiment: Experiment | None, tolerance: Tolerance) -> None:
        self._request, self._experiment, self._tolerance = request, experiment, tolerance

    def resume(self, series: Series) -> None:
        """Deliver what the experiment holds already, and note the gaps in it."""
        if self._experiment is None:
            return
        name = series.problem.name
        known = (*self._experiment.indices(name), *self._experiment.indices_in_flight(name))
        series.next_index = min(self._request.most, max(known, default=-1) + 1)
        for index in range(series.next_index):
            if done := self._experiment.load(name, index):
                series.keep(done)
                self._pass_on(series, done)
            else:
                series.gaps.append(index)

    def variant_in_flight(self, series: Series, index: int) -> str | None:
        if self._experiment is None or self._request.same_result:
            return None
        return self._experiment.variant_in_flight(series.problem.name, index)

    def begin(self, series: Series, index: int, variant: str) -> None:
        if self._experiment is not None:
            with self._tolerance:
                self._experiment.begin(series.problem.name, index, variant)

    def deliver(self, finished: Sequence[tuple[Series, Replication]]) -> None:
        """Each step is taken for all before the next, since the later ones may raise."""
        if settle := self._request.settle:
            finished = [(series, done if done.error else settle(done)) for series, done in finished]
        for series, done in finished:
            series.keep(done)
        if self._experiment is not None:
            for _, done in finished:
                if not done.error:
                    with self._tolerance:
                        self._experiment.store(done)
        for series, done in finished:
            self._pass_on(series, done)

    def _pass_on(self, series: Series, done: Replication) -> None:
        series.count(done)
        if self._request.on_result is not None:
            self._request.on_result(done)
