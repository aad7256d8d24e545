"""The supervisor's end of one worker process: its channel, and which parcels it holds."""

import socket
from collections import OrderedDict
from collections.abc import Iterable
from typing import Any

from adaptive_runtime._supervisor.local.channel import Channel
from adaptive_runtime._supervisor.parcel import Parcel

# Past either limit a worker forgets the parcel that it has not needed for longest, with its set-ups.
MAX_PARCELS = 256
MAX_PARCEL_BYTES = 1 << 30


class Process:
    """A worker process, whose `pid` is None until it has said hello."""

    def __init__(self, connection: socket.socket, pid: int | None = None) -> None:
        connection.setblocking(False)
        connection.set_inheritable(False)
        self.channel = Channel(connection)
        self.pid = pid
        self._sizes: OrderedDict[bytes, int] = OrderedDict()

    def is_there(self) -> bool:
        """Whether a standby, which says nothing but hello, is still alive."""
        while messages := self.channel.receive():
            pass
        return messages is not None

    def holds(self, parcel: Parcel[Any]) -> bool:
        return parcel.key in self._sizes

    def provide(self, parcel: Parcel[Any]) -> bytes:
        """See that it has a parcel, and give the key."""
        if (key := parcel.key) in self._sizes:
            self._sizes.move_to_end(key)
            return key
        self.channel.post(("parcel", key, parcel.packed))
        self._sizes[key] = len(parcel.packed)
        while len(self._sizes) > 2 and (
            len(self._sizes) > MAX_PARCELS or sum(self._sizes.values()) > MAX_PARCEL_BYTES
        ):
            self.channel.post(("forget", self._sizes.popitem(last=False)[0]))
        return key

    def standby(self, pid: int, keys: Iterable[bytes]) -> "Process":
        """The copy that this process has just announced."""
        copy = Process(socket.socket(fileno=self.channel.descriptors.popleft()), pid)
        copy._sizes.update((key, self._sizes.get(key, 0)) for key in keys)
        return copy
