"""Importing optional dependencies."""

import importlib
from types import ModuleType

from adaptive_runtime._types.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say in one line how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{error.name or module} is not installed. "
            f'In a clone of Adaptive Runtime, run: pip install ".[{extra}]"'
        ) from error
