"""The machine that this process runs on."""

import contextlib
import math
import os
import platform
from collections.abc import Iterator
from pathlib import Path


def machine_name() -> str:
    """The host's name, or ADAPTIVE_RUNTIME_MACHINE, which lets identical hosts pool their times."""
    return os.environ.get("ADAPTIVE_RUNTIME_MACHINE") or platform.node() or "unnamed"


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that affinity and a container's or batch job's quota leave to this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([cores, *map(math.ceil, _quotas(root))]))


def _quotas(root: Path) -> Iterator[float]:
    """The quota, in cores, of each control group from this process's up to the top."""
    try:
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    yield quota / period
