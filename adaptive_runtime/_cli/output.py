"""What commands print: a result for people, or one JSON document."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from typing import Annotated, TypeAlias

from cyclopts import Parameter

from adaptive_runtime._types.display import jsonable, printable

Json: TypeAlias = Annotated[bool, Parameter(name="--json", help="Print one JSON document and nothing else.")]


def show(result: object, as_json: bool, *, document: object = None) -> None:
    """Print `result`, or as JSON its fields, unless `document` stands in for them."""
    if as_json:
        print(json.dumps(jsonable(result if document is None else document), indent=2, allow_nan=False))
    else:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # which may lack a letter of a name
        print(str(result).encode(encoding, "backslashreplace").decode(encoding))


def note(message: str) -> None:
    """Tell the user something on stderr, where it cannot spoil a document."""
    print(printable(message, "\n"), file=sys.stderr)


@contextlib.contextmanager
def printing_aside() -> Iterator[None]:
    """Send what a function prints to stderr, from workers and compiled code too. stdout is the document's."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
