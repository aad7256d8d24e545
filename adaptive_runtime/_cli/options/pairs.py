"""Flags that are given once for each of several things, as NAME=VALUE."""

from collections.abc import Iterable
from typing import Annotated, TypeAlias

from cyclopts import Parameter

from adaptive_runtime._types.errors import InputError

# Text that happens to look like a JSON list stays one text.
Texts: TypeAlias = Annotated[tuple[str, ...], Parameter(json_list=False)]


def named_commands(flag: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    named = []
    for text in texts:
        name, _, command = (part.strip() for part in text.partition("="))
        if not (name and command) or " -" in name:
            raise InputError(f"{flag} is {text!r}. Give NAME=COMMAND in quotes, as in 'fast=./sim {{seed}}'.")
        named.append((name, command))
    return named


def assignments(flag: str, texts: Iterable[str], example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} is {text!r}. Give a name and a value, as in {flag} {example}.")
        if name in found:
            raise InputError(f"{flag} {name} is given twice. Give it once.")
        found[name] = value
    return found
