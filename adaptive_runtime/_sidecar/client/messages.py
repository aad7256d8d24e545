"""A client's own values as requests."""

import numbers
from collections.abc import Mapping
from typing import Any

import msgspec

from adaptive_runtime._sidecar import limits, requests, wire
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run


def fields_of(request: requests.Message) -> dict[str, Any]:
    return msgspec.structs.asdict(request)


def check(request: requests.Message) -> None:
    """Refuse now what the sidecar would refuse later, when the run has been made."""
    wire.convert(msgspec.to_builtins(request), type(request))


def as_text(kind: str, given: object) -> str:
    """A policy or an allocator by name. A table becomes text, such as "epsilon-greedy:epsilon=0.1"."""
    if isinstance(given, str):
        return str(given)
    if isinstance(given, Mapping) and isinstance(given.get("name"), str):
        parameters = {key: value for key, value in given.items() if key != "name"}
        if all(isinstance(value, numbers.Real | str) for value in parameters.values()):
            items = ",".join(f"{key}={value}" for key, value in parameters.items())
            return f"{given['name']}:{items}".removesuffix(":")
    raise InputError(
        f"{kind} is {given!r}. A sidecar takes one by name, or as a table of a name and numbers or text."
    )


def allocator_of(given: object) -> str | dict[str, float]:
    shares = getattr(given, "shares", given)
    if isinstance(shares, Mapping) and not isinstance(shares.get("name"), str):
        return {str(variant): float(share) for variant, share in shares.items()}
    return as_text("allocator", given)


def own_choice_of(run: Run) -> requests.OwnChoice:
    return requests.OwnChoice(
        variant=run.variant,
        problem=run.problem,
        features=dict(run.features),
        seed=run.seed,
        replication=run.replication,
        probe=run.probe,
        capped=run.capped,
    )


def tell_of(remote_id: str, run: Run) -> requests.Tell:
    return requests.Tell(
        id=remote_id,
        seconds=run.seconds,
        status=run.status,
        error=sendable(run.error),
        processor_seconds=run.processor_seconds,
        peak_memory=run.peak_memory,
        setup_seconds=run.setup_seconds,
        cost=run.cost,
    )


def sendable(text: str, length: int = limits.ERROR_LENGTH) -> str:
    """The end of a message, where a traceback has its cause, as valid Unicode."""
    return text.encode(errors="backslashreplace").decode()[-length:]
