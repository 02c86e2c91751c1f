"""Two config slots, such that a power cut at any write leaves the old config or the new, whole.

A slot is a header, the image, and two stamps. It counts only once a stamp is written, and the slot
with the highest stamp runs. docs/formats.md gives every byte.
"""

import struct
from binascii import crc32, hexlify
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from onboard.loop import Chore

    class Storage(Protocol):
        stalls: bool  # Nothing else runs during a write, not even an interrupt.

        def read(self, name: str, offset: int, size: int) -> bytes:
            """Short, or empty, where the file ends or does not exist."""

        def write(self, name: str, offset: int, data: bytes) -> Chore:
            """Durable once the chore ends. At offset 0 it replaces the whole file."""

        def rename(self, old: str, new: str) -> Chore:
            """At one stroke, over any file of the new name."""


FORMAT = 1
MAX_IMAGE = 16 << 20
_MAGIC = b"OBID"
_HEADER, _HEADER_SIZE = "<4sIII", 16  # Magic, format, length, and the image's CRC.
_STAMP, _STAMP_SIZE = "<II", 8  # Generation, and a CRC that ties it to the header.
_CHUNK = 4096
_PIECE = 512  # Read back at once. A board may have no room for a second chunk.


def digest_of(image: bytes) -> str:
    return hexlify(sha256(image).digest()[:8]).decode()


class Slot:
    def __init__(self, storage: "Storage", name: str) -> None:
        self.name = name
        self.generation = 0  # 0 while it holds nothing that may run.
        self.problem: str | None = None
        self.length = 0
        self._storage = storage
        self._header = storage.read(name, 0, _HEADER_SIZE)
        self._cell = 0  # The stamp to write next.
        if len(self._header) == _HEADER_SIZE and self._header[:4] == _MAGIC:
            self._inspect()

    def _stamp(self, generation: int) -> bytes:
        return struct.pack(_STAMP, generation, crc32(self._header + struct.pack("<I", generation)))

    def _inspect(self) -> None:
        _, version, self.length, expected = struct.unpack(_HEADER, self._header)
        if version > FORMAT:
            self.problem = f"{self.name} has format {version}, and this Outbid reads {FORMAT}"
            return
        for cell in (0, 1) if self.length <= MAX_IMAGE else ():
            stamp = self._storage.read(self.name, self._cell_offset(cell), _STAMP_SIZE)
            generation = int.from_bytes(stamp[:4], "little")
            if generation > self.generation and stamp == self._stamp(generation):
                self.generation, self._cell = generation, 1 - cell
        if self.generation:
            found = 0
            for offset in range(0, self.length, _CHUNK):
                found = crc32(self.read(offset, _CHUNK), found)
            if found != expected:
                self.generation, self.problem = 0, f"{self.name} is damaged"

    def _cell_offset(self, cell: int) -> int:
        return _HEADER_SIZE + self.length + cell * _STAMP_SIZE

    def read(self, offset: int, size: int) -> bytes:
        return self._storage.read(
            self.name, _HEADER_SIZE + offset, max(0, min(size, self.length - offset))
        )

    def fill(self, image: bytes) -> "Chore":
        self.generation = self._cell = found = 0
        self.length, self.problem = len(image), None
        view: Any = memoryview(image)  # Its slices are no copies.
        for offset in range(0, len(image), _CHUNK):
            found = crc32(view[offset : offset + _CHUNK], found)
            yield None
        self._header = struct.pack(_HEADER, _MAGIC, FORMAT, len(image), found)
        yield from self._write(0, self._header)
        for offset in range(0, len(image), _CHUNK):
            yield from self._write(_HEADER_SIZE + offset, view[offset : offset + _CHUNK])

    def _write(self, offset: int, data: bytes) -> "Chore":
        yield from self._storage.write(self.name, offset, data)
        for start in range(0, len(data), _PIECE):
            piece = data[start : start + _PIECE]
            if self._storage.read(self.name, offset + start, len(piece)) != piece:
                raise OSError(f"{self.name} does not read back as it was written")

    def stamp(self, generation: int) -> "Chore":
        """The other cell keeps the last stamp, so a torn write loses nothing."""
        offset = self._cell_offset(self._cell)
        yield from self._write(offset, self._stamp(generation))
        self.generation, self._cell = generation, 1 - self._cell


class Slots:
    def __init__(self, storage: "Storage", stem: str = "slot") -> None:
        self.both = [Slot(storage, stem + side) for side in ("_a", "_b")]
        self.running: Slot | None = None

    def newest_first(self) -> "list[Slot]":
        return sorted(
            (slot for slot in self.both if slot.generation), key=lambda slot: -slot.generation
        )

    def spare(self) -> Slot:
        """The one that may be overwritten."""
        if self.running is not None:
            return self.both[self.running is self.both[0]]
        return min(self.both, key=lambda slot: (slot.generation, slot.problem is not None))

    def save(self, image: bytes) -> "Chore":
        slot = self.spare()
        yield from slot.fill(image)
        yield from self.promote(slot)

    def promote(self, slot: Slot) -> "Chore":
        yield from slot.stamp(max(each.generation for each in self.both) + 1)
        self.running = slot
