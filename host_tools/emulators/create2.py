"""An iRobot Create 2. Like the real one, it drives on for ever unless it is told to stop."""

import math
import struct
from typing import Any

from host_tools.emulators.emulator import Emulator
from host_tools.emulators.seek_dock import SeekDock
from host_tools.sim.charger import reaches
from host_tools.sim.senses import Bumper, Encoders

OFF, PASSIVE, SAFE, FULL = range(4)
_TRACK = 0.235
_RESOLUTION = math.pi * 0.072 / 508.8
_STEP = 28.5  # mm/s. Its motor controller has no finer speeds.
_FRAME = 0.015
_SLEEP_AFTER = 300.0  # Seconds in passive mode without a pulse on BRC, which RTS pulls low.
_BAUD_PULSE = (0.05, 0.5)  # Seconds. Three such pulses in a row select the slow baud rate.
_SLOW_BAUD = 19200
_ARGUMENTS = {
    129: 1,
    137: 4,
    138: 1,
    139: 3,
    141: 1,
    142: 1,
    144: 3,
    145: 4,
    146: 4,
    150: 1,
    162: 2,
    163: 4,
    164: 4,
    165: 1,
    167: 15,
    168: 3,
}
_WIDE = {19, 20, 22, 23, *range(25, 32), 33, *range(39, 45), *range(46, 52), *range(54, 58)}
_GROUPS = {
    0: range(7, 27),
    1: range(7, 17),
    2: range(17, 21),
    3: range(21, 27),
    6: range(7, 43),
    100: range(7, 59),
    101: range(43, 59),
}


class Create2(Emulator):
    def power_up(self) -> None:
        self.mode = OFF
        self.mode_error = 0  # A test sets 1 for those Roomba 600s that report their mode too high.
        self.baud = self.device["baud"]
        self.lifted = self.at_cliff = self.asleep = False
        self._roused_at = self._pulled_at = self.physics.time
        self._short_pulses = 0
        self.seeking: SeekDock | None = None
        self._level = self.physics.battery
        self._input = b""
        self._streamed: list[int] = []
        self._streaming = False
        self._next_frame = 0.0
        wheels: Any = {"track": _TRACK, "resolution": _RESOLUTION, "noise": 0.002}
        self._encoders = Encoders(wheels, self.physics, self.dice)
        self._encoders.counts = [64_500.0, 65_000.0]  # They wrap soon.
        self._bumper = Bumper(wheels | {"noise": 0}, self.physics, self.dice)

    def set_lines(self, dtr: bool, rts: bool) -> None:
        now = self.physics.time
        if rts and not self.rts:
            self.asleep, self._roused_at, self._pulled_at = False, now, now
        elif self.rts and not rts:
            short = _BAUD_PULSE[0] <= now - self._pulled_at <= _BAUD_PULSE[1]
            self._short_pulses = self._short_pulses + 1 if short else 0
            if self._short_pulses == 3:
                self.baud = _SLOW_BAUD
        super().set_lines(dtr, rts)

    def hear(self, data: bytes) -> None:
        if self.asleep or self.baud != self.device["baud"]:
            return
        self._input += data
        while self._input:
            opcode, rest = self._input[0], self._input[1:]
            count = _ARGUMENTS.get(opcode, 0)
            if opcode in (148, 149):
                count = 1 + rest[0] if rest else 1
            elif opcode == 140:
                count = 2 + 2 * rest[1] if len(rest) > 1 else 2
            if len(rest) < count:
                return
            self._input = rest[count:]
            if self.mode != OFF or opcode in (7, 128):
                self._obey(opcode, rest[:count])

    def _obey(self, opcode: int, arguments: bytes) -> None:
        if opcode == 128 and self.seeking:  # It is passive already, and drives on.
            return
        if opcode in (7, 128, 133, 143, 173):
            self._enter(OFF if opcode in (7, 173) else PASSIVE)
            self.output += b"bl-start\r\nRoomba by iRobot!\r\n" * (opcode == 7)
            self.seeking = SeekDock(self.physics, self.dice) if opcode == 143 else None
        elif opcode in (130, 131, 132):
            if self.seeking:
                self._enter(PASSIVE)
            self.mode = FULL if opcode == 132 else SAFE
        elif opcode in (137, 145) and self.mode >= SAFE:
            first, second = struct.unpack(">hh", arguments)
            right, left = (first, second) if opcode == 145 else _arc(first, second)
            self.roll(_stepped(left), _stepped(right), _TRACK)
        elif opcode in (142, 149):
            self.output += b"".join(self._packets(list(arguments[opcode == 149 :])))
        elif opcode == 148:
            self._streamed, self._streaming = list(arguments[1:]), True
        elif opcode == 150:
            self._streaming = bool(arguments[0])

    def _enter(self, mode: int) -> None:
        self.mode, self._streaming = mode, self._streaming and mode != OFF
        self.seeking = None
        self.roll(0, 0, _TRACK)

    def _is_docked(self) -> bool:
        p, dock = self.physics, self.physics.world.charger
        return len(dock or ()) > 2 and reaches(dock, (p.x, p.y, p.theta))

    def _use_power(self) -> None:
        if self.mode >= SAFE:  # It neither charges nor sleeps.
            self.physics.battery = min(self.physics.battery, self._level)
            self._roused_at = self.physics.time
        elif self.rts is not None and self.physics.time - self._roused_at > _SLEEP_AFTER:
            self.asleep = True  # Not on a pseudo-terminal, where nothing could wake it.
            self._enter(OFF)
        self._level = self.physics.battery

    def work(self) -> None:
        self._use_power()
        hazard = self.lifted or self.at_cliff
        if self.mode == SAFE and (hazard or self._is_docked()):
            self._enter(PASSIVE)
        if self.seeking:
            self.physics.commands["drive"] = command = self.seeking.command()
            if hazard or command is None:
                self._enter(PASSIVE)
        if self._streaming and self._streamed and self.physics.time >= self._next_frame:
            self._next_frame = max(self._next_frame + _FRAME, self.physics.time)
            pairs = zip(self._streamed, self._packets(self._streamed), strict=True)
            body = b"".join(bytes([packet]) + data for packet, data in pairs)
            frame = bytes([19, len(body) & 0xFF]) + body
            frame += bytes([-sum(frame) & 0xFF])
            understood = self.baud == self.device["baud"]
            self.output += frame if understood else self.dice.randbytes(len(frame))

    def _packets(self, wanted: list[int]) -> list[bytes]:
        (left, right), counts = self._bumper.measure(False), self._encoders.measure(False)
        level = self.physics.battery
        values = {7: right + 2 * left + 12 * self.lifted, 22: 13_500 + 3000 * level, 24: 25}
        values |= {
            10: self.at_cliff,
            21: 2 * (self.physics.is_charging and self.mode < SAFE),
            25: 2600 * level,
            26: 2600,
            34: 2 * self._is_docked(),
            35: self.mode + self.mode_error,
            43: counts[0],
            44: counts[1],
        }
        return [
            b"".join(
                int(values.get(p, 0)).to_bytes(1 + (p in _WIDE))
                for p in _GROUPS.get(packet, [packet])
            )
            for packet in wanted
        ]


def _stepped(speed: float) -> float:
    return max(-500, min(500, round(speed / _STEP) * _STEP)) / 1000


def _arc(speed: int, radius: int) -> tuple[float, float]:
    if abs(radius) == 1:
        return speed * radius, -speed * radius
    extra = 0 if abs(radius) >= 32767 or not radius else speed * _TRACK * 500 / radius
    return speed + extra, speed - extra
