"""A command line with placeholders. It is split once, so no value can ever become two words, or code."""

import difflib
import json
import os
import re
import shlex
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from adaptive_runtime._types.errors import InputError, warn

_PLACEHOLDER = re.compile(r"\{([^\W\d][\w.-]*)\}")
_QUOTED = re.compile(r"'[^']*'|\"[^\"]*\"")
_ODD_SPACE = re.compile("[\u00a0\u2007\u202f\u200b\u3000]")
_SHELL_OPERATORS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


class Template:
    def __init__(self, template: str | Sequence[str | os.PathLike[str]]) -> None:
        self.words = _split(template) if isinstance(template, str) else [os.fspath(word) for word in template]
        if not self.words or not self.words[0]:
            raise InputError("A command is empty. Give a program and its arguments.")
        if self.words[0].startswith("~"):
            self.words[0] = os.path.expanduser(self.words[0])  # noqa: PTH111
        self.names = frozenset(name for word in self.words for name in _PLACEHOLDER.findall(word))

    def __str__(self) -> str:
        plain = (word if _is_plain(_PLACEHOLDER.sub("x", word)) else shlex.quote(word) for word in self.words)
        return " ".join(plain)

    def fill(self, values: Mapping[str, Any]) -> list[str]:
        """The words with their values. Braces around any other name, as in an awk program, stay."""
        return [_PLACEHOLDER.sub(lambda m: as_text(values.get(m[1], m[0])), word) for word in self.words]

    def check_placeholders(self, known: Sequence[str]) -> None:
        for word in self.words:
            if any(character.isspace() for character in word):  # a script for another program
                continue
            for name in set(_PLACEHOLDER.findall(word)) - set(known):
                if near := difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.66):
                    raise InputError(f"Unknown placeholder {{{name}}} in {self}. Did you mean {{{near[0]}}}?")

    def check_program(self) -> None:
        program = self.words[0]
        if _PLACEHOLDER.search(program) or shutil.which(program):
            return
        if Path(program).is_file():
            remedy = f"Run: chmod +x {shlex.quote(program)}" if os.sep in program else f"Write ./{program}"
            raise InputError(f"{program!r} is a file, but cannot be run as it is. {remedy}")
        if "=" in program:
            raise InputError(f"Program {program!r} was not found. To set a variable, write: env {self}")
        folder, name = os.path.split(program)
        near = difflib.get_close_matches(
            name, set(_files_in([folder] if folder else os.get_exec_path())), n=1
        )
        hint = (
            f"Did you mean {program.removesuffix(name) + near[0]!r}?"
            if near
            else "Install it, or give its path."
        )
        raise InputError(f"Program {program!r} was not found. {hint}")


def as_text(value: Any) -> str:
    """What has no plain spelling is JSON, which a program in any language can read."""
    if isinstance(value, Mapping):
        value = dict(value)
    if isinstance(value, bool | dict | list | tuple):
        return json.dumps(value, ensure_ascii=False, skipkeys=True, default=_as_json)
    return "" if value is None else os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else as_text(value)


def _split(line: str) -> list[str]:
    if _ODD_SPACE.search(_QUOTED.sub("", line)):
        raise InputError(
            f"The command {line!r} has a non-breaking space. Type a plain one, or put it in quotes."
        )
    try:
        words = shlex.split(line.replace("\\", "\\\\") if os.name == "nt" else line)
    except ValueError as error:
        raise InputError(
            f"Cannot split the command {line!r}: {str(error).lower()}. Check its quotes."
        ) from None
    if operators := _SHELL_OPERATORS & set(words) & set(line.split()):
        warn(
            f"No shell runs {line!r}, so its {min(operators)} is just an argument. For a shell, write: "
            "sh -c 'PROGRAM \"$1\" | ...' sh {problem}"
        )
    return words


def _is_plain(word: str) -> bool:
    return shlex.quote(word) == word


def _files_in(folders: Sequence[str]) -> Iterator[str]:
    for folder in folders:
        try:
            yield from (path.name for path in Path(folder).iterdir())
        except OSError:
            continue
