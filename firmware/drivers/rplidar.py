"""Slamtec's RPLIDARs, in their standard scan mode."""

from firmware.drivers._spinning import SpinningLidar

_STOP, _SCAN = b"\xa5\x25", b"\xa5\x20"
_SCANNING = b"\xa5\x5a\x05\x00\x00\x40\x81"
_SETTLE = 0.1  # Seconds after a stop, for what was on its way to arrive.
_IN_A_ROW = 6  # Samples have no checksum, so this many must make sense together.
_STRIDE = 25  # Degrees. Samples are nearer to each other than this.


def parse_sample(data: bytes, i: int) -> "tuple[float, float, int, bool] | None":
    """Degrees, metres, quality, and whether it begins a turn. None if it cannot be a sample."""
    degrees = (data[i + 1] >> 1 | data[i + 2] << 7) / 64
    if data[i] & 3 in (0, 3) or not data[i + 1] & 1 or degrees >= 361:
        return None
    return degrees % 360, (data[i + 3] | data[i + 4] << 8) / 4000, data[i] >> 2, bool(data[i] & 1)


def _follows(degrees: float, before: float) -> bool:
    return abs((degrees - before + 180) % 360 - 180) < _STRIDE


class Rplidar(SpinningLidar):
    def open(self) -> None:
        super().open()
        self._buffer = b""
        self._age = 0.0
        self._asked = self._scanning = False
        self._doubted: list[tuple[float, float]] = []  # The latest, until more bear them out.
        self.stream.set_lines(False, False)  # An A1's motor runs while DTR is clear.
        self.stream.write(_STOP)  # After an unclean exit it is still streaming.

    def poll(self, dt: float) -> None:
        data = self._buffer + self.stream.read()
        self._age += dt
        if not self._asked:
            data, self._asked = b"", self._age >= _SETTLE
            if self._asked:
                self.stream.write(_SCAN)
        if not self._scanning:
            start = data.find(_SCANNING)
            self._scanning = start >= 0
            data = data[start + len(_SCANNING) :] if self._scanning else data[-len(_SCANNING) :]
        self._buffer = data[self._take_samples(data) :] if self._scanning else data
        self.check_alive(dt)

    def _take_samples(self, data: bytes) -> int:
        i, doubted = 0, self._doubted
        while i + 5 <= len(data):
            sample = parse_sample(data, i)
            if sample is None or (doubted and not _follows(sample[0], doubted[-1][0])):
                doubted.clear()
                i += 1
                continue
            doubted.append(sample[:2])
            i += 5
            if len(doubted) == _IN_A_ROW:
                degrees, metres = doubted.pop(0)
                if not _follows(degrees, self._degrees):
                    self.lose_turn()
                self.take(degrees, metres)
        return i

    def close(self) -> None:
        self.stream.write(_STOP)
        self.stream.set_lines(True, False)
