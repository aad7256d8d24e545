"""Going on when the disk is full, since the results in hand matter more than their record."""

from adaptive_runtime._types.errors import HistoryError, warn


class Tolerance:
    """A block, to be entered any number of times, that turns the first failed write into a warning."""

    def __init__(self) -> None:
        self.error: HistoryError | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, HistoryError):
            self.excuse(error)
        return isinstance(error, HistoryError)

    def excuse(self, error: HistoryError) -> None:
        is_first, self.error = self.error is None, error
        if is_first:
            warn(f"{error} The work goes on unrecorded.")
