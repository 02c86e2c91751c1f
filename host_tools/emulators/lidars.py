"""The LD06 and the RPLIDARs. Each sample is taken as the head passes, so scans are skewed."""

import math
import struct
from functools import reduce
from operator import xor

from firmware.drivers.ld06 import crc8
from host_tools.emulators.emulator import Emulator
from onboard.sensing.beams import mount_of

A1, A2, A3 = 0x18, 0x28, 0x31  # The model that an RPLIDAR reports.
_A3_BAUD = 256000
_STOP, _SCAN, _RESET, _INFO, _HEALTH, _PWM = 0x25, 0x20, 0x40, 0x50, 0x52, 0xF0
_LEAD = (4.0, 7.0)  # Degrees. An A1 corrects the angle of an echo by this much, and of no other.
_SPIN_UP = 0.5  # Seconds until the head turns steadily. It sends no samples before that.
_AFTER_STOP = 0.001  # Seconds for which it takes no request, by Slamtec's protocol.
_AFTER_RESET = 2.0  # Seconds, as rplidar-roboticia allows. The protocol asks for only 2 ms.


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
        ranges = self.physics.cast(start, step, count, 12.0, mount_of(self.options["ranger"]))[::-1]
        if dropout := self.physics.world.truth.dropout:
            ranges[[self.dice.random() < dropout for _ in ranges]] = 12.0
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
    """An A3 at that model's baud rate, and otherwise an A1. A test may set `model` and `error`."""

    per_turn, turns_a_second = 290, 6.8

    def power_up(self) -> None:
        super().power_up()
        self.model = A3 if self.device["baud"] == _A3_BAUD else A1
        self.error = 0  # Any other code is a protection stop, which only a reset ends.
        self.scanning = False
        self._input = b""
        self._pwm = 0
        self._deaf_until, self._steady_at = 0.0, self.physics.time + _SPIN_UP

    @property
    def spinning(self) -> bool:
        return not self.dtr if self.model == A1 else self._pwm > 0

    def hear(self, data: bytes) -> None:
        self._input += data
        while (start := self._input.find(b"\xa5")) >= 0 and len(request := self._input[start:]) > 1:
            size = 2 if request[1] < 0x80 else 4 + request[2] if len(request) > 2 else 4
            if len(request) < size:
                return
            self._input = request[size:]
            sound = size == 2 or not reduce(xor, request[:size])
            if sound and self.physics.time >= self._deaf_until:
                self._obey(request[1], request[3 : size - 1])

    def _obey(self, command: int, payload: bytes) -> None:
        if command == _PWM:
            self._pwm = int.from_bytes(payload, "little")
            return
        self.scanning = command == _SCAN and not self.error  # Any other request ends a scan.
        if self.scanning:
            self.output += _descriptor(5 | 1 << 30, 0x81)
        elif command == _STOP:
            self._deaf_until = self.physics.time + _AFTER_STOP
        elif command == _RESET:
            self.error, self._deaf_until = 0, self.physics.time + _AFTER_RESET
            self.output += b"RP LIDAR System.\r\nFirmware Ver 1.29\r\n"
        elif command == _INFO:
            self.output += _descriptor(20, 0x04) + bytes([self.model, 29, 1, 7, *range(16)])
        elif command == _HEALTH:
            status = 2 if self.error else 0
            self.output += _descriptor(3, 0x06) + struct.pack("<BH", status, self.error)

    def work(self) -> None:
        samples = self.samples(1)
        if not self.spinning:
            self._steady_at = self.physics.time + _SPIN_UP
        if not self.scanning or self.error or self.physics.time < self._steady_at:
            return
        least, most = _LEAD if self.model == A1 else (0.0, 0.0)
        for degrees, mm in samples:
            # It flags the sample nearest to the head's own zero, whatever angle that reports.
            begins = round((degrees + most) / 360 * self.per_turn) % self.per_turn == 0
            angle = degrees if mm else (degrees + self.dice.uniform(least, most)) % 360
            flags = (15 << 2) * (mm > 0) | (1 if begins else 2)
            self.output += struct.pack("<BHH", flags, round(angle * 64) << 1 | 1, int(mm * 4))


def _descriptor(size: int, kind: int) -> bytes:
    return struct.pack("<BBIB", 0xA5, 0x5A, size, kind)
