"""A run as a msgpack record.

A run is written twice: when it begins, as the `interrupted` run that it will be if nothing more is
heard, and when it ends. A choice that never began to run is withdrawn.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import msgpack

from adaptive_runtime._types.run import STATUSES, Run, new_run

Kind = Literal["begun", "ended", "withdrawn"]

_NUMBER = (float, int)
_NONE = type(None)
# The order is `Run`'s, and the stored format. A later release may append fields, which this one ignores.
_FIELDS: dict[str, type | tuple[type, ...]] = {
    "problem": str,
    "variant": str,
    "seed": (int, _NONE),
    "seconds": _NUMBER,
    "status": str,
    "probe": bool,
    "id": str,
    "replication": (int, _NONE),
    "race": str,
    "features": dict,
    "options": dict,
    "version": str,
    "processor_seconds": (*_NUMBER, _NONE),
    "peak_memory": (int, _NONE),
    "setup_seconds": _NUMBER,
    "first_call": bool,
    "cost": (*_NUMBER, _NONE),
    "cost_name": str,
    "error": str,
    "excused": bool,
    "machine": str,
    "date": (*_NUMBER, _NONE),
    "slices": (list, tuple),
    "host": str,
    "slowness": _NUMBER,
    "capped": bool,
}
_SLICES = list(_FIELDS).index("slices")


class Record(NamedTuple):
    kind: Kind
    run: Run


def encode(kind: Kind, run: Run) -> bytes:
    record = (
        kind, run.problem, run.variant, run.seed, run.seconds, run.status,
        run.probe, run.id, run.replication, run.race, run.features, run.options, run.version,
        run.processor_seconds, run.peak_memory, run.setup_seconds, run.first_call, run.cost, run.cost_name,
        run.error, run.excused, run.machine, run.date, run.slices, run.host, run.slowness, run.capped,
    )  # fmt: skip
    try:
        return _encoder()(record)
    except UnicodeEncodeError:  # an error's text may quote a file name that is not Unicode
        return msgpack.packb(record, default=_plain, unicode_errors="backslashreplace")


def decode(value: Any) -> Record:
    kind, *values = value
    if len(values) < len(_FIELDS) or not all(map(isinstance, values, _FIELDS.values())):
        raise TypeError("not a run")
    values[_SLICES] = tuple((float(start), float(end)) for start, end in values[_SLICES])
    run = new_run(*values[: len(_FIELDS)])
    if (
        kind not in ("begun", "ended", "withdrawn")
        or run.status not in STATUSES
        or not 0 < run.slowness < math.inf
    ):
        raise ValueError("not a run")
    costs = (run.seconds, run.setup_seconds, run.processor_seconds, run.peak_memory, run.cost)
    if not all(0 <= cost < math.inf for cost in costs if cost) or not all(
        map(math.isfinite, run.features.values())
    ):
        raise ValueError("a number is out of range")
    return Record(kind, run)


def unpack(packed: bytes) -> Record:
    return decode(msgpack.unpackb(packed))


def _plain(value: Any) -> Any:
    """Numpy's scalars and read-only mappings, which msgpack does not know."""
    return value.item() if hasattr(value, "item") else dict(value)


@functools.cache
def _encoder() -> Callable[[object], bytes]:
    """Every run is encoded twice, and msgspec is three times as quick as msgpack, but slow to import."""
    import msgspec

    return msgspec.msgpack.Encoder(enc_hook=_plain).encode
