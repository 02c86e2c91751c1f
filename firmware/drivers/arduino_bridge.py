"""A base that runs the ros_arduino_bridge sketch."""

from firmware.drivers.driver import SerialDriver, wheel_speeds
from onboard.parameters import integer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_FRAMES = 30  # A second. Its speeds are whole counts per frame.
_BOOT = 1.5  # Seconds. Opening the port resets it, and bytes sent early keep it in its bootloader.
_SILENCE = 0.5


class ArduinoBridge(SerialDriver):
    kinds = ("drive", "encoders")
    needs = ("encoders",)
    baud = integer(57600, least=300)
    stop_bytes = b"\rm 0 0\r"  # It stops by itself too, but only after two seconds.

    def open(self) -> None:
        self._line = b""
        self._ready = False
        self._silent = self._asked = 0.0

    def poll(self, dt: float) -> None:
        self._silent += dt
        self._asked += dt
        lines = (self._line + self.stream.read()).split(b"\n")
        self._line = lines.pop()[-64:]
        for line in lines:
            self._hear(line.split())
        if self._silent > (_SILENCE if self._ready else _BOOT + 4):
            raise OSError(
                "the Arduino does not answer. Is the sketch on it, and the baud rate right?"
            )
        if self._asked > 0.1 and (self._ready or self._silent > _BOOT):
            self._asked = 0.0
            self.stream.write(b"e\r" if self._ready else self.stop_bytes + b"b\r")

    def _hear(self, words: "Sequence[bytes]") -> None:
        try:
            numbers = [int(word.decode()) for word in words]
        except ValueError:
            return  # OK, Invalid Command, or noise.
        if numbers == [self.baud] or (self._ready and len(numbers) == 2):
            if len(numbers) == 2:
                self.report("encoders", (numbers[0] & 0xFFFF, numbers[1] & 0xFFFF))
            self._ready, self._silent, self._asked = True, 0.0, 1.0  # So ask again at once.

    def write(self, kind: str, command: "Sequence[float] | None") -> None:
        if self._ready:
            encoders = self.options["encoders"]
            unit = encoders["resolution"] * _FRAMES
            left, right = (
                round(speed / unit) for speed in wheel_speeds(command, encoders["track"])
            )
            self.stream.write(f"m {left} {right}\r".encode())

    def close(self) -> None:
        if self._ready:
            self.stream.write(self.stop_bytes)
