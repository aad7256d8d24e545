"""An experiment: results stored under a name, so that calling again resumes or extends it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgpack

from adaptive_runtime._history.codec import Codec, pack_result, unpack_result
from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._history.folder import RESULTS, PathLike, as_folder, experiment_folder, result_segments
from adaptive_runtime._history.reading import warn_of
from adaptive_runtime._history.segment import SegmentReader, SegmentWriter
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import HistoryError, InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.seeds import as_seed

# Each record is a list: its kind, then fields of these types.
_SHAPES: dict[str, tuple[type, ...]] = {
    "setting": (str, object),  # name, value
    "begun": (str, int, str),  # problem, index, variant
    "result": (str, int, int, str, float, bool, str, bytes),  # `Replication`, with its result packed
}


@dataclass
class Contents:
    """What an experiment's segments hold. Results stay on disk: only their places are kept."""

    settings: list[tuple[str, Any]] = field(default_factory=list)
    begun: defaultdict[str, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    places: defaultdict[str, dict[int, tuple[Path, int]]] = field(default_factory=lambda: defaultdict(dict))
    readers: list[SegmentReader[list[Any]]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Contents":
        contents = cls(readers=[SegmentReader(path, _decode) for path in result_segments(folder)])
        for reader in contents.readers:
            for kind, name, value, *rest in reader:
                if kind == "setting":
                    contents.settings.append((name, value))
                elif kind == "begun":
                    contents.begun[name][value] = rest[0]
                else:
                    contents.begun[name].pop(value, None)
                    # Of two results for one replication the earlier segment's counts, never the quicker.
                    contents.places[name].setdefault(value, (reader.path, reader.record_start))
        return contents


class Experiment:
    """The stored side of an experiment. Call `agree` on all that its results depend on before storing any."""

    def __init__(
        self, history: PathLike | None, name: str, codec: Codec | None = None, *, sync: bool = False
    ) -> None:
        self.name = checks.label("experiment", name)
        if history is None:
            raise InputError(
                f"Experiment {name!r} needs a history to be stored in. Give one, such as 'runs'."
            )
        self._codec = codec
        folder = experiment_folder(as_folder(history), name)
        self._contents = Contents.read(folder)
        warn_of([damage for reader in self._contents.readers for damage in reader.damage])
        self._settings: defaultdict[str, list[Any]] = defaultdict(list)
        for setting, value in self._contents.settings:
            self._settings[setting].append(value)
        self._unwritten: list[bytes] = []
        self._writer = SegmentWriter(folder, RESULTS, sync=sync)
        self.agree("name", name)

    def agree(self, setting: str, value: str | float | bool | None, *, show: bool = True) -> None:
        """Store a setting, or refuse one that differs from what the stored results were made with."""
        if not self._settings[setting]:
            self._settings[setting].append(value)
            self._unwritten.append(msgpack.packb(("setting", setting, value)))
        for stored in self._settings[setting]:
            if stored != value:
                change = f"was {stored!r} and is now {value!r}" if show else "has changed"
                raise InputError(
                    f"Experiment {self.name!r} cannot go on: its {setting} {change}, so the stored results "
                    "would be stale. Change it back, or give the experiment a new name."
                )

    def agree_on_seed(self, seed: int | None) -> int:
        """The seed to use: the one given, or else the stored one, or else a fresh one."""
        stored = self._settings["seed"]
        seed = int(stored[0]) if seed is None and stored else as_seed(seed)
        self.agree("seed", seed if abs(seed) < 2**63 else str(seed))
        return seed

    def agree_on_problems(self, problems: Sequence[Problem]) -> None:
        """A sweep may gain or lose problems, but one with none in common is another experiment."""
        settings = {f"problem {problem.name!r}": problem for problem in problems}
        stored = [name for name, values in self._settings.items() if values and name.startswith("problem ")]
        if stored and settings.keys().isdisjoint(stored):
            raise InputError(
                f"Experiment {self.name!r} is of {stored[0]}, and not of {next(iter(settings))}. "
                "Give the experiment a new name, or list the old problem beside the new."
            )
        for setting, problem in settings.items():
            self.agree(setting, fingerprint(problem.data), show=False)

    def problems(self) -> list[str]:
        """The problems that had stored results when the experiment was opened."""
        return [problem for problem, places in self._contents.places.items() if places]

    def indices(self, problem: str) -> list[int]:
        """The replications of a problem that were stored when the experiment was opened, in order."""
        return sorted(self._contents.places[problem])

    def load(self, problem: str, index: int) -> Replication | None:
        """A replication that was stored when the experiment was opened."""
        if (place := self._contents.places[problem].get(index)) is None:
            return None
        try:
            _, *fields, packed = next(iter(SegmentReader(place[0], _decode, place[1])))
        except StopIteration:
            raise HistoryError(f"{place[0]} changed while it was in use. Run the experiment again.") from None
        failed = bool(fields[-1])
        return Replication(
            *fields, result=None if failed else unpack_result(packed, self._codec), resumed=True
        )

    def indices_in_flight(self, problem: str) -> list[int]:
        return list(self._contents.begun[problem])

    def variant_in_flight(self, problem: str, index: int) -> str | None:
        """The variant that was at work on a replication when an earlier call stopped."""
        return self._contents.begun[problem].get(index)

    def begin(self, problem: str, index: int, variant: str) -> None:
        self._append(("begun", problem, index, variant))

    def store(self, done: Replication) -> None:
        packed = b"" if done.error else pack_result(done.result, self._codec)
        head = (
            done.problem,
            done.index,
            done.seed,
            done.variant,
            float(done.seconds),
            done.moved,
            done.error,
        )
        self._append(("result", *head, packed))

    def close(self) -> None:
        self._writer.close()

    def _append(self, record: tuple[object, ...]) -> None:
        # Settings go with the first record, so a call that is refused leaves no trace.
        self._writer.append(*self._unwritten, msgpack.packb(record, unicode_errors="backslashreplace"))
        self._unwritten.clear()


def _decode(value: Any) -> list[Any]:
    kind, *fields = value
    if len(fields) < len(_SHAPES[kind]) or not all(map(isinstance, fields, _SHAPES[kind])):
        raise TypeError("not a record of an experiment")
    return [kind, *fields[: len(_SHAPES[kind])]]
