"""The MCAP container (mcap.dev), as far as recordings need it."""

import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

MAGIC = b"\x89MCAP0\r\n"
LAYOUT = 2  # Told in the header. The first had no chunks, and no channels for viewers.
_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 1, 2, 3, 4, 5, 6
_MESSAGE_INDEX, _CHUNK_INDEX, _STATISTICS, _SUMMARY_OFFSET, _DATA_END = 7, 8, 0x0B, 0x0E, 0x0F
_OPEN_CHUNK = 0x80  # A private record, which other readers skip.
_CHUNK_HEAD = struct.Struct("<QQQIIQ")  # First and last time, size, CRC, no compression, size.
_LARGEST_RECORD, _CHUNK_SIZE, _SPOOL = 64 << 20, 512 << 10, 64 << 10  # Bytes.
_COMPRESSIONS = range(1, 17)  # Letters in the name of one. Any other count is damage.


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


class _Chunk:
    def __init__(self, start: int, time: int) -> None:
        self.start, self.first, self.last = start, time, time
        self.size = self.crc = 0
        self.indexes: dict[int, bytearray] = {}  # By channel: each message's time and offset.

    def head(self) -> bytes:
        fields = _CHUNK_HEAD.pack(self.first, self.last, self.size, self.crc, 0, self.size)
        return struct.pack("<BQ", _CHUNK, len(fields) + self.size) + fields


class Writer:
    """Chunked and indexed, yet each message goes to the file at once, so that a cut spares it.

    A blank record holds the place of a chunk's head until the chunk is full. Until then, its
    messages are plain records to any reader.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self.size = 0
        self._file = file
        self._channels: dict[tuple[str, bytes], int] = {}
        self._definitions: dict[int, bytes] = {_SCHEMA: b"", _CHANNEL: b""}
        self._counts: Counter[int] = Counter()
        self._times: tuple[int, int] | None = None
        self._chunk: _Chunk | None = None
        self._chunks = 0
        # Kept on disk, since a run can last days.
        self._chunk_indexes = SpooledTemporaryFile(_SPOOL)  # noqa: SIM115
        self._held: list[bytes] | None = None  # A chunk for a pipe, which cannot go back.
        self._put(MAGIC + _record(_HEADER, _sized(b"") + _sized(b"outbid layout %d" % LAYOUT)))

    def _put(self, data: bytes) -> None:
        if self._held is None:
            self._file.write(data)
        else:
            self._held.append(data)
        self.size += len(data)
        if self._chunk is not None:
            self._chunk.size += len(data)
            self._chunk.crc = zlib.crc32(data, self._chunk.crc)

    def write(self, message: Message) -> None:
        time = message.time_ns
        chunk = self._chunk or self._open_chunk(time)
        channel = self._channels.get((message.topic, message.schema)) or self._define(message)
        self._counts[channel] += 1
        first, last = self._times or (time, time)
        self._times = min(first, time), max(last, time)
        chunk.first, chunk.last = min(chunk.first, time), max(chunk.last, time)
        chunk.indexes.setdefault(channel, bytearray()).extend(struct.pack("<QQ", time, chunk.size))
        head = struct.pack("<HIQQ", channel, self._counts[channel] & 0xFFFFFFFF, time, time)
        self._put(struct.pack("<BQ", _MESSAGE, len(head) + len(message.data)) + head)
        self._put(message.data)
        if chunk.size >= _CHUNK_SIZE:
            self._close_chunk(chunk)

    def _open_chunk(self, time: int) -> _Chunk:
        chunk = _Chunk(self.size, time)
        self._held = None if self._file.seekable() else []
        self._put(_record(_OPEN_CHUNK, bytes(_CHUNK_HEAD.size)))
        self._chunk = chunk
        return chunk

    def _close_chunk(self, chunk: _Chunk) -> None:
        end, held, offsets = self.size, self._held, b""
        self._chunk = self._held = None
        if held is None:
            here = self._file.tell()
            self._file.seek(here - (end - chunk.start))
            self._file.write(chunk.head())
            self._file.seek(here)
        else:
            self._file.writelines([chunk.head(), *held[1:]])
        for channel, index in chunk.indexes.items():
            offsets += struct.pack("<HQ", channel, self.size)
            self._put(_record(_MESSAGE_INDEX, struct.pack("<H", channel) + _sized(bytes(index))))
        place = struct.pack("<QQQQ", chunk.first, chunk.last, chunk.start, end - chunk.start)
        sizes = struct.pack("<QIQQ", self.size - end, 0, chunk.size, chunk.size)
        self._chunk_indexes.write(_record(_CHUNK_INDEX, place + _sized(offsets) + sizes))
        self._chunks += 1

    def _define(self, message: Message) -> int:
        number = self._channels[message.topic, message.schema] = len(self._channels) + 1
        topic = message.topic.encode()
        title = re.match(rb'{"title": "([\w.]+)"', message.schema)  # Viewers go by the name.
        name = _sized(title[1] if title else b"outbid" + topic.replace(b"/", b"."))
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
        if self._chunk is not None:
            self._close_chunk(self._chunk)
        self._put(_record(_DATA_END, bytes(4)))  # A checksum of 0 means that there is none.
        channels = len(self._channels)
        totals = struct.pack(
            "<QHIIII", self._counts.total(), channels, channels, 0, 0, self._chunks
        )
        counts = b"".join(struct.pack("<HQ", *item) for item in self._counts.items())
        statistics = totals + struct.pack("<QQ", *self._times or (0, 0)) + _sized(counts)
        summary, offsets = self.size, b""
        with self._chunk_indexes as spool:
            spool.seek(0)
            groups = {opcode: iter([group]) for opcode, group in self._definitions.items()}
            groups[_STATISTICS] = iter([_record(_STATISTICS, statistics)])
            groups[_CHUNK_INDEX] = iter(lambda: spool.read(_SPOOL), b"")
            for opcode, pieces in groups.items():
                start = self.size
                for piece in pieces:
                    self._put(piece)
                if size := self.size - start:
                    offsets += _record(_SUMMARY_OFFSET, struct.pack("<BQQ", opcode, start, size))
        self._put(offsets + _record(_FOOTER, struct.pack("<QQI", summary, self.size, 0)) + MAGIC)


class Reader:
    """Yields every whole message. Afterward, `whole` says whether the file had its ending."""

    def __init__(self, file: IO[bytes]) -> None:
        if file.read(len(MAGIC)) != MAGIC:
            raise ValueError("it is not an MCAP recording")
        self.whole = False
        self._file = file
        self._is_ours = False  # Another tool's private records are its own.
        self._schemas: dict[int, bytes] = {}
        self._channels: dict[int, tuple[str, bytes]] = {}

    def __iter__(self) -> Iterator[Message]:
        try:
            yield from self._messages(self._file)
        except (struct.error, UnicodeDecodeError):
            return  # Damage: what came before it stands.

    def _messages(self, file: IO[bytes]) -> Iterator[Message]:
        while len(head := file.read(9)) == 9:
            opcode, size = struct.unpack("<BQ", head)
            if opcode == _CHUNK or (opcode == _OPEN_CHUNK and self._is_ours):
                # Its records are read as they come, so it may be cut, and of any size.
                compression = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))[4]
                if compression in _COMPRESSIONS:
                    raise ValueError("another tool has compressed it. Decompress it first")
                continue
            if not opcode or size > _LARGEST_RECORD or len(body := file.read(size)) < size:
                return
            if opcode == _HEADER:
                self._is_ours = b"outbid" in body
            elif opcode == _SCHEMA:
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
