"""A board's console, for the link."""

import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKET = 64  # Bytes that USB sends at once.
_FRAME_END = 0xC0


class Console:
    """Frames never hold 0x03, so Ctrl-C keeps working, and is the way back to the REPL."""

    baud = 2_000_000  # USB has no rate. A number keeps the queue as short as on a serial line.
    # An ESP32 buffers 260 bytes between two ticks, and drops the rest. USB makes the host wait.
    room = 250 if sys.platform.startswith("esp") else 0

    def __init__(self, most: int) -> None:
        self._most = most  # Bytes a tick: each costs two calls.
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._readable: Any = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable: Any = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)

    def read(self, size: int) -> bytes:
        if not _is_ready(self._readable, select.POLLIN):
            return b""
        data = bytearray()
        while len(data) < self._most and _is_ready(self._readable, select.POLLIN):
            data.extend(self._input.read(1))
        return bytes(data)

    def write(self, data: bytes) -> int:
        """USB calls itself ready with one byte free, and a longer write then waits for 500 ms.

        So only whole packets go into its buffer, and any room there is room for one. A frame is
        filled up with its closing byte, which a reader skips.
        """
        size = min(len(data), _PACKET)
        if size < _PACKET and data[-1] != _FRAME_END:
            return 0
        if not _is_ready(self._writable, select.POLLOUT):
            return 0
        return min(size, self._output.write(data[:size] + data[-1:] * (_PACKET - size)) or 0)

    def close(self) -> None:
        pass


def _is_ready(poller: "Any", wanted: int) -> bool:
    for _, events in poller.ipoll(0):
        if events & select.POLLHUP:
            raise OSError("the console has closed")
        return bool(events & wanted)
    return False
