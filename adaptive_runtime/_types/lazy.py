"""Public names that are imported on first use, so that importing a package costs next to nothing."""

import importlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def exports(package: str, init_file: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`, from the imports in its `__init__.pyi`.

    Type checkers and editors read the same file, so each name is declared once.
    """
    stub = Path(init_file).with_suffix(".pyi").read_text(encoding="utf-8")
    homes = {name: module for module, name in re.findall(r"from (\S+) import \(?\s*(\w+) as", stub)}

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(homes[name]), name)
        setattr(sys.modules[package], name, value)
        return value

    return load, lambda: sorted(homes), sorted(homes)
