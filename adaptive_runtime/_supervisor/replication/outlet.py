"""Where results go: into the report, into the experiment, and to the user's callback."""

from collections.abc import Sequence

from adaptive_runtime._history.experiment import Experiment, version_stamp
from adaptive_runtime._history.tolerance import Tolerance
from adaptive_runtime._supervisor.calling import objection
from adaptive_runtime._supervisor.replication.request import Request
from adaptive_runtime._supervisor.replication.series import Series
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.variant import Variant


class Outlet:
    """A replication that failed is not stored, so that it is tried again once its cause has been mended."""

    def __init__(
        self,
        request: Request,
        experiment: Experiment | None,
        variants: Sequence[Variant],
        tolerance: Tolerance,
    ) -> None:
        self._request, self._experiment, self._tolerance = request, experiment, tolerance
        self._versions = {variant.name: version_stamp(variant) for variant in variants if experiment}

    def begun(self, problem: Problem) -> int:
        """How many replications earlier calls have reached."""
        if self._experiment is None:
            return 0
        known = (*self._experiment.indices(problem.name), *self._experiment.indices_in_flight(problem.name))
        return max(known, default=-1) + 1

    def resume(self, series: Sequence[Series]) -> None:
        """Deliver what the experiment holds already, and note the gaps in it."""
        if self._experiment is not None:
            for one in series:
                self._resume(one, self._experiment)
            with self._tolerance:
                self._experiment.write_settings()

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
                        self._experiment.store(done, self._versions[done.variant])
        for series, done in finished:
            self._pass_on(series, done)

    def _resume(self, series: Series, experiment: Experiment) -> None:
        for index in range(series.next_index):
            if (done := experiment.load(series.problem.name, index)) is None:
                series.gaps.append(index)
                continue
            if not series.resumed and done.seed != series.seeds.replication(index):  # a setting was damaged
                raise InputError(
                    f"Experiment {experiment.name!r} has results from other seeds than this call's. Give the "
                    "seed and common_seeds that it began with, or give the experiment a new name."
                )
            if (version := experiment.version_of(done)) != self._versions.get(done.variant, version):
                series.outdated[done.variant][version] += 1
            if self._request.valid is not None and not done.error:
                series.invalid += bool(objection(self._request.valid, done.result))
            series.keep(done)
            self._pass_on(series, done)

    def _pass_on(self, series: Series, done: Replication) -> None:
        series.count(done)
        if self._request.on_result is not None:
            self._request.on_result(done)
