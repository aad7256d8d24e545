"""Noticing that a user's function has changed since an experiment's results were stored."""

import functools
import hashlib
import inspect
from typing import Any

from adaptive_runtime._types.display import count


def source_version(function: Any) -> str:
    """A digest of the source alone. What a function closes over, such as a log, may change harmlessly."""
    while isinstance(function, functools.partial):
        function = function.func
    try:
        source = inspect.getsource(function if inspect.isroutine(function) else type(function))
    except (OSError, TypeError, SyntaxError):
        return ""
    return hashlib.blake2b(source.strip().encode(), digest_size=6).hexdigest()


def outdated(results: int, function: str) -> str:
    return (
        f"The experiment has {count(results, 'result')} from before the function {function} was changed. "
        "If the change alters its output, give the experiment a new name."
    )
