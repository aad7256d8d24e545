"""A process with all that it has started: finding, stopping and measuring them.

Linux is read through /proc, several times faster than psutil does it, since a race looks at every slice.
"""

import contextlib
import os
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

IS_LINUX = sys.platform == "linux"

# A process id is trusted to mean the same process for this many seconds.
_TRUSTED_FOR = 1.0
_known_parents: tuple[float, dict[int, int]] = (0.0, {})


class Usage(NamedTuple):
    processor_seconds: float
    memory: int


def descendants(root: int, sparing: Collection[int] = ()) -> list[int]:
    """All below `root`, parents first, but for those in `sparing` and all below them."""
    children = defaultdict(list)
    for pid, parent in _parents().items():
        if pid not in sparing and pid != root:
            children[parent].append(pid)
    found = children.pop(root, [])
    for pid in found:  # the list grows as it is walked
        found.extend(children.pop(pid, ()))
    return found


def kill_marked(variable: str, value: str, patience: float) -> None:
    """Kill the Linux processes that were started with this in their environment, and any that they start."""
    mark, deadline = f"{variable}={value}".encode(), time.monotonic() + patience
    while time.monotonic() < deadline:
        is_clear = True
        for pid in _parents():
            with _if_still_there():
                environment = Path(f"/proc/{pid}/environ").read_bytes()
                if is_marked := mark in environment.split(b"\0"):
                    kill([pid])
                is_clear &= not (is_marked or (not environment and _may_have_an_environment(pid)))
        if is_clear:
            return
        time.sleep(0.001)


def _may_have_an_environment(pid: int) -> bool:
    """It reads as empty in the middle of `exec`, when a process has memory but as yet no code."""
    stat = _stat(pid)
    memory, start_of_code, start, end = (int(stat[field]) for field in (20, 23, 47, 48))
    return memory > 0 and (not start_of_code or start < end)


def pause(root: int) -> list[int]:
    """Stop the whole tree, and say who is in it."""
    stopped: list[int] = []
    new = [root]
    while new:  # one may have forked just before it stopped
        _send(new, "suspend")
        stopped += new
        new = [pid for pid in descendants(root) if pid not in stopped]
    return stopped


def resume(pids: Iterable[int]) -> None:
    _send(pids, "resume")


def kill(pids: Iterable[int]) -> None:
    _send(pids, "kill")


def usage(pids: Iterable[int]) -> Usage:
    """Their processor time, with that of the children they have waited for, and their resident bytes."""
    seconds, memory = 0.0, 0
    for pid in pids:
        with _if_still_there():
            own = _usage(pid)
            seconds, memory = seconds + own.processor_seconds, memory + own.memory
    return Usage(seconds, memory)


def _usage(pid: int) -> Usage:
    if IS_LINUX:
        stat = _stat(pid)
        own = time.clock_gettime(~pid << 3 | 2)  # the kernel's clock for that process, finer than its ticks
        waited_for = (int(stat[13]) + int(stat[14])) / os.sysconf("SC_CLK_TCK")
        return Usage(own + waited_for, int(stat[21]) * os.sysconf("SC_PAGE_SIZE"))
    import psutil

    process = psutil.Process(pid)
    return Usage(sum(process.cpu_times()[:4]), process.memory_info().rss)


def _send(pids: Iterable[int], action: str) -> None:
    for pid in pids:
        with _if_still_there():
            if IS_LINUX:
                signals = {"suspend": signal.SIGSTOP, "resume": signal.SIGCONT, "kill": signal.SIGKILL}
                os.kill(pid, signals[action])
            else:
                import psutil

                getattr(psutil.Process(pid), action)()


def _parents() -> dict[int, int]:
    global _known_parents
    if not IS_LINUX:
        import psutil

        return {process.pid: process.info["ppid"] for process in psutil.process_iter(["ppid"])}
    since, known = _known_parents
    if time.monotonic() - since > _TRUSTED_FOR:
        since, known = time.monotonic(), {}
    alive = {int(name) for name in os.listdir("/proc") if name.isdecimal()}  # noqa: PTH208
    parents = {pid: parent for pid, parent in known.items() if pid in alive and parent in alive}
    for pid in alive - parents.keys():
        with _if_still_there():
            parents[pid] = int(_stat(pid)[1])
    _known_parents = since, parents
    return parents


def _stat(pid: int) -> list[bytes]:
    """The fields of /proc/PID/stat after the program's name, which may itself hold anything."""
    descriptor = os.open(f"/proc/{pid}/stat", os.O_RDONLY)
    try:
        return os.read(descriptor, 1024).rpartition(b")")[2].split()
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def _if_still_there() -> Iterator[None]:
    try:
        yield
    except (OSError, IndexError):
        pass
    except Exception as error:
        if IS_LINUX or not isinstance(error, sys.modules["psutil"].Error):
            raise
