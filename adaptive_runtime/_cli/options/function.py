"""A Python function that is named on the command line."""

import importlib
import re
import runpy
import sys
from pathlib import Path
from typing import Any

from adaptive_runtime._types.errors import InputError, unknown

_FUNCTION = re.compile(r"([^{}]+\.py|[^\W\d][\w.]*):([^\W\d]\w*)")


def names_a_function(text: str) -> bool:
    return _FUNCTION.fullmatch(text) is not None


def load_function(text: str) -> Any:
    """The function that `FILE.py:NAME` or `MODULE:NAME` names."""
    source, _, name = text.rpartition(":")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"{source} does not exist. Check the path.")
    # As Python does for a script or for -m, so that it finds the modules beside it.
    sys.path.insert(0, str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        found = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except Exception as error:
        raise InputError(f"{source} cannot be imported: {error!r}. Mend it, or check its name.") from error
    if not callable(found.get(name)):
        raise unknown("function", name, [key for key, value in found.items() if callable(value)])
    return found[name]
