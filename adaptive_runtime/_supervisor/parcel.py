"""Values on their way to or from a worker."""

import functools
import hashlib
import io
import pickle
import sys
import types
from typing import Any, Generic, TypeVar

import cloudpickle

from adaptive_runtime._types.errors import InputError

T = TypeVar("T")


class Parcel(Generic[T]):
    """A value that is pickled at most once, and that a worker gets only if it lacks one with this `key`.

    Args:
        stamp: What else the key depends on, such as the files that the value names.
    """

    def __init__(self, value: T, description: str, stamp: str = "") -> None:
        self.value, self.description, self.stamp = value, description, stamp

    @functools.cached_property
    def packed(self) -> bytes:
        try:
            return Packer().pack(self.value)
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
        return super().reducer_override(value)


@functools.cache
def is_importable(module: str) -> bool:
    package = module.partition(".")[0]
    has_source = str(getattr(sys.modules.get(package), "__file__", None) or ".py").endswith(".py")
    return package == "__main__" or not has_source or any(f.find_spec(package, None) for f in sys.meta_path)
