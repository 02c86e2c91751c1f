"""Slamtec's RPLIDARs, in their standard scan mode."""

from firmware.drivers._spinning import SpinningLidar

_STOP, _SCAN, _RESET, _ASK_HEALTH = b"\xa5\x25", b"\xa5\x20", b"\xa5\x40", b"\xa5\x52"
# An A2's or A3's motor takes a PWM duty: 600 of 1023, as Slamtec's SDK falls back on, or 0.
_SPIN, _REST = b"\xa5\xf0\x02\x58\x02\x0d", b"\xa5\xf0\x02\x00\x00\x57"
_SCANNING = b"\xa5\x5a\x05\x00\x00\x40\x81"
_FAILED = b"\xa5\x5a\x03\x00\x00\x00\x06\x02"  # The health "error". Two bytes of code follow.
_PAUSE = 0.1  # Seconds between requests. It drops one that comes while it is busy with the last.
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
    _model = "rplidar"

    def open(self) -> None:
        super().open()
        self._buffer = self._rest = b""  # Left over: of its answers, and of its samples.
        self._requests = [_ASK_HEALTH, _SPIN, _SCAN]
        self._waited = 0.0
        self._scanning = False
        # The latest samples, until more bear them out.
        self._doubted: list[tuple[float, float, int, bool]] = []
        self.stream.set_lines(False, False)  # An A1's motor runs while DTR is clear.
        self.stream.write(_STOP)  # After an unclean exit it is still streaming.

    def poll(self, dt: float) -> None:
        data = self._buffer + self.stream.read()
        if not self._scanning:
            self._check_health(data)
            self._ask(dt)
            start = data.find(_SCANNING)
            self._scanning = start >= 0 and not self._requests
            data = data[start + len(_SCANNING) :] if self._scanning else data[-len(_FAILED) - 1 :]
        self._buffer = b"" if self._scanning else data
        if self._scanning:
            self.hear(data)
        self.check_alive(dt)

    def _ask(self, dt: float) -> None:
        self._waited += dt
        if self._requests and self._waited >= _PAUSE:
            self._waited = 0.0
            self.stream.write(self._requests.pop(0))

    def _check_health(self, data: bytes) -> None:
        start = data.find(_FAILED)
        code = data[start + len(_FAILED) :][:2]
        if start >= 0 and len(code) == 2:
            self.stream.write(_RESET)  # Nothing else ends its protection stop.
            raise OSError(
                f"the lidar reports error 0x{code[1]:02x}{code[0]:02x}, and is being reset"
            )

    def decode(self, data: bytes) -> None:
        data, i, doubted = self._rest + data, 0, self._doubted
        while i + 5 <= len(data):
            sample = parse_sample(data, i)
            if sample is None or (doubted and not _follows(sample[0], doubted[-1][0])):
                doubted.clear()
                i += 1
                continue
            doubted.append(sample)
            i += 5
            if len(doubted) == _IN_A_ROW:
                degrees, metres, _, begins = doubted.pop(0)
                if not _follows(degrees, self._degrees):
                    self.lose_turn()
                # An A1's samples without an echo run some degrees ahead, so angles pass 0 more than
                # once a turn. A flag far from 0 is noise.
                if begins and _follows(degrees, 0):
                    self.begin_turn()
                self.take(degrees, metres)
        self._rest = data[i:]

    def close(self) -> None:
        self.stream.write(_REST + _STOP)
        self.stream.set_lines(True, False)
