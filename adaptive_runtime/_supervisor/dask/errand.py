"""What travels between the supervisor and a Dask worker."""

import io
import pickle
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from adaptive_runtime._supervisor.parcel import Packer, Parcel

# A parcel of this size is sent to a worker once, and kept there. Smaller ones go with every errand.
LARGE_BYTES = 16_384


class Introduction(NamedTuple):
    """What a Dask worker says of itself.

    Attributes:
        yardstick: Its seconds for a fixed piece of work.
    """

    name: str
    host: str
    processor: str
    yardstick: float


class Reply(NamedTuple):
    """What came of an errand.

    Attributes:
        began: If not, it was recalled or lacked a parcel, and nothing was run.
        value: What it returned, pickled, or None if the worker's shutdown cut it short.
        clock: The worker's time of day when it replied.
        thread: Which of the worker's threads ran it, from 1.
    """

    began: bool
    value: bytes | None = None
    clock: float = 0.0
    thread: int = 1


def pack(function: Callable[..., Any], *arguments: Any) -> tuple[bytes, dict[bytes, Parcel[Any]]]:
    """A call as bytes, and by their keys the large parcels that were left out of it."""
    large: dict[bytes, Parcel[Any]] = {}

    class Sparing(Packer):
        def persistent_id(self, value: object) -> bytes | None:
            if type(value) is not Parcel or len(value.packed) < LARGE_BYTES:
                return None
            large[value.key] = value
            return value.key

    return Sparing().pack((function, arguments)), large


def unpack(packed: bytes, large: Mapping[bytes, Parcel[Any]]) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, key: bytes) -> Parcel[Any]:
            return large[key]

    function, arguments = Unpacker(io.BytesIO(packed)).load()
    return function, arguments
