"""iRobot Create 2, by its Open Interface."""

import struct

from firmware.drivers.driver import SerialDriver, wheel_speeds
from onboard.gate import EXPIRY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_START, _SAFE, _DRIVE_DIRECT, _STREAM, _PAUSE = 128, 131, 145, 148, 150
_FULL, _SEEK_DOCK = 132, 143
_HEADER = 19
_CHARGING, _SOURCES = 21, 34
_FLOWING, _HOME_BASE = (1, 2, 3), 2  # States of the one, and a bit of the other.
_BUMPS, _CLIFFS, _CHARGE, _CAPACITY, _MODE, _LEFT, _RIGHT = 7, (9, 10, 11, 12), 25, 26, 35, 43, 44
# Distance and angle (19 and 20) are wrong on old firmware, so the encoders are read raw.
_PACKETS = (_BUMPS,) + _CLIFFS + (_CHARGE, _CAPACITY, _MODE, _LEFT, _RIGHT, _CHARGING, _SOURCES)
_WIDE = (_CHARGE, _CAPACITY, _LEFT, _RIGHT, 29)
_SILENCE = 0.5  # Seconds.
_WAKE_EVERY = 60.0  # In passive mode it sleeps after five minutes, unless its BRC pin is pulsed.
_PULSE = 1.0  # Seconds. Three pulses of 0.05 to 0.5 s would switch it to 19200 baud.
_REST = 2.0  # Seconds at rest that end safe mode, in which it neither charges nor sleeps.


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
    # Start means passive mode. Left in safe mode, it would drain its battery flat.
    # Safe comes first, since nothing else ends Seek Dock, and passive mode ignores a drive.
    stop_bytes = bytes([0, 0, 0, 0, _SAFE, _DRIVE_DIRECT, 0, 0, 0, 0, _START])

    def open(self) -> None:
        self._buffer = b""
        self._values: dict[int, int] | None = None
        self._silent = self._awake = 0.0
        self._asked = False  # For the stream.
        self._passive = 1  # How it reports that mode.
        self._driving = False  # It has been seen in safe mode.
        self._seeking = False
        self._rested = self._since_stop = 0.0
        self._written = self.clock.ticks_us()
        self._size = 3 + sum(3 if packet in _WIDE else 2 for packet in _PACKETS)
        self.stream.set_lines(True, True)
        self.stream.write(self.stop_bytes)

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
        if found is not None and self._asked:  # An earlier frame may be from before Start.
            if self._values is None:
                self._passive = found[_MODE]  # Some Roomba 600s report every mode one too high.
            self._values, self._silent = found, 0.0
            self._tell(found)
            return
        before, self._silent = self._silent, self._silent + dt
        if self._silent > (_SILENCE if self._values else 4 * _SILENCE):
            raise OSError("the Create 2 is silent. Is it on, and awake?")
        if self._values is None and int(before * 4) != int(self._silent * 4):
            self.stream.write(bytes((_START, _STREAM, len(_PACKETS)) + _PACKETS))
            self._asked = True

    def _keep_awake(self, dt: float) -> None:
        pulsing, self._awake = self._awake < _PULSE, (self._awake + dt) % _WAKE_EVERY
        if pulsing != (self._awake < _PULSE):
            self.stream.set_lines(True, not pulsing)  # iRobot's cable wires RTS to BRC.

    def _tell(self, values: "dict[int, int]") -> None:
        cliffs = [values[packet] for packet in _CLIFFS]  # Left to right. Each counts as a bump.
        left, right = values[_BUMPS] & 2 or any(cliffs[:2]), values[_BUMPS] & 1 or any(cliffs[2:])
        self.report("bumper", (int(bool(left)), int(bool(right))))
        self.report("encoders", (values[_LEFT], values[_RIGHT]))
        if values[_CAPACITY]:
            reading = min(1.0, values[_CHARGE] / values[_CAPACITY]), values[_CHARGING] in _FLOWING
            count = self.options.get("battery", {}).get("values", 1)
            self.report("battery", tuple(map(float, reading[:count])))

    def write(self, kind: str, command: "Sequence[float] | None") -> None:
        now = self.clock.ticks_us()
        gap, self._written = self.clock.ticks_diff(now, self._written) / 1e6, now
        if self._lend(len(command or ()) > 2):
            return
        left, right = wheel_speeds(command, 0.235)
        if self._values and self._values[_SOURCES] & _HOME_BASE and left + right > 0:
            left = right = 0.0  # It would only push the dock.
        self._rested = 0.0 if left or right else self._rested + gap
        # After such a gap the guard has sent the stop, which ends safe mode.
        self._since_stop = 0.0 if gap > EXPIRY else self._since_stop + gap
        if self._values is None or not self._choose_mode(self._values, bool(left or right)):
            return
        scale = 1000 / max(1.0, abs(left) / 0.5, abs(right) / 0.5)  # Too fast keeps its curve.
        self.stream.write(
            struct.pack(">Bhh", _DRIVE_DIRECT, round(right * scale), round(left * scale))
        )

    def _lend(self, seek: bool) -> bool:
        """Seek Dock runs for as long as each command asks for it, by a third value."""
        if seek != self._seeking:
            self.stream.write(bytes([_SEEK_DOCK]) if seek else self.stop_bytes)
            self._seeking, self._driving, self._since_stop = seek, False, 0.0
        return seek

    def _leave_dock(self, values: "dict[int, int]", moving: bool) -> bool:
        """Safe mode does not last on the contacts, so these few centimetres take full mode."""
        self._driving, self._since_stop = False, 0.0
        if moving and (values[_BUMPS] & 12 or any(values[packet] for packet in _CLIFFS)):
            raise OSError("the Create 2 cannot leave its dock: a cliff, or a lifted wheel")
        if moving:
            self.stream.write(bytes([_FULL]))
        elif values[_MODE] > self._passive:
            self.stream.write(self.stop_bytes)
        return moving

    def _choose_mode(self, values: "dict[int, int]", moving: bool) -> bool:
        """Safe mode to move, and passive mode to rest. Returns whether the wheels are ours."""
        if values[_SOURCES] & _HOME_BASE:
            return self._leave_dock(values, moving)
        if values[_MODE] > self._passive + 1:
            self.stream.write(bytes([_SAFE]))
        if values[_MODE] > self._passive:
            self._driving = self._rested < _REST
            if not self._driving:
                self.stream.write(self.stop_bytes)
                self._since_stop = 0.0
            return self._driving
        lifted = values[_BUMPS] & 12
        hazard = lifted or any(values[packet] for packet in _CLIFFS)
        unexplained = moving and self._since_stop > EXPIRY  # Frames show a stop of ours late.
        if (self._driving and (hazard or unexplained)) or (moving and lifted):
            raise OSError("the Create 2 left safe mode: a cliff, a lifted wheel, or the charger")
        self._driving = False
        if moving:
            self.stream.write(bytes([_SAFE]))
        return moving

    def close(self) -> None:
        self.stream.write(self.stop_bytes + bytes([_PAUSE, 0]))
