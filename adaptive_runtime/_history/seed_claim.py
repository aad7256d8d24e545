"""One seed for an experiment, though several processes start it at the same moment."""

import contextlib
import os
from pathlib import Path


class SeedClaim:
    """A file that only one process can create. The seed's record, in a segment, comes too late for that."""

    def __init__(self, experiment_folder: Path) -> None:
        self._path = experiment_folder / "seed"
        self._is_ours = False

    def read(self) -> int | None:
        try:
            return int(self._path.read_bytes())
        except (OSError, ValueError):
            return None

    def make(self, seed: int) -> int:
        """This seed, unless another was claimed first."""
        draft = self._path.with_name(f".{os.urandom(6).hex()}.partial")
        with contextlib.suppress(OSError):
            try:
                draft.write_text(f"{seed}\n")
                self._path.hardlink_to(draft)  # unlike a rename, it fails if the name is taken
                self._is_ours = True
            finally:
                draft.unlink()
        return seed if (claimed := self.read()) is None else claimed

    def withdraw(self) -> None:
        if self._is_ours:
            with contextlib.suppress(OSError):
                self._path.unlink()
