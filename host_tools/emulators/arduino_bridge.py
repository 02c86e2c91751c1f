"""A base that runs the ros_arduino_bridge sketch."""

import math

from host_tools.emulators.emulator import Emulator
from host_tools.sim.senses import Encoders
from onboard.sensing.checks import count_change

_BOOT, _AUTO_STOP = 1.0, 2.0  # Seconds.
_FRAME = 1 / 30
_KP, _KD, _KO = 20, 12, 50  # The sketch's own gains.
_FINEST = 0.0001  # Metres a count. With finer encoders, those gains would have to be lowered.
_FULL_SPEED = 0.8  # m/s at full duty.
_LEAST_DUTY = 0.25  # Below it, a motor hums and stands.


class _Motor:
    """The sketch adds a share of the error to the duty in each frame, in whole numbers."""

    def __init__(self, resolution: float) -> None:
        self.target = 0  # Counts a frame.
        self.duty = self._counted = 0
        self._divisor = _KO * max(1.0, _FINEST / resolution)

    def regulate(self, counted: int) -> None:
        push = _KP * (self.target - counted) - _KD * (counted - self._counted)
        self.duty = max(-255, min(255, self.duty + int(push / self._divisor)))
        self._counted = counted

    def speed(self) -> float:
        share = max(0.0, abs(self.duty) / 255 - _LEAST_DUTY) / (1 - _LEAST_DUTY)
        return math.copysign(share * _FULL_SPEED, self.duty)


class ArduinoBridge(Emulator):
    def power_up(self) -> None:
        self._spec = self.options["encoders"]
        self._encoders = Encoders(self._spec, self.physics, self.dice)
        self._last = self._encoders.measure(False)
        self._counts = [0.0, 0.0]
        self._input = b""
        self._commanded_at = self._regulated_at = self.powered_at
        self._regulated = [0.0, 0.0]
        self._halt()

    def _halt(self) -> None:
        self._motors = [_Motor(self._spec["resolution"]) for _ in "lr"]
        self.roll(0, 0, 1)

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
                self._counts, self._regulated = [0.0, 0.0], [0.0, 0.0]
            case ["m", left, right] if all(w.removeprefix("-").isdecimal() for w in (left, right)):
                self._motors[0].target, self._motors[1].target = int(left), int(right)
                if int(left) == int(right) == 0:
                    self._halt()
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
            self._halt()
        frames = (self.physics.time - self._regulated_at) / _FRAME
        if frames >= 0.999:
            if any(motor.target for motor in self._motors):
                for i, motor in enumerate(self._motors):
                    motor.regulate(round((self._counts[i] - self._regulated[i]) / frames))
                self.roll(self._motors[0].speed(), self._motors[1].speed(), self._spec["track"])
            self._regulated_at, self._regulated = self.physics.time, list(self._counts)
