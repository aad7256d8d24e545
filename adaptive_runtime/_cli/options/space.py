"""A design space as it is typed on the command line, or saved in a file."""

import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from adaptive_runtime._cli.options.pairs import assignments
from adaptive_runtime._tables.text import read_text
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime.policies.search import Categorical, Ordered

MAX_FILE = 2**22

# A leading zero marks a code, such as 007, which has to reach the simulator as it was typed.
_WHOLE = r"[-+]?(?:0|[1-9][0-9]{0,17})"
_REAL = re.compile(rf"(?:{_WHOLE}(?:\.[0-9]*)?|[-+]?\.[0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?")
_RANGE = re.compile(rf"({_WHOLE})\.\.({_WHOLE})(?::([1-9][0-9]{{0,17}}))?")


def read_space(
    file: Path | None, parameters: Sequence[str], ordered: Sequence[str], categorical: Sequence[str]
) -> dict[str, Any]:
    space = _from_file(file) if file else {}
    for name, text in assignments("--parameter", parameters, "cache=16,32,64").items():
        space[name] = _values(name, text, as_text=name in categorical)
    if not space:
        raise InputError("The space is empty. Give --parameter cache=16,32,64 for each one, or --space FILE.")
    if both := set(ordered) & set(categorical):
        raise InputError(f"{min(both)} is both --ordered and --categorical. Choose one.")
    for kind, names in ((Ordered, ordered), (Categorical, categorical)):
        for name in dict.fromkeys(names):
            if name not in space:
                raise unknown("parameter", name, space)
            space[name] = kind(space[name])
    return space


def _values(name: str, text: str, *, as_text: bool) -> Iterable[Any]:
    if span := _RANGE.fullmatch(text):
        return range(int(span[1]), int(span[2]) + 1, int(span[3] or 1))
    words = [word.strip() for word in text.split(",") if word.strip()]
    if vague := [word for word in words if re.fullmatch(r"[-+.\d]*\d\.\.[-+.:\d]+", word)]:
        raise InputError(
            f"{name} has {vague[0]!r}. A range stands alone and takes whole numbers, as in 1..8 or 0..100:5. "
            "List any other values."
        )
    return words if as_text else [_typed(word) for word in words]


def _typed(word: str) -> int | float | str:
    if re.fullmatch(_WHOLE, word):
        return int(word)
    return float(word) if _REAL.fullmatch(word) else word


def _from_file(path: Path) -> dict[str, Any]:
    """TOML or JSON, with a list of values for each name."""
    text = read_text(path, limit=MAX_FILE)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        space = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        example = '{"cache": [16, 32]}' if is_json else "cache = [16, 32]"
        raise InputError(f"{path} cannot be read: {error}. Write a space as in {example}.") from None
    if not isinstance(space, dict):
        raise InputError(f'{path} does not name its parameters. Write a space as in {{"cache": [16, 32]}}.')
    for name, values in space.items():
        if not isinstance(values, list):
            raise InputError(f"{path}: {name} is not a list. Give each parameter a list, at the top level.")
    return space


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(f"{name} is given twice")
        found[name] = value
    return found
