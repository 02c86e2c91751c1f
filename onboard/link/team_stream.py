"""A team's packets over a byte stream, such as a serial radio."""

from onboard.link.frames import Decoder, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.link.peer import Transport

BAUD = 57600  # What most serial radios are sold with.
BURST = 1024  # Bytes read or written in one tick, at the most.
_BACKLOG = 2048  # Bytes. News that would wait longer is not worth sending.


class StreamLink:
    def __init__(self, transport: "Transport") -> None:
        self._transport, self._decoder = transport, Decoder()
        self._waiting, self._credit = b"", 0

    def trouble(self) -> "str | None":
        return getattr(self._transport, "problem", None)

    def send(self, packet: bytes) -> bool:
        frame = encode(packet)
        if len(self._waiting) + len(frame) > _BACKLOG:
            return False
        self._waiting += frame
        return True

    def exchange(self, elapsed_ms: int) -> "list[bytes]":
        """Writes no faster than the line, since a full UART blocks. A spoiled frame comes empty."""
        earned = self._transport.baud * elapsed_ms // 11_000  # Ten bits a byte, and one to spare.
        self._credit = min(self._credit + earned, BURST)
        if self._waiting and self._credit:
            sent = self._transport.write(self._waiting[: self._credit])
            self._waiting, self._credit = self._waiting[sent:], self._credit - sent
        if self.trouble():
            self._waiting = b""  # It would be stale by the time that the port is back.
        data, self._decoder.errors = self._transport.read(BURST), 0
        packets = self._decoder.feed(data) if data else []
        return packets + [b""] * self._decoder.errors

    def close(self) -> None:
        self._transport.close()
