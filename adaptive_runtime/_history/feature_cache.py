"""Features from a user's extractor, found once for each problem and timed."""

import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._history.folder import PathLike, as_folder, file_name
from adaptive_runtime._history.replacing import replacing
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.problem import Problem, as_features, as_problem

FORMAT = 1

_FOLDER = "features"


@dataclass(frozen=True)
class Extracted:
    """One problem's features. `key` stands for the data and the extractor that they came from."""

    problem: str
    key: str
    features: dict[str, float]
    seconds: float


class FeatureCache:
    """Gives problems their features, calling `extract(data)` only for one that is new or has changed.

    Args:
        extract: Takes what a variant takes, and returns a mapping such as `{"species": 12}`.
        history: A folder in which to keep the features and what they cost. A table read from it has both.
        version: Change it to extract afresh. A change to the source of `extract` itself is noticed anyway.
    """

    def __init__(
        self,
        extract: Callable[[Any], Mapping[str, Any]],
        history: PathLike | None = None,
        *,
        version: str = "",
    ) -> None:
        if not callable(extract):
            raise InputError(f"extract is {extract!r}. Give a function from a problem to its features.")
        self._extract = extract
        self._extractor = fingerprint([extract, version])
        self._folder = None if history is None else as_folder(history) / _FOLDER
        self._known: dict[str, Extracted] = {}
        self._lock = threading.Lock()

    def __call__(self, problem: object) -> Problem:
        """The problem with its features, for `ask`, `replicate` or `race`. Any that it had are kept."""
        named = as_problem(problem)
        data = named.name if named.data is None else named.data
        key = fingerprint([self._extractor, data])
        with self._lock:
            found = self._known.get(named.name)
            if found is None or found.key != key:
                found = self._known[named.name] = self._find(named.name, data, key)
        return replace(named, features={**found.features, **named.features})

    @property
    def seconds(self) -> dict[str, float]:
        """What extraction took, for each problem that this cache was given."""
        with self._lock:
            return {name: found.seconds for name, found in self._known.items()}

    def _find(self, name: str, data: object, key: str) -> Extracted:
        path = self._folder and self._folder / f"{file_name(name)}.json"
        if path and (stored := _read(path)) and stored.key == key:
            return stored
        started = time.perf_counter()
        features = self._extract(data)
        seconds = time.perf_counter() - started
        if not isinstance(features, Mapping):
            raise InputError(
                f"The extractor gave {type(features).__name__} for problem {name!r}. "
                "Return a mapping such as {'species': 12}."
            )
        found = Extracted(name, key, as_features(features), seconds)
        if path:
            _write(path, found)
        return found


def stored_features(history: Path) -> Iterator[Extracted]:
    return filter(None, map(_read, sorted((history / _FOLDER).glob("*.json"))))


def _read(path: Path) -> Extracted | None:
    """None for a file that is missing, damaged or from a later release, since all can be extracted again."""
    try:
        fields = json.loads(path.read_bytes())
        if fields["format"] != FORMAT:
            return None
        problem, seconds = checks.label("", fields["problem"]), checks.non_negative("", fields["seconds"])
        return Extracted(problem, fields["key"], as_features(fields["features"]), seconds)
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _write(path: Path, found: Extracted) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_text(json.dumps({"format": FORMAT, **asdict(found)}), encoding="utf-8")
    except OSError as error:
        message = f"The features of {found.problem!r} are used, but could not be kept: {error}"
        warn(message)
