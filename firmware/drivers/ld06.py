"""LDROBOT's LD06 and LD19 lidars."""

import struct

from firmware.drivers._spinning import SpinningLidar
from onboard.parameters import integer

_HEADER = b"\x54\x2c"
_SIZE = 47
_LAYOUT = "<HH" + "HB" * 12 + "H"
_HOLE = 25  # Degrees without a sample that spoil a turn: about two packets.


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0x4D if value & 0x80 else 0)) & 0xFF
    return value


_CRC = bytes(_crc_of_byte(value) for value in range(256))


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _CRC[crc ^ byte]
    return crc


class Packets:
    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> "list[tuple[int, list[tuple[float, float]]]]":
        """For each packet: degrees a second, and its twelve (degrees, metres)."""
        data, packets = self._buffer + data, []
        start = data.find(_HEADER)
        while 0 <= start <= len(data) - _SIZE:
            sound = crc8(data[start : start + _SIZE - 1]) == data[start + _SIZE - 1]
            if sound:
                fields = struct.unpack_from(_LAYOUT, data, start + 2)
                step = (fields[-1] - fields[1]) % 36000 / 11
                points = [
                    ((fields[1] + i * step) % 36000 / 100, fields[2 + 2 * i] / 1000)
                    for i in range(12)
                ]
                packets.append((fields[0], points))
            done = start + (_SIZE if sound else 1)
            start = data.find(_HEADER, done)
            if start < 0:
                data = data[done:]
        self._buffer = data[start:] if start >= 0 else data[-1:]
        return packets


class Ld06(SpinningLidar):
    baud = integer(230400, least=300)
    _model = "ld06"

    def open(self) -> None:
        super().open()
        self._packets = Packets()

    def poll(self, dt: float) -> None:
        self.hear(self.stream.read())
        self.check_alive(dt)

    def decode(self, data: bytes) -> None:
        for _, points in self._packets.feed(data):
            if _HOLE < (points[0][0] - self._degrees) % 360 < 359:
                self.lose_turn()
            for degrees, metres in points:
                if degrees < self._degrees - 180:
                    self.begin_turn()
                self.take(degrees, metres)
