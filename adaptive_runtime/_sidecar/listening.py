"""The socket on which a sidecar listens."""

import contextlib
import errno
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from adaptive_runtime._types.errors import InputError


@contextlib.contextmanager
def on_port(host: str, port: int) -> Iterator[tuple[socket.socket, str]]:
    """A listening socket and its URL. Port 0 takes any free one."""
    host = host.removeprefix("[").removesuffix("]")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns Nagle's algorithm off only if the protocol is named. Left on, it delays every answer.
    with socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        if os.name == "posix":  # elsewhere it would let two sidecars bind one port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((host, port))
            listener.listen(socket.SOMAXCONN)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {host} port {port}: {error.strerror}. Give another --host or --port."
            ) from None
        yield listener, f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"


@contextlib.contextmanager
def on_path(path: Path) -> Iterator[tuple[socket.socket, str]]:
    """A listening Unix socket, open to its owner and group, and its URL. The file goes when it closes."""
    if not hasattr(socket, "AF_UNIX"):
        raise InputError("This system has no Unix sockets. Use --port instead of --socket.")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            if _is_abandoned(path):
                path.unlink()
            listener.bind(os.fspath(path))
            path.chmod(0o660)
            listener.listen(socket.SOMAXCONN)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {path}: {error.strerror or error}. Give another --socket."
            ) from None
        try:
            yield listener, f"unix:{path.absolute()}"
        finally:
            path.unlink(missing_ok=True)


def _is_abandoned(path: Path) -> bool:
    """Whether it is a socket that a killed sidecar left behind."""
    with socket.socket(socket.AF_UNIX) as caller:
        caller.setblocking(False)
        return path.is_socket() and caller.connect_ex(os.fspath(path)) == errno.ECONNREFUSED
