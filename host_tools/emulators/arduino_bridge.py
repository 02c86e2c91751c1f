"""A base that runs the ros_arduino_bridge sketch."""

from host_tools.emulators.emulator import Emulator
from host_tools.sim.senses import Encoders
from onboard.sensing.checks import count_change

_BOOT, _AUTO_STOP = 1.0, 2.0  # Seconds.


class ArduinoBridge(Emulator):
    def power_up(self) -> None:
        self._spec = self.options["encoders"]
        self._encoders = Encoders(self._spec, self.physics, self.dice)
        self._last = self._encoders.measure(False)
        self._counts = [0.0, 0.0]
        self._input = b""
        self._commanded_at = self.powered_at

    def hear(self, data: bytes) -> None:
        if self.physics.time - self.powered_at >= _BOOT:
            *lines, self._input = (self._input + data).split(b"\r")
            for line in lines:
                self.output += f"{self._obey(line.decode(errors='replace').split())}\r\n".encode()

    def _obey(self, words: list[str]) -> object:
        match words:
            case ["b"]:
                return self.device["baud"]
            case ["e"]:
                return "{:.0f} {:.0f}".format(*self._counts)
            case ["r"]:
                self._counts = [0.0, 0.0]
            case ["m", left, right] if all(w.removeprefix("-").isdecimal() for w in (left, right)):
                unit = self._spec["resolution"] * 30
                self.roll(int(left) * unit, int(right) * unit, self._spec["track"])
                self._commanded_at = self.physics.time
            case _:
                return "Invalid Command"
        return "OK"

    def work(self) -> None:
        now = self._encoders.measure(False)
        self._counts = [
            c + count_change(a, b) for c, a, b in zip(self._counts, now, self._last, strict=True)
        ]
        self._last = now
        if self.physics.time - self._commanded_at > _AUTO_STOP:
            self.roll(0, 0, 1)
