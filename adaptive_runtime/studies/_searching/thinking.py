"""Where a search thinks: beside the loop that feeds the workers, and on one core.

Its matrices are small. BLAS threads that spin against busy workers make them several times slower.
"""

import contextlib
import functools
import importlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class OneCore:
    """BLAS's limit is the whole process's, so the first thinker sets it and the last gives it back."""

    def __init__(self) -> None:
        from threadpoolctl import ThreadpoolController

        importlib.import_module("scipy.optimize")  # it brings a BLAS of its own, and is slow to import
        self._libraries = ThreadpoolController().select(user_api="blas")
        self._lock, self._thinkers = threading.Lock(), 0
        self._limit: Any = None

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._thinkers:
                self._limit = self._libraries.limit(limits=1)
            self._thinkers += 1
        try:
            yield
        finally:
            with self._lock:
                self._thinkers -= 1
                if not self._thinkers:
                    self._limit.restore_original_limits()


one_core = functools.cache(OneCore)


class Thinker(ThreadPoolExecutor):
    """Its thread starts only if it is given work."""

    def __init__(self) -> None:
        super().__init__(1, "adaptive-runtime-search")
        self._core = one_core()

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return super().submit(self._core.held()(work), *args, **kwargs)
