"""One command at a time in a folder. The system lets go of the lock however its holder ends."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from adaptive_runtime._cli.output import note


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Make the folder, and wait for any other holder. Gives False where the file system has no locks."""
    path = folder / ".lock"
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            is_held = _acquire(file, folder)
            if is_held and not (path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno()))):
                continue  # the last holder removed the file that we were waiting on
            try:
                yield is_held
            finally:
                with contextlib.suppress(OSError):
                    path.unlink()
            return


def _acquire(file: IO[bytes], folder: Path) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        note(f"Another command is writing to {folder}. Waiting for it to end.")
        fcntl.flock(file, fcntl.LOCK_EX)
    except OSError:
        return False
    return True
