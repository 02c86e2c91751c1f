"""Two motors on an H-bridge, with quadrature encoders and a speed loop for each wheel."""

import sys
from array import array

from firmware.drivers._pins import PIN, Pulses, board, on_both_edges
from firmware.drivers.driver import Driver, wheel_speeds
from onboard.geometry import clamp
from onboard.parameters import flag, integer, number
from onboard.sensing.checks import count_change

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_MOST_CORRECTION = 0.35  # Of full duty. A dead encoder must not wind its motor up to full speed.
_WRONG_WAY = 0.5  # Seconds.


# The same as Quadrature._edge, in machine code and straight from an RP2's GPIO_IN register.
_EDGE = """@micropython.viper
def edge(_):
 p = ptr32(0xD0000004)[0]
 s = ptr32(%d)
 a = p >> %d & 1
 if a != s[1]:
  s[1] = a
  s[0] = (s[0] + 2 * (a ^ p >> %d & 1) - 1) & 0xFFFF
"""


class Quadrature:
    """Counts both edges of channel A, in 16 bits."""

    def __init__(self, a: int, b: int) -> None:
        pins = board().Pin
        self._b = pins(b, pins.IN, pins.PULL_UP)
        self.state = array("i", (0, pins(a, pins.IN, pins.PULL_UP).value()))  # Count, and A.
        scope: dict[str, Any] = {"edge": self._edge, "keeps it alive": self.state}
        if sys.platform == "rp2" and max(a, b) < 32:  # In Python they take a quarter of its time.
            exec(_EDGE % (__import__("uctypes").addressof(self.state), a, b), scope)
        self._a = on_both_edges(a, scope["edge"], True)

    def _edge(self, a: "Any") -> None:
        level, state = a.value(), self.state
        if level != state[1]:  # Else it was a glitch, and is over already.
            state[1] = level
            state[0] = (state[0] + (1 if level != self._b.value() else -1)) & 0xFFFF

    def close(self) -> None:
        self._a.irq(handler=None)


class _Wheel:
    def __init__(self, bridge: "HBridge", name: str) -> None:
        self._bridge, self._name = bridge, name
        for way in ("_forward", "_backward"):
            bridge.pulses.append(Pulses(getattr(bridge, name + way), bridge.frequency))
        self._outputs = [pulses.output for pulses in bridge.pulses[-2:]]
        self.encoder = Quadrature(getattr(bridge, name + "_a"), getattr(bridge, name + "_b"))
        self.count = 0
        self._speed = self._target = self._integral = self._wrong = self._dt = 0.0

    def measure(self, dt: float, resolution: float) -> None:
        count, self._dt = self.encoder.state[0], dt if dt < 0.1 else 0.1
        if dt > 0:
            self._speed = count_change(count, self.count) * resolution / dt
        self.count = count

    def drive(self, target: float) -> None:
        bridge, duty = self._bridge, 0.0
        if target * self._target <= 0:  # Or the next start would lurch, or set off the wrong way.
            self._integral = self._wrong = 0.0
        self._target = target
        if target:
            error = (target - self._speed) / bridge.full_speed
            self._integral = clamp(self._integral + bridge.ki * error * self._dt, _MOST_CORRECTION)
            correction = clamp(bridge.kp * error + self._integral, _MOST_CORRECTION)
            duty = clamp(target / bridge.full_speed + correction, 1.0)
            against = self._speed * target < 0 and abs(self._speed) > max(0.02, abs(target) / 2)
            self._wrong = self._wrong + self._dt if against else 0.0
        if self._wrong > _WRONG_WAY:
            raise OSError(
                f"the {self._name} wheel turns the wrong way. Swap its motor or encoder pins"
            )
        level = int(abs(duty) * 65535)
        other, own = (65535 - level, 65535) if bridge.slow_decay and level else (0, level)
        self._outputs[duty >= 0].duty_u16(other)
        self._outputs[duty < 0].duty_u16(own)


class HBridge(Driver):
    kinds = ("drive", "encoders")
    needs = ("encoders",)
    left_forward = left_backward = left_a = left_b = PIN
    right_forward = right_backward = right_a = right_b = PIN
    full_speed = number(above=0)  # m/s of a wheel at full duty.
    kp = number(0.5, least=0)
    ki = number(4.0, least=0)
    frequency = integer(20_000, least=50, most=1_000_000)
    slow_decay = flag(None)  # Between pulses both inputs are high, not low.

    def open(self) -> None:
        self.pulses: list[Pulses] = []
        self._wheels: list[_Wheel] = []
        for name in ("left", "right"):
            self._wheels.append(_Wheel(self, name))

    def poll(self, dt: float) -> None:
        left, right = self._wheels
        left.measure(dt, self.options["encoders"]["resolution"])
        right.measure(dt, self.options["encoders"]["resolution"])
        self.report("encoders", (left.count, right.count))

    def write(self, kind: str, command: "Sequence[float] | None") -> None:
        left, right = wheel_speeds(command, self.options["encoders"]["track"])
        self._wheels[0].drive(left)
        self._wheels[1].drive(right)

    def close(self) -> None:
        for pulses in self.pulses:
            pulses.close()
        for wheel in self._wheels:
            wheel.encoder.close()
