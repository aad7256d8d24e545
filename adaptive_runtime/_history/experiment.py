"""An experiment: results stored under a name, so that calling again resumes or extends it."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from adaptive_runtime._history.codec import Codec, pack_result, unpack_result
from adaptive_runtime._history.fingerprint import identity
from adaptive_runtime._history.folder import RESULTS, PathLike, as_folder, experiment_folder, result_segments
from adaptive_runtime._history.reading import warn_of
from adaptive_runtime._history.seed_claim import SeedClaim
from adaptive_runtime._history.segment import SegmentReader, SegmentWriter
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import some
from adaptive_runtime._types.errors import HistoryError, InputError, warn
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.seeds import as_seed
from adaptive_runtime._types.variant import Variant

# Each record is a list: its kind, then fields of these types.
_SHAPES: dict[str, tuple[type, ...]] = {
    "setting": (str, object),  # name, value
    "begun": (str, int, str),  # problem, index, variant
    # A `Replication` with its result packed, its variant's version, and whether a codec encoded the result.
    "result": (str, int, int, str, float, bool, str, bytes, str, bool),
}


def version_stamp(variant: Variant) -> str:
    """What is stored with a result, to tell later whether the variant that gave it has changed."""
    return variant.version


class Place(NamedTuple):
    """Where a result lies, and the `version_stamp` that it has."""

    segment: Path
    offset: int
    version: str


@dataclass
class Contents:
    """What an experiment's segments hold. Results stay on disk: only their places are kept."""

    settings: list[tuple[str, Any]] = field(default_factory=list)
    begun: defaultdict[str, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    places: defaultdict[str, dict[int, Place]] = field(default_factory=lambda: defaultdict(dict))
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
                    place = Place(reader.path, reader.record_start, sys.intern(rest[-2]))
                    contents.places[name].setdefault(value, place)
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
        self._with_first_result: dict[str, list[bytes]] = {}
        self._writer = SegmentWriter(folder, RESULTS, sync=sync)
        self._claim, self._has_written = SeedClaim(folder), False
        self.agree("name", name)

    def agree(self, setting: str, value: str | float | bool | None, *, show: bool = True) -> None:
        """Store a setting, or refuse one that differs from what the stored results were made with."""
        if not self._settings[setting]:
            self._settings[setting].append(value)
            self._unwritten.append(msgpack.packb(("setting", setting, value)))
        for stored in self._settings[setting]:
            if stored != value:
                change = f"was {stored!r} and is now {value!r}" if show else "has changed"
                raise self._stale(f"its {setting} {change}")

    def agree_on_seed(self, seed: int | None) -> int:
        """The seed to use: the one given, or else the stored one, or else a fresh one."""
        given = None if seed is None else as_seed(seed)
        if stored := self._settings["seed"]:
            first = int(stored[0])
        elif not self.problems():
            first = self._claim.make(as_seed(given))
        elif (known := self._claim.read() if given is None else given) is not None:
            first = known
        else:
            raise InputError(
                f"Experiment {self.name!r} has results, but the record of its seed is damaged. Give the seed "
                "that its reports showed, or give the experiment a new name."
            )
        for each in (first, first if given is None else given):
            self.agree("seed", each if abs(each) < 2**63 else str(each))
        return first

    def agree_on_problems(self, problems: Sequence[Problem]) -> None:
        """A sweep may gain or lose problems, but one with none in common is another experiment."""
        settings = {f"problem {problem.name!r}": problem for problem in problems}
        names = (name.removeprefix("version of ") for name, values in self._settings.items() if values)
        stored = [name for name in names if name.startswith("problem ")]
        if stored and settings.keys().isdisjoint(stored):
            raise InputError(
                f"Experiment {self.name!r} is of {stored[0]}, and not of {next(iter(settings))}. "
                "Give the experiment a new name, or list the old problem beside the new."
            )
        vouched_for = []
        for setting, problem in settings.items():
            has_results, version = bool(self._contents.places[problem.name]), f"version of {setting}"
            others = len(self._unwritten)
            if problem.version and has_results and not self._settings[version]:
                vouched_for.append(problem.name)
            if problem.version or self._settings[version]:
                self.agree(version, problem.version)
            else:
                self._agree_on_data(setting, identity(problem), has_results)
            if not has_results:  # a model that fails at first may still be mended under this name
                self._with_first_result[problem.name] = self._unwritten[others:]
                del self._unwritten[others:]
        if vouched_for:
            warn(
                f"Experiment {self.name!r} has results of {some(vouched_for)} from before a version was "
                "given. They now count as of that version. If they are not, give the experiment a new name."
            )

    def write_settings(self) -> None:
        """They otherwise go with the first record, so that a call that is refused leaves no trace."""
        if self._unwritten:
            self._append()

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
            _, *fields, packed, _, encoded = next(iter(SegmentReader(place.segment, _decode, place.offset)))
        except StopIteration:
            raise HistoryError(f"{place.segment} changed while in use. Run the experiment again.") from None
        if encoded and self._codec is None:
            raise InputError(f"Experiment {self.name!r} was stored with a codec. Pass the same codec= again.")
        failed = bool(fields[-1])
        result = None if failed else unpack_result(packed, self._codec if encoded else None)
        return Replication(*fields, result=result, resumed=True)

    def version_of(self, stored: Replication) -> str:
        return self._contents.places[stored.problem][stored.index].version

    def indices_in_flight(self, problem: str) -> list[int]:
        return list(self._contents.begun[problem])

    def variant_in_flight(self, problem: str, index: int) -> str | None:
        """The variant that was at work on a replication when an earlier call stopped."""
        return self._contents.begun[problem].get(index)

    def begin(self, problem: str, index: int, variant: str) -> None:
        self._append(("begun", problem, index, variant))

    def store(self, done: Replication, version: str = "") -> None:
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
        self._unwritten += self._with_first_result.pop(done.problem, ())
        self._append(("result", *head, packed, version, self._codec is not None))

    def close(self) -> None:
        self._writer.close()
        if not self._has_written:
            self._claim.withdraw()

    def _agree_on_data(self, setting: str, digest: str, has_results: bool) -> None:
        stored = self._settings[setting]
        if set(stored) - {digest}:
            change = f"its {setting} has changed (its data, its code, or a file or folder that it names)"
        elif has_results and not stored:
            change = f"the record of its {setting} is damaged"
        else:
            self.agree(setting, digest)
            return
        remedy = " If the model is the same, say so with ar.Problem(name, data, version='1')."
        raise self._stale(change, remedy)

    def _stale(self, change: str, remedy: str = "") -> InputError:
        return InputError(
            f"Experiment {self.name!r} cannot go on: {change}, so the stored results would be stale. "
            f"Change it back, or give the experiment a new name.{remedy}"
        )

    def _append(self, *records: tuple[object, ...]) -> None:
        packed = [msgpack.packb(record, unicode_errors="backslashreplace") for record in records]
        self._writer.append(*self._unwritten, *packed)
        self._unwritten.clear()
        self._has_written = True


def _decode(value: Any) -> list[Any]:
    kind, *fields = value
    if len(fields) < len(_SHAPES[kind]) or not all(map(isinstance, fields, _SHAPES[kind])):
        raise TypeError("not a record of an experiment")
    return [kind, *fields[: len(_SHAPES[kind])]]
