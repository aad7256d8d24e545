"""What a study writes down: its runs in the history, and its findings in an experiment."""

import contextlib
import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from adaptive_runtime._history import records
from adaptive_runtime._history.codec import Codec
from adaptive_runtime._history.experiment import Experiment
from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._history.log import History
from adaptive_runtime._history.tolerance import Tolerance
from adaptive_runtime._types.machine import machine_name
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.run import Run, draft_run
from adaptive_runtime._types.seeds import as_seed
from adaptive_runtime.studies._conducting.trial import Finding, Trial


class Notebook:
    """Without a history it writes nothing.

    Attributes:
        seed: The one given, or else the experiment's, or else a fresh one.
    """

    def __init__(
        self,
        study: str,
        history: PathLike | None,
        experiment: str | None,
        seed: int | None,
        codec: Codec | None,
    ) -> None:
        self._codec = codec
        self._tolerance = Tolerance()
        self._attempts: Counter[str] = Counter()
        self._machine, self._issued = machine_name(), 0
        with contextlib.ExitStack() as opened:
            self.history = (
                None if history is None else opened.enter_context(contextlib.closing(History(history)))
            )
            self.experiment = None
            if experiment is not None:
                self.experiment = opened.enter_context(contextlib.closing(Experiment(history, experiment)))
                self.experiment.agree("kind", study)
            self.seed = self.experiment.agree_on_seed(seed) if self.experiment else as_seed(seed)
            self.close = opened.pop_all().close
        self._token = self.history.token if self.history else os.urandom(6).hex()

    def agree(self, settings: Mapping[str, Any]) -> None:
        if self.experiment:
            for name, value in settings.items():
                is_plain = value is None or type(value) in (bool, int, float, str)
                self.experiment.agree(name, value if is_plain else fingerprint(value), show=is_plain)

    def stored(self) -> Iterator[tuple[str, Finding, float]]:
        """Each key's latest finding, in the order told, with the seconds that it added to the clock."""
        if self.experiment:
            for key in self.experiment.problems():
                attempt = self.experiment.indices(key)[-1]
                self._attempts[key] = attempt + 1
                if stored := self.experiment.load(key, attempt):
                    record, result, began, worker, elapsed = stored.result
                    result = self._codec.decode(result) if self._codec and result is not None else result
                    yield (
                        key,
                        Finding(records.unpack(record).run, result, began, worker, resumed=True),
                        elapsed,
                    )

    def begin(self, trial: Trial[Any]) -> Run:
        self._issued += 1
        problem = trial.problem
        known = problem.name, trial.variant, trial.seed, problem.features, self._machine, time.time()
        draft = draft_run(f"{self._token}-{self._issued}", *known, probe=trial.probe)
        if self.history:
            with self._tolerance:
                self.history.begin([draft])
        return draft

    def end(self, run: Run) -> None:
        if self.history:
            with self._tolerance:
                self.history.append([run])
            self.history.evidence.add(run)

    def store(self, key: str, finding: Finding, elapsed: float) -> None:
        if self.experiment:
            run, result = finding.run, finding.result
            result = self._codec.encode(result) if self._codec and result is not None else result
            entry = [records.encode("ended", run), result, finding.began, finding.worker, elapsed]
            with self._tolerance:
                self.experiment.store(
                    Replication(
                        key, self._attempts[key], run.seed or 0, run.variant, run.seconds, result=entry
                    )
                )
            self._attempts[key] += 1
