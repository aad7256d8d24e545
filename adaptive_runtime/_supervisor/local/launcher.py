"""Starting worker processes. None is a fork of the host, so its threads and its main module do not matter."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, Protocol

from adaptive_runtime._supervisor.local import guardian, tree
from adaptive_runtime._supervisor.local.serving import serve

PATIENCE = 5.0

_MARK = "_ADAPTIVE_RUNTIME_GUARDIAN"
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)


class Launcher(Protocol):
    def launch(self) -> socket.socket:
        """Start a worker, without waiting for it, and give the socket to it."""

    def kill(self, pid: int) -> None:
        """Kill a worker and all that it has started."""

    def exit_code(self, pid: int) -> int | None:
        """How a worker that has died did so: its code, minus its signal, or None if that is not known."""

    def mend(self) -> None:
        """Called when the workers are silent, as they seem if an orphan holds a dead one's socket open."""

    def close(self) -> None:
        """Kill all that is left, and wait until it has gone."""


class Home(NamedTuple):
    """A remote supervisor's working folder and import path, which workers take up where they exist."""

    folder: str
    path: tuple[str, ...]


def launcher(threads: int, home: Home | None = None) -> Launcher:
    return GuardedLauncher(threads, home) if tree.IS_LINUX else PortableLauncher(threads, home)


class GuardedLauncher:
    """Has a guardian fork the workers."""

    def __init__(self, threads: int, home: Home | None = None) -> None:
        self._threads, self._home = threads, home
        self._start_guardian()

    def launch(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._socket, [b"+"], [theirs.fileno()], socket.MSG_NOSIGNAL)
            except ConnectionError:  # someone killed it
                self.close()
                self._start_guardian()
                socket.send_fds(self._socket, [b"+"], [theirs.fileno()])
        return ours

    def kill(self, pid: int) -> None:
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)  # the guardian sees to any that have left the group
        while self._hear_of_an_exit(0):
            pass

    def exit_code(self, pid: int) -> int | None:
        while pid not in self._exits and self._hear_of_an_exit(PATIENCE):
            pass
        return self._exits.pop(pid, None)

    def mend(self) -> None:
        if self._guardian.poll() is not None:
            tree.kill_marked(_MARK, self._mark, PATIENCE)

    def close(self) -> None:
        with self._socket, contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            while self._hear_of_an_exit(PATIENCE):
                pass
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._guardian.wait(PATIENCE)
        if self._guardian.returncode:  # it was killed, so only their mark still tells whose its orphans are
            tree.kill_marked(_MARK, self._mark, PATIENCE)

    def _start_guardian(self) -> None:
        self._exits: dict[int, int] = {}
        self._mark = os.urandom(8).hex()
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            call = f"from {guardian.__name__} import guard; guard({theirs.fileno()}, {os.getpid()})"
            self._guardian = _python(
                call, self._threads, self._home, env={_MARK: self._mark}, pass_fds=[theirs.fileno()]
            )

    def _hear_of_an_exit(self, patience: float) -> bool:
        try:
            self._socket.settimeout(patience)
            report = self._socket.recv(guardian.EXIT.size)
        except OSError:
            return False
        finally:
            with contextlib.suppress(OSError):
                self._socket.settimeout(None)
        if report:
            pid, self._exits[pid] = guardian.EXIT.unpack(report)
            if len(self._exits) > 4096:
                del self._exits[next(iter(self._exits))]
        return bool(report)


class PortableLauncher:
    """Starts each worker afresh, for macOS and Windows. A thread in it watches for the supervisor's death."""

    def __init__(self, threads: int, home: Home | None = None) -> None:
        self._threads, self._home = threads, home
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def launch(self) -> socket.socket:
        self._processes = {pid: process for pid, process in self._processes.items() if process.poll() is None}
        ours, theirs = socket.socketpair()
        with theirs:
            theirs.set_inheritable(True)
            options: dict[str, Any] = (
                {"close_fds": False} if os.name == "nt" else {"pass_fds": [theirs.fileno()]}
            )
            call = f"from {__name__} import serve_alone; serve_alone({theirs.fileno()}, {os.getpid()})"
            process = _python(call, self._threads, self._home, **options)
        self._processes[process.pid] = process
        return ours

    def kill(self, pid: int) -> None:
        tree.kill(tree.pause(pid))
        if hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(pid, signal.SIGKILL)

    def exit_code(self, pid: int) -> int | None:
        return self._processes.pop(pid).wait() if pid in self._processes else None

    def mend(self) -> None:
        """There is no guardian that could die."""

    def close(self) -> None:
        for pid, process in self._processes.items():
            if process.poll() is None:
                self.kill(pid)
                process.wait()


def serve_alone(descriptor: int, supervisor: int) -> NoReturn:
    import psutil

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(supervisor)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        tree.kill([*tree.descendants(os.getpid()), os.getpid()])

    threading.Thread(target=watch, daemon=True).start()
    serve(socket.socket(fileno=descriptor))


def _python(statement: str, threads: int, home: Home | None, **options: Any) -> subprocess.Popen[bytes]:
    """Run a statement in a new interpreter that imports what this one would, out of reach of Ctrl-C."""
    limits = {name: os.environ.get(name, "") for name in _THREAD_LIMITS}
    environment = os.environ | {
        name: str(min(threads, int(given)) if given.isdecimal() and int(given) else threads)
        for name, given in limits.items()
    }
    path = [os.fspath(entry) for entry in sys.path]
    if home is not None:
        path += [entry for entry in home.path if entry not in path]
        options["cwd"] = home.folder if Path(home.folder).is_dir() else None
    source = f"import sys; n = {1 + len(path)}; sys.path[:] = sys.argv[1:n]; del sys.argv[:n]; {statement}"
    if os.name == "nt":
        options["creationflags"] = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    return subprocess.Popen(
        [sys.executable, "-c", source, *path, *sys.argv],
        env=environment | options.pop("env", {}),
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        **options,
    )
