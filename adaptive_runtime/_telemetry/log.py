"""Structured log events, sent wherever the host already sends its own.

A host that has configured structlog gets them through that configuration. Any other gets them on the
standard logger "adaptive_runtime". We configure neither, and import structlog only if someone listens.
"""

import functools
import logging
import sys
from typing import Any

NAME = "adaptive_runtime"

_standard = logging.getLogger(NAME)


def wants_debug() -> bool:
    """A quick test, for events that come with every run."""
    return _standard.isEnabledFor(logging.DEBUG) or ("structlog" in sys.modules and _has_structlog())


def debug(event: str, **fields: object) -> None:
    _emit(logging.DEBUG, event, fields)


def info(event: str, **fields: object) -> None:
    _emit(logging.INFO, event, fields)


def warning(event: str, **fields: object) -> None:
    _emit(logging.WARNING, event, fields)


def _emit(level: int, event: str, fields: dict[str, object]) -> None:
    if _has_structlog():
        logger = sys.modules["structlog"].get_logger(NAME)
    elif _standard.isEnabledFor(level) and _standard.hasHandlers():
        logger = _on_standard_logging()
    else:
        return
    getattr(logger, logging.getLevelName(level).lower())(event, **fields)


def _has_structlog() -> bool:
    is_configured = getattr(sys.modules.get("structlog"), "is_configured", None)
    return bool(is_configured and is_configured())


@functools.cache
def _on_standard_logging() -> Any:
    import structlog

    return structlog.stdlib.BoundLogger(
        _standard, [structlog.processors.KeyValueRenderer(key_order=["event"])], {}
    )
