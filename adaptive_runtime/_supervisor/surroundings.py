"""What a worker takes from the host as it starts, and never looks at again."""

import contextlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from adaptive_runtime._history.users_code import file_of, is_users

# Importing threadpoolctl or scikit-learn sets these, in a worker as in the host.
_SET_BY_IMPORTS = ("KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK")


@dataclass(frozen=True)
class Surroundings:
    """The working folder, the import path, the environment, and when each of the user's modules was saved."""

    folder: str
    path: list[str]
    environment: dict[str, str]
    modules: dict[str, int]

    @classmethod
    def now(cls) -> Self:
        folder, modules = "", {}
        with contextlib.suppress(OSError):  # it may have been deleted
            folder = str(Path.cwd())
        for name in sys.modules.copy():
            if name != "__main__" and (file := file_of(name)) and is_users(name):
                with contextlib.suppress(OSError):
                    modules[name] = Path(file).stat().st_mtime_ns
        environment = {name: value for name, value in os.environ.items() if name not in _SET_BY_IMPORTS}
        return cls(folder, sys.path[:], environment, modules)

    def outdate(self, earlier: Self) -> bool:
        """A module that has merely been imported since does not count."""
        if (self.folder, self.path, self.environment) != (earlier.folder, earlier.path, earlier.environment):
            return True
        return any(self.modules.get(name, saved) != saved for name, saved in earlier.modules.items())
