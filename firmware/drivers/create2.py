"""iRobot Create 2, by its Open Interface."""

import struct

from firmware.drivers.driver import SerialDriver, wheel_speeds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_START, _SAFE, _DRIVE_DIRECT, _STREAM, _PAUSE = 128, 131, 145, 148, 150
_HEADER = 19
_BUMPS, _CLIFFS, _CHARGE, _CAPACITY, _MODE, _LEFT, _RIGHT = 7, (9, 10, 11, 12), 25, 26, 35, 43, 44
# Distance and angle (19 and 20) are wrong on old firmware, so the encoders are read raw.
_PACKETS = (_BUMPS,) + _CLIFFS + (_CHARGE, _CAPACITY, _MODE, _LEFT, _RIGHT)
_WIDE = (_CHARGE, _CAPACITY, _LEFT, _RIGHT, 29)
_SAFE_MODE = 2
_SILENCE = 0.5  # Seconds.
_WAKE_EVERY = 60.0  # In passive mode it sleeps after five minutes, unless its BRC pin is pulsed.


def parse_frame(frame: bytes) -> "dict[int, int] | None":
    """One whole stream frame's values by packet, or None if it is not one."""
    if len(frame) < 3 or frame[0] != _HEADER or frame[1] != len(frame) - 3 or sum(frame) & 0xFF:
        return None
    values, i = {}, 2
    while i < len(frame) - 1:
        end = i + (3 if frame[i] in _WIDE else 2)
        values[frame[i]] = int.from_bytes(frame[i + 1 : end], "big")
        i = end
    return values if i == len(frame) - 1 else None


class Create2(SerialDriver):
    kinds = ("drive", "encoders", "bumper", "battery")
    # The zeros finish any command that was cut short; they are no command themselves.
    stop_bytes = bytes([0, 0, 0, 0, _DRIVE_DIRECT, 0, 0, 0, 0])

    def open(self) -> None:
        self._buffer = b""
        self._values: dict[int, int] | None = None
        self._silent = self._awake = 0.0
        self._driving = False  # It has been seen in safe mode.
        self._size = 3 + sum(3 if packet in _WIDE else 2 for packet in _PACKETS)
        self.stream.set_lines(True, True)
        self.stream.write(self.stop_bytes + bytes([_START]))

    def poll(self, dt: float) -> None:
        self._keep_awake(dt)
        data, found = self._buffer + self.stream.read(), None
        start = data.find(bytes([_HEADER]))
        while 0 <= start <= len(data) - self._size:
            values = parse_frame(data[start : start + self._size])
            sound = values is not None and sorted(values) == sorted(_PACKETS)
            found = values if sound else found
            start = data.find(bytes([_HEADER]), start + (self._size if sound else 1))
        self._buffer = data[start:] if start >= 0 else b""
        if found is not None:
            self._values, self._silent = found, 0.0
            self._tell(found)
            return
        before, self._silent = self._silent, self._silent + dt
        if self._silent > (_SILENCE if self._values else 4 * _SILENCE):
            raise OSError("the Create 2 is silent. Is it on, and awake?")
        if self._values is None and int(before * 4) != int(self._silent * 4):
            self.stream.write(bytes((_START, _STREAM, len(_PACKETS)) + _PACKETS))

    def _keep_awake(self, dt: float) -> None:
        pulsing, self._awake = self._awake < 0.1, (self._awake + dt) % _WAKE_EVERY
        if pulsing != (self._awake < 0.1):
            self.stream.set_lines(True, not pulsing)  # iRobot's cable wires RTS to BRC.

    def _tell(self, values: "dict[int, int]") -> None:
        cliffs = [values[packet] for packet in _CLIFFS]  # Left to right. Each counts as a bump.
        left, right = values[_BUMPS] & 2 or any(cliffs[:2]), values[_BUMPS] & 1 or any(cliffs[2:])
        self.report("bumper", (int(bool(left)), int(bool(right))))
        self.report("encoders", (values[_LEFT], values[_RIGHT]))
        if values[_CAPACITY]:
            self.report("battery", (min(1.0, values[_CHARGE] / values[_CAPACITY]),))

    def write(self, kind: str, command: "Sequence[float] | None") -> None:
        if self._values is None:
            return
        left, right = wheel_speeds(command, 0.235)
        hazard = self._values[_BUMPS] & 12 or any(self._values[packet] for packet in _CLIFFS)
        if self._values[_MODE] >= _SAFE_MODE:
            self._driving = True
        elif not (left or right or (self._driving and hazard)):
            self._driving = False  # Passive mode is left alone at rest: only there does it charge.
            return
        elif self._driving or self._values[_BUMPS] & 12:
            raise OSError("the Create 2 left safe mode: a cliff, a lifted wheel, or the charger")
        else:
            self.stream.write(bytes([_SAFE]))
        scale = 1000 / max(1.0, abs(left) / 0.5, abs(right) / 0.5)  # Too fast keeps its curve.
        self.stream.write(
            struct.pack(">Bhh", _DRIVE_DIRECT, round(right * scale), round(left * scale))
        )

    def close(self) -> None:
        # In passive mode it can charge and sleep. Safe mode would drain its battery flat.
        self.stream.write(self.stop_bytes + bytes([_PAUSE, 0, _START]))
