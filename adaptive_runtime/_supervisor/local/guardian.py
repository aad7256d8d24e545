"""The guardian: a small process that forks Linux workers, and outlives the supervisor to kill them.

It runs none of the user's code and has one thread, so forking it is always safe. Every orphan of a
worker is handed to it by the kernel, whatever session or group that orphan has moved to.
"""

import contextlib
import ctypes
import os
import select
import signal
import socket
import struct
import sys
import threading
import time
from typing import NoReturn

from adaptive_runtime._supervisor.local import tree
from adaptive_runtime._supervisor.local.serving import serve

EXIT = struct.Struct("<ii")  # a worker's pid, and its exit code or minus its signal

_PID = struct.Struct("<i")
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_prctl = ctypes.CDLL(None).prctl if tree.IS_LINUX else None


def guard(descriptor: int, supervisor: int) -> NoReturn:
    """Fork a worker for each socket that arrives on `descriptor`, until the supervisor has gone."""
    guardian = _Guardian(socket.socket(fileno=descriptor))
    try:
        # The socket alone would not do: a fork of the host may be holding its other end open.
        while os.getppid() == supervisor and guardian.attend(patience=0.25):
            pass
    finally:
        guardian.kill_all()
        os._exit(0)


class _Guardian:
    def __init__(self, supervisor: socket.socket) -> None:
        self._supervisor = supervisor
        self._pid = os.getpid()
        self._workers: set[int] = set()
        self._births, self._announce_birth = os.pipe()
        self._signals, self._on_signal = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        os.set_blocking(self._births, False)
        self._events = select.poll()
        for source in (supervisor, self._signals):
            self._events.register(source, select.POLLIN)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        signal.set_wakeup_fd(self._on_signal, warn_on_full_buffer=False)
        # A batch system that signals every process must not remove the one that clears up.
        for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: None)
        _set(_PR_SET_CHILD_SUBREAPER, 1)

    def attend(self, patience: float) -> bool:
        """Deal with whatever happens next. False once the supervisor has hung up."""
        ready = dict(self._events.poll(patience * 1000))
        self._note_births()
        if self._signals in ready:
            os.read(self._signals, 4096)
            self._bury()
        if self._supervisor.fileno() in ready:
            _, descriptors, *_ = socket.recv_fds(self._supervisor, 1, 1)
            if not descriptors:
                return False
            self._fork_worker(socket.socket(fileno=descriptors[0]))
        return True

    def kill_all(self) -> None:
        with contextlib.suppress(ChildProcessError):
            while True:
                tree.kill(tree.descendants(self._pid))
                if not os.waitpid(-1, os.WNOHANG)[0]:
                    time.sleep(0.001)

    def _fork_worker(self, connection: socket.socket) -> None:
        with connection:
            if pid := os.fork():
                self._workers.add(pid)
                return
            signal.set_wakeup_fd(-1)
            for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
                signal.signal(number, signal.SIG_DFL)
            self._supervisor.close()
            self._settle_in()
            serve(connection, self._clone)

    def _settle_in(self) -> None:
        """Make this process a worker: it keeps its own orphans, and it dies if the guardian does."""
        os.setpgid(0, 0)
        _set(_PR_SET_CHILD_SUBREAPER, 1)
        _set(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != self._pid:
            os._exit(1)

    def _clone(self) -> int | None:
        """In a worker: fork a sibling, by way of a child that exits and so leaves it to the guardian."""
        if threading.active_count() > 1:
            return None
        ours, theirs = socket.socketpair()
        with ours, theirs:
            _set(_PR_SET_CHILD_SUBREAPER, 0)
            try:
                if not (go_between := os.fork()):
                    return self._fork_and_leave(ours, theirs)
                if _has_threads():
                    os.kill(go_between, signal.SIGKILL)
                else:
                    ours.send(b"+")
                os.waitpid(go_between, 0)
            except OSError:  # no memory to spare
                return None
            finally:
                _set(_PR_SET_CHILD_SUBREAPER, 1)
            theirs.shutdown(socket.SHUT_WR)
            born = ours.recv(_PID.size)
            ours.shutdown(socket.SHUT_WR)
            return int(_PID.unpack(born)[0]) if born else None

    def _fork_and_leave(self, ours: socket.socket, theirs: socket.socket) -> int:
        try:
            ours.close()
            if not theirs.recv(1):  # the worker has died
                os._exit(1)
            if pid := os.fork():
                os.write(self._announce_birth, _PID.pack(pid))  # before the guardian can take it for a stray
                theirs.send(_PID.pack(pid))
                os._exit(0)
            theirs.recv(1)  # until the go-between has gone
            self._settle_in()
            if numpy_random := sys.modules.get("numpy.random"):
                numpy_random.seed()  # or it would repeat the original's draws; `random` sees to itself
        except BaseException:
            os._exit(1)
        return 0

    def _note_births(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._workers.update(pid for (pid,) in _PID.iter_unpack(os.read(self._births, 1 << 16)))

    def _bury(self) -> None:
        """Report the workers that have died, and kill whatever they left."""
        with contextlib.suppress(ChildProcessError):
            while (death := os.waitpid(-1, os.WNOHANG))[0]:
                pid, status = death
                if pid in self._workers:
                    self._workers.remove(pid)
                    with contextlib.suppress(OSError):
                        report = EXIT.pack(pid, os.waitstatus_to_exitcode(status))
                        self._supervisor.send(report, socket.MSG_DONTWAIT)
        strays = tree.descendants(self._pid, self._workers)
        self._note_births()
        tree.kill(pid for pid in strays if pid not in self._workers)


def _has_threads() -> bool:
    """A fork has only the thread that made it, and would wait for ever on the others' locks or work.

    It is asked after the fork, since a library that is safe to fork, as OpenBLAS is, ends its threads then.
    """
    for _ in range(3):
        if len(os.listdir("/proc/self/task")) == 1:  # noqa: PTH208
            return False
        time.sleep(0.001)  # a thread that has been joined is listed a little longer
    return True


def _set(option: int, value: int) -> None:
    assert _prctl is not None
    _prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
