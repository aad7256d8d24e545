"""The text of a function. Unlike its bytecode, that is the same under every Python."""

import functools
import inspect
import warnings
from pathlib import Path
from types import CodeType


def source_text(code: CodeType) -> str:
    """Empty where `inspect` would give other text than that of the code which runs.

    For a lambda it gives the line on which that starts. For what `exec` has made, Python 3.13 gives the text
    of `python -c`. And a file may have been edited since it was imported.
    """
    if code.co_name == "<lambda>" or code.co_filename == "<string>":
        return ""
    try:
        if not (file := Path(code.co_filename)).is_file():  # a notebook's cell
            return inspect.getsource(code).strip()
        twin = _compiled(code.co_filename, file.read_bytes()).get(_shape(code))
        return "" if twin is None else inspect.getsource(twin).strip()
    except (OSError, SyntaxError, ValueError):
        return ""


@functools.lru_cache(64)
def _compiled(file: str, text: bytes) -> dict[object, CodeType]:
    with warnings.catch_warnings(action="ignore"):  # importing it has shown them
        found = [compile(text, file, "exec", dont_inherit=True)]
    for code in found:  # it grows
        found += (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return {_shape(code): code for code in found}


def _shape(code: CodeType) -> object:
    """All but where in its file it stands."""
    constants = (_shape(c) if isinstance(c, CodeType) else (type(c), c) for c in code.co_consts)
    return code.co_qualname, code.co_code, code.co_names, *constants
