"""The objectives that a command prints. Workers import this module, so it imports little."""

import re
from collections.abc import Sequence

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.adapters._printed import MisreadError, figures

_NULL = re.compile(r"(?<=[:,\[])\s*null(?=\s*[,\]}])")


def printed_objectives(text: str, names: Sequence[str] = ()) -> dict[str, float] | list[float]:
    """The named figures, or else those on the last line, for the search to check."""
    text = _NULL.sub("NaN", text)  # JSON has no other way to say it
    if names:
        try:
            return figures(text, names)
        except MisreadError:
            raise
        except InputError:
            pass  # they may be bare numbers, in order
    found = figures(text)
    are_bare = list(found) == [str(place + 1) for place in range(len(found))]
    return list(found.values()) if are_bare else found
