"""One connection. Nothing here blocks, and nothing grows with what the other end does."""

from onboard.link.frames import MAX_BODY, Decoder
from onboard.link.messages import TELEMETRY, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    from onboard.link.signing import Signer

    class Transport(Protocol):
        """Both calls return at once. They raise OSError when the connection is gone for good."""

        baud: int  # 0 where there is no such limit.

        def read(self, size: int) -> bytes: ...
        def write(self, data: bytes) -> int: ...
        def close(self) -> None: ...


_READ = 4096  # Bytes per tick.
_BACKLOG = 4096  # Bytes of telemetry on a serial line: a third of a second at 115200 baud.
_FAST_BACKLOG = 65536


class Peer:
    def __init__(self, transport: "Transport", now_ms: int) -> None:
        self.transport = transport
        self.decoder = Decoder()
        self.heard_ms = now_ms  # Its last sound command, or else its arrival.
        self.trusted = False  # It has sent one.
        self._sending = b""  # What is left of the frames that are on their way out.
        self._replies: list[bytes] = []
        self._credit = 0  # Bytes that the line has had time to carry.
        self.greet("", "", "", None)

    def greet(self, client: str, nonce: str, challenge: str, signer: "Signer | None") -> None:
        self.client, self.nonce, self.challenge, self.signer = client, nonce, challenge, signer
        self.sequence = 0
        self.topics: Sequence[str] | None = None  # Empty for all of them.
        self.dropped = 0
        self._published = self._backlog = 0
        self._telemetry: list[bytes] = []

    def receive(self) -> "list[bytes]":
        data = self.transport.read(_READ)
        return self.decoder.feed(data) if data else []

    def reply(self, frame: bytes) -> None:
        """Replies go before telemetry. One that finds no room is asked for again."""
        if len(self._replies) < 4 and frame not in self._replies:
            self._replies.append(frame)

    def wants(self, topic: str) -> bool:
        return self.topics is not None and (not self.topics or topic in self.topics)

    def publish(self, payload: bytes, sample: bool) -> None:
        """While the line is busy a sample is skipped, since another follows. Events count."""
        room = _BACKLOG if self.transport.baud else _FAST_BACKLOG
        if (
            sample
            and (self._backlog or self._sending)
            and self._backlog + len(payload) > room * 3 // 4
        ):
            return
        self._published = (self._published + 1) & 0x3FFFFFFF  # The reader counts the gaps.
        if self._backlog > room or len(payload) > MAX_BODY - 32:
            self.dropped += 1
            return
        self.dropped += 1  # It stands if there is no memory for the frame.
        self._telemetry.append(pack(TELEMETRY, self._published, payload, self.signer))
        self.dropped -= 1
        self._backlog += len(self._telemetry[-1])

    def flush(self, elapsed_us: int) -> None:
        # Writing no faster than the line keeps the backlog here, where replies can overtake it.
        baud = self.transport.baud
        earned = int(baud / 11_000_000 * elapsed_us) + 1  # Ten bits a byte, and one to spare.
        self._credit = min(self._credit + earned, 2 * earned + 64) if baud else _FAST_BACKLOG
        while self._credit > 0:
            if not self._sending and self._replies:
                self._sending = self._replies.pop(0)
            elif not self._sending and self._telemetry:
                self._sending = self._telemetry.pop(0)
                self._backlog -= len(self._sending)
            sent = self.transport.write(self._sending[: self._credit]) if self._sending else 0
            if not sent:
                return
            self._sending = self._sending[sent:]
            self._credit -= sent
