"""A selector as users give it: trained, or as the path of its file."""

import os
from collections.abc import Iterable

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.selector import Predictor


def as_selector(selector: Predictor | PathLike | None, variants: Iterable[str] = ()) -> Predictor | None:
    if isinstance(selector, str | os.PathLike):
        from adaptive_runtime._selectors.file import load_selector

        selector = load_selector(selector)
    if selector is not None and not hasattr(selector, "costs"):
        raise InputError(f"selector is a {type(selector).__name__}. Give a trained selector, or its file.")
    trained_on = getattr(selector, "variants", None)
    if trained_on and (strangers := [name for name in variants if name not in trained_on]):
        warn(
            f"The selector was trained on {', '.join(trained_on[:10])}, so it says nothing of "
            f"{', '.join(strangers[:10])}. Check the names, or train it again with runs of them."
        )
    return selector
