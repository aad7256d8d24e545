"""What can go wrong, and the wording that the messages share."""

import sys
import warnings
from collections.abc import Iterable

_NOT_THE_USERS = ("adaptive_runtime", "contextlib", "functools", "weakref")


class AdaptiveRuntimeError(Exception):
    """The base of every error raised on purpose. Its message names the cause and the remedy."""


class InputError(AdaptiveRuntimeError, ValueError):
    """An argument, a file or a request cannot be used as it is."""


class HistoryError(AdaptiveRuntimeError, OSError):
    """The history cannot be read or written."""


class AllVariantsFailedError(AdaptiveRuntimeError, RuntimeError):
    """No variant is left that could do the work."""


class MissingExtraError(AdaptiveRuntimeError, ImportError):
    """An optional dependency is not installed."""


class AdaptiveRuntimeWarning(UserWarning):
    """The work went on, but its results deserve a second look."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest match."""
    import difflib

    names = list(known)
    lowered = {candidate.lower(): candidate for candidate in names}
    near = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    hint = f" Did you mean {lowered[near[0]]!r}?" if near else ""
    choices = f" Choose from: {', '.join(names[:30])}{', ...' * (len(names) > 30)}." if names else ""
    return InputError(f"Unknown {kind} {name!r}.{hint}{choices}")


def warn(message: str) -> None:
    """Warn from the user's own line, however far down the cause came to light."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AdaptiveRuntimeWarning, stacklevel=level)


def carry(error: BaseException, partial: object) -> None:
    """Let whatever stopped the work bring the caller the result so far, as its `partial`."""
    vars(error)["partial"] = partial
