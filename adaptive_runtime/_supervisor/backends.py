"""Choosing where runs are made."""

from typing import Any

from adaptive_runtime._supervisor.inline import Inline
from adaptive_runtime._supervisor.job import Backend
from adaptive_runtime._supervisor.local.pool import Pool
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.machine import usable_cores

MAX_WORKERS = 4_096


def open_backend(
    workers: int | None,
    cluster: Any = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
) -> Backend:
    """A Dask cluster if one is given, else this process for no workers, else local worker processes."""
    limit = None if memory_limit is None else checks.size("memory_limit", memory_limit)
    if cluster is not None:
        from adaptive_runtime._supervisor.dask.backend import DaskBackend

        return DaskBackend(cluster, memory_limit=limit)
    count = usable_cores() if workers is None else checks.whole_number("workers", workers, least=0)
    if count > MAX_WORKERS:
        raise InputError(f"workers is {count:,} and the limit is {MAX_WORKERS:,}. For more, use a cluster.")
    if count:
        return Pool(count, threads=threads, memory_limit=limit)
    if limit is not None:
        raise InputError("A memory limit needs worker processes. Give workers=1 or more, or drop the limit.")
    return Inline()
