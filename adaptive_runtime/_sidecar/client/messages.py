"""A client's own values as requests."""

from typing import Any

import msgspec

from adaptive_runtime._sidecar import limits, requests, wire
from adaptive_runtime._types.run import Run


def fields_of(request: requests.Message) -> dict[str, Any]:
    return msgspec.structs.asdict(request)


def check(request: requests.Message) -> None:
    """Refuse now what the sidecar would refuse later, when the run has been made."""
    wire.convert(msgspec.to_builtins(request), type(request))


def own_choice_of(run: Run) -> requests.OwnChoice:
    return requests.OwnChoice(
        variant=run.variant,
        problem=run.problem,
        features=dict(run.features),
        seed=run.seed,
        replication=run.replication,
        probe=run.probe,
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
