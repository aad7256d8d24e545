"""Messages between the supervisor and a worker, over a pair of sockets that nothing else can reach."""

import pickle
import socket
import struct
from collections import deque
from typing import Any, TypeAlias

Message: TypeAlias = tuple[Any, ...]

_LENGTH = struct.Struct("<Q")
_CHUNK = 1 << 18


class Channel:
    """One end. On a non-blocking socket no call waits, so a huge message holds nothing else up."""

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self.descriptors: deque[int] = deque()
        self.is_drained = False  # the last `receive` found nothing to read
        self._received = bytearray()
        self._unsent = bytearray()

    @property
    def has_unsent(self) -> bool:
        return bool(self._unsent)

    def post(self, message: Message) -> None:
        """Queue a message for the next `flush`."""
        payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._unsent += _LENGTH.pack(len(payload))
        self._unsent += payload

    def flush(self) -> None:
        try:
            while self._unsent:
                del self._unsent[: self.socket.send(self._unsent, getattr(socket, "MSG_NOSIGNAL", 0))]
        except BlockingIOError:
            pass
        except ConnectionError:  # the next `receive` reports it
            self._unsent.clear()

    def send(self, message: Message, descriptor: int | None = None) -> None:
        """Send a message now, with an open file descriptor if one is given."""
        self.post(message)
        if descriptor is not None:
            del self._unsent[: socket.send_fds(self.socket, [self._unsent], [descriptor])]
        self.flush()

    def receive(self) -> list[Message] | None:
        """The messages that one more read completes, or None if the other end has gone."""
        self.is_drained = False
        try:
            data = self._read()
        except BlockingIOError:
            self.is_drained = True
            return []
        except ConnectionError:
            return None
        if not data:
            return None
        self._received += data
        messages, start = [], 0
        with memoryview(self._received) as received:
            while (body := start + _LENGTH.size) <= len(received):
                end = body + _LENGTH.unpack_from(received, start)[0]
                if end > len(received):
                    break
                messages.append(pickle.loads(received[body:end]))
                start = end
        del self._received[:start]
        return messages

    def close(self) -> None:
        self.socket.close()
        while self.descriptors:
            socket.close(self.descriptors.pop())

    def _read(self) -> bytes:
        if not hasattr(socket, "recv_fds"):
            return self.socket.recv(_CHUNK)
        data, descriptors, *_ = socket.recv_fds(self.socket, _CHUNK, 4)
        self.descriptors.extend(descriptors)
        return data
