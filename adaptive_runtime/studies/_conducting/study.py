"""Running any study's procedure on workers, with history, resume and progress."""

import contextlib
import time
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from typing import Any, Generic, Self

from adaptive_runtime._history.codec import Codec
from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._supervisor.backends import open_backend
from adaptive_runtime._supervisor.drive import drive
from adaptive_runtime._supervisor.job import Backend, Ending, Job
from adaptive_runtime._supervisor.local.process import MAX_PARCELS
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._supervisor.resuming import how_to_resume
from adaptive_runtime._telemetry import log
from adaptive_runtime._telemetry.progress import ProgressBar
from adaptive_runtime._types.errors import warn
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.run import Run
from adaptive_runtime.studies._conducting.notebook import Notebook
from adaptive_runtime.studies._conducting.trial import Finding, Procedure, T, Trial


class Study:
    """The workers and the records of one study. Use it as a `with` block.

    Args:
        kind: The study's name. An experiment of another kind is refused.
        depends_on: All that stored findings depend on, by name. A change to any is refused, too.

    Attributes:
        seed: The one given, or else the experiment's, or else a fresh one.
    """

    def __init__(
        self,
        kind: str,
        *,
        workers: int | None,
        seed: int | None = None,
        history: PathLike | None = None,
        experiment: str | None = None,
        depends_on: Mapping[str, Any] | None = None,
        cluster: Any = None,
        memory_limit: int | str | None = None,
        codec: Codec | None = None,
        progress: bool | None = None,
    ) -> None:
        self._progress, self._experiment = progress, experiment
        with contextlib.ExitStack() as opened:
            self._notebook = Notebook(kind, history, experiment, seed, codec)
            opened.callback(self._notebook.close)
            self._notebook.agree(depends_on or {})
            self._backend = opened.enter_context(
                contextlib.closing(open_backend(workers, cluster, memory_limit))
            )
            self._stored = {key: (finding, elapsed) for key, finding, elapsed in self._notebook.stored()}
            self._close = opened.pop_all().close
        self.seed = self._notebook.seed
        self._clock = _Clock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self._close()
        if isinstance(error, KeyboardInterrupt):
            error.add_note(how_to_resume(self._experiment))
        elif isinstance(error, SystemExit):  # It may be the host's own, from a signal handler.
            warn(
                "A call of sys.exit ended the study. If the simulator made it, give workers=1 or more, and "
                "it will count as a failed run."
            )

    @property
    def workers(self) -> int:
        return max(1, self._backend.workers)

    @property
    def now(self) -> float:
        """Seconds since the study began, with the time of every stored finding that has been used."""
        return self._clock.now()

    @property
    def evidence(self) -> Evidence | None:
        """What the history shows, this study's runs included."""
        return self._notebook.history.evidence if self._notebook.history else None

    def conduct(self, procedure: Procedure[T]) -> None:
        """Ask and tell until the procedure is done. Several procedures may be conducted in turn."""
        with ProgressBar(procedure.progress, self._progress) as bar:
            plan = _Trials(procedure, self._backend, self._notebook, self._stored, self._clock, bar)
            try:
                drive(self._backend, plan)
            finally:
                plan.abandon()


class _Clock:
    def __init__(self) -> None:
        self._zero = time.monotonic()
        self._last_lap = 0.0

    def now(self) -> float:
        return time.monotonic() - self._zero

    def lap(self) -> float:
        """The seconds since the last lap."""
        previous, self._last_lap = self._last_lap, self.now()
        return self._last_lap - previous

    def skip(self, seconds: float) -> None:
        self._zero -= seconds
        self._last_lap += seconds


class _Trials(Generic[T]):
    """The plan that turns a procedure's trials into jobs."""

    def __init__(
        self,
        procedure: Procedure[T],
        backend: Backend,
        notebook: Notebook,
        stored: dict[str, tuple[Finding, float]],
        clock: _Clock,
        bar: ProgressBar,
    ) -> None:
        self._procedure, self._backend, self._notebook = procedure, backend, notebook
        self._stored, self._clock, self._bar = stored, clock, bar
        self._parcels: OrderedDict[int, Parcel[Any]] = OrderedDict()
        self._open: dict[str, tuple[Trial[T], Run]] = {}
        self._again: list[Trial[T]] = []
        self._killed_once: set[str] = set()
        self._is_spent = self._has_raised = False
        self._workers = 0
        self._resize()
        for key, (finding, elapsed) in list(stored.items()):
            if procedure.restore(key, finding):
                clock.skip(elapsed)
                del stored[key]

    @property
    def done(self) -> bool:
        return self._is_spent or self._procedure.done

    def begin(self, room: int) -> Sequence[Job]:
        self._resize()
        if not self._procedure.batches:
            room = min(room, self._workers - len(self._open))
        trials: list[Trial[T]] = []
        while len(trials) < room and (trial := self._again.pop() if self._again else self._ask()):
            trials.append(trial)
        self._is_spent = not trials and not self._open
        return [self._job(trial) for trial in trials]

    def end(self, endings: Sequence[Ending]) -> None:
        findings = [found for ending in endings if (found := self._record(ending))]
        for trial, finding in findings:  # all are stored before any is told, in case telling raises
            if not (self._has_raised or self._procedure.done):
                self._has_raised = True
                self._procedure.tell(trial, finding)
                self._has_raised = False
        self._bar.tick()

    def abandon(self) -> None:
        for _, draft in self._open.values():
            self._notebook.end(draft)

    def _resize(self) -> None:
        if (workers := max(1, self._backend.workers)) != self._workers:
            self._workers = workers
            self._procedure.resize(workers)

    def _ask(self) -> Trial[T] | None:
        """The next trial that has to be run. An error is tried again: its cause may have been mended."""
        while not self._procedure.done and (trial := self._procedure.ask(self._clock.now())):
            finding, elapsed = self._stored.pop(trial.key, (None, 0.0))
            if finding is None or finding.run.status == "error" or finding.had_less_time_than(trial.timeout):
                return trial
            self._clock.skip(elapsed)
            self._procedure.tell(trial, finding)
        return None

    def _job(self, trial: Trial[T]) -> Job:
        variant = self._parcel(trial.variant, f"the function of {trial.variant.name!r}")
        problem = self._parcel(trial.problem.data, repr(trial.problem.name))
        draft = self._notebook.begin(trial)
        self._open[draft.id] = trial, draft
        return Job(draft.id, variant, problem, trial.seed, trial.timeout, keep=trial.keep)

    def _parcel(self, value: Any, description: str) -> Parcel[Any]:
        if (parcel := self._parcels.pop(id(value), None)) is None:
            self._backend.check(parcel := Parcel(value, description))
        self._parcels[id(value)] = parcel
        if len(self._parcels) > MAX_PARCELS:
            self._parcels.popitem(last=False)
        return parcel

    def _record(self, ending: Ending) -> tuple[Trial[T], Finding] | None:
        trial, draft = self._open.pop(ending.id)
        if ending.killed and trial.key not in self._killed_once:
            self._killed_once.add(trial.key)
            ending = ending._replace(status="interrupted")
        self._notebook.end(run := ending.complete(draft))
        if run.status == "interrupted":
            self._again.append(trial)
            return None
        if run.status == "error":
            log.warning("failure", problem=run.problem, variant=run.variant, seed=run.seed, error=run.error)
        now = self._clock.now()
        began = min(now - run.seconds, now - (time.time() - ending.began)) if ending.began else now
        finding = Finding(run, ending.result, max(0.0, began), ending.worker, exception=ending.exception)
        self._notebook.store(trial.key, finding, self._clock.lap())
        return trial, finding
