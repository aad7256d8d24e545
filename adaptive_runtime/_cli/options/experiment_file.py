"""An experiment file: a command's flags as TOML, with richer forms for variants and problems."""

import glob
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adaptive_runtime._cli.options.grids import Grid
from adaptive_runtime._tables.text import read_text
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.variant import MAX_VARIANTS
from adaptive_runtime.adapters._template import Template, as_text

MAX_BYTES = 4_000_000
MAX_PROBLEMS = 100_000
# The parser's time grows with the square of a dotted key's length.
MAX_KEY_PARTS = 50

_VARIANT_KEYS = {"command": str | list, "ok_exit": int | str | list, "version": str | int, "grid": dict}
_VARIANT_KEYS |= {"exclude": list}
_PROBLEM_KEYS = {"name": str, "data": object, "version": str | int, "features": dict, "grid": dict}
_PROBLEM_KEYS |= {"exclude": list}
_ALSO_IN_TOML: dict[str, tuple[type, ...]] = {
    "ok_exit": (int, list),
    "policy": (dict,),
    "allocator": (dict,),
    "memory_limit": (int,),
}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}
_KINDS |= {list: "a list", dict: "a table"}
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}){{{MAX_KEY_PARTS}}}", re.MULTILINE)


@dataclass(frozen=True)
class Listed:
    """A variant as it was written. `options` fill the placeholders of their names."""

    name: str
    command: str | list[str]
    ok_exit: int | str | list[int] | None = None
    version: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class ExperimentFile:
    """What a file says. `settings` has all but its variants and problems, by the names of the flags."""

    variants: list[Listed]
    problems: list[Problem]
    settings: dict[str, Any]


@dataclass
class _Room:
    """Counts a file's variants or problems before they are made, with those that a grid will exclude."""

    limit: int
    what: str
    taken: int = 0

    def take(self, number: int) -> None:
        self.taken += number
        if self.taken > self.limit:
            raise InputError(f"It has more than {self.limit:,} {self.what}, which is the limit. Drop some.")


def read_experiment_file(path: Path, flags: Mapping[str, Any]) -> ExperimentFile:
    """Read a file whose keys may be these flags, given with their types."""
    document = _parse(path)
    try:
        types = {name: _in_toml(name, hint) for name, hint in flags.items()}
        settings = _checked(document, types | {"variants": dict, "problems": list | str}, "")
        room = _Room(MAX_VARIANTS, "variants")
        listed = settings.pop("variants", {}).items()
        variants = [variant for name, entry in listed for variant in _variants(name, entry, room)]
        entries = settings.pop("problems", [])
        entries = [entries] if isinstance(entries, str) else entries
        room = _Room(MAX_PROBLEMS, "problems")
        problems = [problem for entry in entries for problem in _problems(entry, path.parent, room)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return ExperimentFile(variants, problems, settings)


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, limit=MAX_BYTES).replace("\r\n", "\n").replace("\r", "\n")
    if _LONG_KEY.search(text):
        raise InputError(f"{path} has a key of more than {MAX_KEY_PARTS} parts, which is the limit.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply. An experiment needs four levels at most.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rpartition("\n")[2]
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(line)}") from None


def _remedy(line: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return "That line has curly quotes: type straight ones."
    if re.search("[\u00a0\u2007\u202f\u200b\u3000]", line):
        return "That line has a non-breaking or invisible space: type a plain one."
    if "\\" in line:
        return "Put text with backslashes in 'single quotes'."
    return f"Check the line {line.strip()[:80]!r}: text needs quotes, and decimals a point."


def _in_toml(name: str, hint: Any) -> Any:
    """The types that a flag's value may have in a file."""
    kinds = {str if kind is Path else kind for kind in typing.get_args(hint) if kind is not type(None)}
    kinds.update(_ALSO_IN_TOML.get(name, ()))
    return tuple(sorted(kinds | ({int} if float in kinds else set()), key=str))


def _checked(table: Mapping[str, Any], types: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The table with its keys as Python spells them, so that ok-exit and ok_exit are one."""
    checked: dict[str, Any] = {}
    for key, value in table.items():
        if (name := key.strip().lower().replace("-", "_")) not in types:
            misplaced = " A setting has to come before the first [table]." * bool(where)
            raise InputError(
                f"{unknown(f'key{where}', key, [n.replace('_', '-') for n in types])}{misplaced}"
            )
        if name in checked:
            raise InputError(f"{key} is given twice{where}. Keep one.")
        kinds = (
            types[name] if isinstance(types[name], tuple) else typing.get_args(types[name]) or (types[name],)
        )
        if object not in kinds and type(value) not in kinds:
            wanted = " or ".join(_KINDS[kind] for kind in kinds if not (kind is int and float in kinds))
            raise InputError(f"{key}{where} is {value!r:.80}. Give {wanted}.")
        checked[name] = value
    return checked


def _variants(name: str, entry: object, room: _Room) -> Iterator[Listed]:
    where = f" in variant {name!r}"
    if not isinstance(entry, str | list | dict):
        raise InputError(
            f"Variant {name!r} is {entry!r}. Give a command in quotes. If it is a setting, move it above the "
            "first [table]."
        )
    fields = _checked(entry if isinstance(entry, dict) else {"command": entry}, _VARIANT_KEYS, where)
    if not (command := fields.get("command")):
        raise InputError(f'Variant {name!r} has no command. Add command = "PROGRAM ARGUMENTS".')
    words = command if isinstance(command, str) else [as_text(word) for word in command]
    version = str(fields["version"]) if "version" in fields else None
    grid = Grid(fields.get("grid", {}), fields.get("exclude", []), where)
    room.take(grid.size)
    names = grid.values.keys()
    for options in grid.points():
        suffix = "".join(f",{key}={value}" for key, value in options.items())
        yield Listed(
            name + suffix, _without(names - options.keys(), words), fields.get("ok_exit"), version, options
        )


def _without(absent: Set[str], command: str | list[str]) -> str | list[str]:
    """The command less each word that names an absent option, and less the flag before a bare one."""
    if not absent:
        return command
    kept: list[str] = []
    for word in Template(command).words:
        if not any(f"{{{name}}}" in word for name in absent):
            kept.append(word)
        elif not kept or len(word.split()) > 1 or len(Template([word]).names - absent):
            raise InputError(
                f"Some variants have no {min(absent & Template([word]).names)}, and would lose all of "
                f"{word!r:.80}. Give that option a word of its own in the command."
            )
        elif word[1:-1] in absent and re.fullmatch(r"--?[\w-]+", kept[-1]):
            kept.pop()
    return kept


def _problems(entry: object, folder: Path, room: _Room) -> list[Problem]:
    if isinstance(entry, dict):
        fields = _checked(entry, _PROBLEM_KEYS, " in a problem")
        if "grid" in fields:
            return _problem_grid(fields, room)
        room.take(1)
        name, version = fields.get("name", fields.get("data", "")), fields.get("version", "")
        return [Problem(name, fields.get("data", name), fields.get("features", {}), version=version)]
    text = str(entry)
    found = sorted(glob.glob(text, root_dir=folder, recursive=True)) if "*" in text else [text]  # noqa: PTH207
    room.take(len(found))
    if not found:
        raise InputError(f"No file in {folder.absolute()} matches the problem {text!r}. Check the pattern.")
    return [problem_named(match) for match in found]


def _problem_grid(fields: Mapping[str, Any], room: _Room) -> list[Problem]:
    """A problem for each combination of parameters, which fill the placeholders of their names."""
    grid = Grid(fields["grid"], fields.get("exclude", []), " in a problem")
    room.take(grid.size)
    problems = []
    for point in grid.points():
        file = {"problem": fields["data"]} if "data" in fields else {}
        family = fields.get("name", fields.get("data"))
        name = ",".join([*([str(family)] if family else []), *(f"{k}={v}" for k, v in point.items())])
        features = fields.get("features", {}) | point
        problems.append(Problem(name, file | point, features, version=fields.get("version", "")))
    return problems


def problem_named(text: str) -> Problem:
    """A problem that is one word of a command. Its name must be valid Unicode, though a file's need not."""
    return Problem(text.encode(errors="backslashreplace").decode(), text)
