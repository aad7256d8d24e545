"""Values on their way to or from a worker."""

import functools
import hashlib
import io
import pickle
import sys
import types
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import cloudpickle

from adaptive_runtime._types.errors import InputError

T = TypeVar("T")

# For each class that has travelled by value, as a script's do: whether it was made in this process.
_is_native: weakref.WeakKeyDictionary[type, bool] = weakref.WeakKeyDictionary()


class Parcel(Generic[T]):
    """A value that is pickled at most once, and that a worker gets only if it lacks one with this `key`.

    Args:
        stamp: What else the key depends on, such as the files that the value names.

    Attributes:
        classes: Those that are in it by value, once it is packed.
    """

    def __init__(self, value: T, description: str, stamp: str = "") -> None:
        self.value, self.description, self.stamp = value, description, stamp
        self.classes: list[type] = []

    @functools.cached_property
    def packed(self) -> bytes:
        packer = Packer()
        self.classes = packer.classes
        try:
            return packer.pack(self.value)
        except Exception as error:
            raise InputError(
                f"Cannot send {self.description} to a worker: {error}. Build what cannot be pickled in the "
                "variant's setup, or pass workers=0 to run in this process."
            ) from error

    @functools.cached_property
    def key(self) -> bytes:
        return hashlib.blake2b(self.packed, digest_size=12, key=self.stamp.encode()).digest()

    def __getstate__(self) -> dict[str, Any]:
        """A parcel that is passed on stays sealed: only a worker opens it."""
        return {"description": self.description, "packed": self.packed, "key": self.key}


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends code itself, not its name, if a worker could not import its module: a plug-in or a test, say."""

    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._by_value: list[types.ModuleType] = []
        self.classes: list[type] = []
        super().__init__(self._buffer, pickle.HIGHEST_PROTOCOL)

    def pack(self, value: object) -> bytes:
        try:
            self.dump(value)
        finally:
            for module in self._by_value:
                cloudpickle.unregister_pickle_by_value(module)
        return self._buffer.getvalue()

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, type | types.FunctionType) and (module := sys.modules.get(value.__module__)):
            name = module.__name__
            if not is_importable(name) and (
                sys.modules.get(name) is module and name not in cloudpickle.list_registry_pickle_by_value()
            ):
                cloudpickle.register_pickle_by_value(module)
                self._by_value.append(module)
        match recipe := super().reducer_override(value):
            case (make, arguments, state, None, None, fill) if isinstance(value, type):
                _is_native.setdefault(value, True)
                self.classes.append(value)
                if isinstance(state, tuple) and isinstance(state[0], dict):
                    state[0].pop("__slotnames__", None)  # pickling an instance adds it, which is no change
                return make, arguments, (fill, state), None, None, _fill_unless_native
        return recipe


def _fill_unless_native(kind: type, filling: tuple[Callable[[type, Any], object], Any]) -> None:
    """A class that comes home in a result would get a worker's methods, which see only copies of globals."""
    fill, state = filling
    if not _is_native.setdefault(kind, False):
        fill(kind, state)


@functools.cache
def is_importable(module: str) -> bool:
    package = module.partition(".")[0]
    has_source = str(getattr(sys.modules.get(package), "__file__", None) or ".py").endswith(".py")
    return package == "__main__" or not has_source or any(f.find_spec(package, None) for f in sys.meta_path)
