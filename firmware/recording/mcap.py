"""The MCAP container (mcap.dev), as far as recordings need it."""

import io
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

MAGIC = b"\x89MCAP0\r\n"
_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 1, 2, 3, 4, 5, 6
_STATISTICS, _SUMMARY_OFFSET, _DATA_END = 0x0B, 0x0E, 0x0F
_LARGEST_RECORD = 64 << 20


@dataclass(frozen=True)
class Message:
    topic: str
    schema: bytes  # JSON Schema.
    time_ns: int
    data: bytes  # JSON.


def _sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def _record(opcode: int, body: bytes) -> bytes:
    return struct.pack("<BQ", opcode, len(body)) + body


class Writer:
    """Unchunked, so that every whole record of a file that was cut short can still be read."""

    def __init__(self, file: IO[bytes]) -> None:
        self.size = 0
        self._file = file
        self._channels: dict[tuple[str, bytes], int] = {}
        self._definitions: dict[int, bytes] = {_SCHEMA: b"", _CHANNEL: b""}
        self._counts: Counter[int] = Counter()
        self._times: tuple[int, int] | None = None
        self._put(MAGIC + _record(_HEADER, _sized(b"") + _sized(b"outbid")))

    def _put(self, data: bytes) -> None:
        self._file.write(data)
        self.size += len(data)

    def write(self, message: Message) -> None:
        channel = self._channels.get((message.topic, message.schema)) or self._define(message)
        self._counts[channel] += 1
        time = message.time_ns
        first, last = self._times or (time, time)
        self._times = min(first, time), max(last, time)
        head = struct.pack("<HIQQ", channel, self._counts[channel] & 0xFFFFFFFF, time, time)
        self._put(_record(_MESSAGE, head + message.data))

    def _define(self, message: Message) -> int:
        number = self._channels[message.topic, message.schema] = len(self._channels) + 1
        topic = message.topic.encode()
        name = _sized(b"outbid" + topic.replace(b"/", b"."))
        bodies = {
            _SCHEMA: struct.pack("<H", number)
            + name
            + _sized(b"jsonschema")
            + _sized(message.schema),
            _CHANNEL: struct.pack("<HH", number, number)
            + _sized(topic)
            + _sized(b"json")
            + _sized(b""),
        }
        for opcode, body in bodies.items():
            self._definitions[opcode] += _record(opcode, body)
            self._put(_record(opcode, body))
        return number

    def finish(self) -> None:
        self._put(_record(_DATA_END, bytes(4)))  # A checksum of 0 means that there is none.
        channels = len(self._channels)
        totals = struct.pack("<QHIIII", self._counts.total(), channels, channels, 0, 0, 0)
        counts = b"".join(struct.pack("<HQ", *item) for item in self._counts.items())
        statistics = totals + struct.pack("<QQ", *self._times or (0, 0)) + _sized(counts)
        summary, offsets = self.size, b""
        for opcode, group in (
            self._definitions | {_STATISTICS: _record(_STATISTICS, statistics)}
        ).items():
            if group:
                offsets += _record(
                    _SUMMARY_OFFSET, struct.pack("<BQQ", opcode, self.size, len(group))
                )
                self._put(group)
        self._put(offsets + _record(_FOOTER, struct.pack("<QQI", summary, self.size, 0)) + MAGIC)


class Reader:
    """Yields every whole message. Afterward, `whole` says whether the file had its ending."""

    def __init__(self, file: IO[bytes]) -> None:
        if file.read(len(MAGIC)) != MAGIC:
            raise ValueError("it is not an MCAP recording")
        self.whole = False
        self._file = file
        self._schemas: dict[int, bytes] = {}
        self._channels: dict[int, tuple[str, bytes]] = {}

    def __iter__(self) -> Iterator[Message]:
        try:
            yield from self._messages(self._file, nested=False)
        except (struct.error, UnicodeDecodeError):
            return  # Damage: what came before it stands.

    def _messages(self, file: IO[bytes], nested: bool) -> Iterator[Message]:
        while len(head := file.read(9)) == 9:
            opcode, size = struct.unpack("<BQ", head)
            if not opcode or size > _LARGEST_RECORD or len(body := file.read(size)) < size:
                return
            if opcode == _SCHEMA:
                self._schemas[struct.unpack_from("<H", body)[0]] = _fields(body, 2, 3)[2]
            elif opcode == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                self._channels[channel] = (
                    _fields(body, 4, 1)[0].decode(),
                    self._schemas.get(schema, b""),
                )
            elif opcode == _MESSAGE:
                channel, _, time, _ = struct.unpack_from("<HIQQ", body)
                if channel in self._channels:
                    yield Message(*self._channels[channel], time, body[22:])
            elif opcode == _CHUNK and not nested:
                if _fields(body, 28, 1)[0]:
                    raise ValueError("another tool has compressed it. Decompress it first")
                yield from self._messages(io.BytesIO(body[40:]), nested=True)
            elif opcode == _FOOTER:
                self.whole = file.read(len(MAGIC)) == MAGIC
                return


def _fields(body: bytes, offset: int, count: int) -> list[bytes]:
    fields = []
    for _ in range(count):
        (size,) = struct.unpack_from("<I", body, offset)
        fields.append(body[offset + 4 : offset + 4 + size])
        offset += 4 + size
    return fields
