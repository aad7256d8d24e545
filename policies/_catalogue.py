"""Policies and allocators by name, with their parameters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from adaptive_runtime._types.errors import InputError, unknown

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_Made = TypeVar("_Made")


@dataclass(frozen=True)
class Catalogue(Generic[_Made]):
    """The makers of one kind of thing: the built-in ones, and those under an entry point `group`."""

    kind: str
    built_in: Mapping[str, Callable[..., _Made]]
    group: str

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.built_in, *self._plugged_in()]))

    def from_text(self, text: str) -> _Made:
        """From a name and any parameters, as in "epsilon-greedy:epsilon=0.1"."""
        name, _, items = (part.strip() for part in text.partition(":"))
        parameters = {}
        for item in filter(str.strip, items.split(",")):
            key, _, value = (part.strip() for part in item.rpartition("="))
            if not (key and value):
                raise InputError(f"The {self.kind} {name} has the parameter {item!r}. Write NAME=VALUE.")
            if key in parameters:
                raise InputError(f"The {self.kind} {name} has the parameter {key} twice. Give it once.")
            parameters[key] = _value(value)
        return self.make(name, parameters)

    def from_mapping(self, table: Mapping[str, object]) -> _Made:
        """From a table such as {name = "epsilon-greedy", epsilon = 0.1}."""
        parameters = dict(table)
        if not isinstance(name := parameters.pop("name", None), str):
            raise InputError(f'The {self.kind} {dict(table)!r} has no name. Add one, as in name = "auto".')
        return self.make(name, parameters)

    def make(self, name: str, parameters: Mapping[str, object]) -> _Made:
        maker = self._maker(name)
        signature = inspect.signature(maker)
        if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
            for key in parameters:
                if not signature.parameters:
                    raise InputError(f"The {self.kind} {name} takes no parameters. Leave {key} out.")
                if key not in signature.parameters:
                    raise unknown(f"{name} parameter", key, signature.parameters)
        try:
            signature.bind(**parameters)
        except TypeError as error:
            raise InputError(f"The {self.kind} {name} is {error}. Write {name}:NAME=VALUE.") from None
        try:
            return maker(**parameters)
        except InputError as error:
            raise InputError(f"In the {self.kind} {name}, {error}") from None

    def _maker(self, name: str) -> Callable[..., _Made]:
        for known, maker in self.built_in.items():
            if _folded(known) == _folded(name):
                return maker
        for known, entry in self._plugged_in().items():
            if _folded(known) == _folded(name):
                return self._load(entry)
        raise unknown(self.kind, name, self.names())

    def _load(self, entry: "EntryPoint") -> Callable[..., _Made]:
        try:
            loaded = entry.load()
        except Exception as error:
            raise InputError(
                f"The {self.kind} {entry.name} could not be loaded from {entry.value}: {error!r}. "
                "Repair or reinstall its package."
            ) from error
        maker: Callable[..., _Made] = loaded if callable(loaded) else lambda: loaded
        return maker

    def _plugged_in(self) -> "dict[str, EntryPoint]":
        from importlib.metadata import entry_points

        return {entry.name: entry for entry in entry_points(group=self.group)}


def _folded(name: str) -> str:
    """IntEstim, int-estim and int_estim are one name."""
    return "".join(character for character in name.lower() if character not in "-_ ")


def _value(text: str) -> object:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
