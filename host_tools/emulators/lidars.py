"""The LD06 and the RPLIDAR A1. Each sample is taken as the head passes, so scans are skewed."""

import math
import struct

from firmware.drivers.ld06 import crc8
from host_tools.emulators.emulator import Emulator


class _Spinning(Emulator):
    per_turn: int
    turns_a_second: float

    def power_up(self) -> None:
        self._taken = 0

    def samples(self, batch: int) -> list[tuple[float, float]]:
        """The (degrees clockwise, mm) that have come due, in whole batches. 0 mm is no echo."""
        due = int((self.physics.time - self.powered_at) * self.turns_a_second * self.per_turn)
        self._taken = max(self._taken, due - self.per_turn)
        count, first = (due - self._taken) // batch * batch, self._taken
        if not count:
            return []
        self._taken += count
        step = math.tau / self.per_turn
        start = self.device["rotation"] - (first + count - 1) * step
        ranges = self.physics.cast(start, step, count, 12.0)[::-1]
        return [
            (
                (first + i) % self.per_turn * 360 / self.per_turn,
                max(0, self.dice.gauss(r, 0.008) * 1000) * (r < 12),
            )
            for i, r in enumerate(ranges.tolist())
        ]


class Ld06(_Spinning):
    per_turn, turns_a_second = 450, 10.0

    def work(self) -> None:
        samples = self.samples(12)
        for i in range(0, len(samples), 12):
            points = samples[i : i + 12]
            packet = struct.pack("<BBHH", 0x54, 0x2C, 3600, round(points[0][0] * 100))
            packet += b"".join(struct.pack("<HB", int(mm), 200 * (mm > 0)) for _, mm in points)
            packet += struct.pack(
                "<HH", round(points[-1][0] * 100), int(self.physics.time * 1000) % 30000
            )
            self.output += packet + bytes([crc8(packet)])


class Rplidar(_Spinning):
    per_turn, turns_a_second = 290, 6.8

    def power_up(self) -> None:
        super().power_up()
        self.scanning = False
        self._input = b""

    def hear(self, data: bytes) -> None:
        self._input += data
        while (start := self._input.find(b"\xa5")) >= 0 and len(request := self._input[start:]) > 1:
            size = 2 if request[1] < 0x80 else 4 + request[2] if len(request) > 2 else 4
            if len(request) < size:
                return
            self._input = request[size:]
            if request[1] in (0x20, 0x25, 0x40, 0x50, 0x52):  # Any request ends a scan.
                self.scanning = request[1] == 0x20
                self.output += {
                    0x20: _descriptor(5 | 1 << 30, 0x81),
                    0x40: b"RP LIDAR System.\r\nFirmware Ver 1.29\r\n",
                    0x50: _descriptor(20, 0x04) + bytes([24, 29, 1, 7, *range(16)]),
                    0x52: _descriptor(3, 0x06) + bytes(3),
                }.get(request[1], b"")

    def work(self) -> None:
        for degrees, mm in self.samples(1):
            if self.scanning:
                flags = (15 << 2) * (mm > 0) | (1 if degrees == 0 else 2)
                self.output += struct.pack("<BHH", flags, round(degrees * 64) << 1 | 1, int(mm * 4))


def _descriptor(size: int, kind: int) -> bytes:
    return struct.pack("<BBIB", 0xA5, 0x5A, size, kind)
