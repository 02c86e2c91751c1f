"""A hobby servo, for a camera's pan or for a gripper."""

from firmware.drivers._pins import PIN, Pulses
from firmware.drivers.driver import Driver
from onboard.parameters import number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Servo(Driver):
    kinds = ("pan", "gripper")
    signal = PIN
    zero_us = number(1500, least=400, most=2600)  # The pulse for a command of 0.
    us_per_unit = number(600)  # Per radian, or from open to closed.

    def open(self) -> None:
        self._pulses = Pulses(self.signal, 50)  # Limp at first.

    def write(self, kind: str, command: "Sequence[float] | None") -> None:
        if command is not None:
            pulse = max(400, min(2600, self.zero_us + command[0] * self.us_per_unit))
            self._pulses.output.duty_ns(int(pulse * 1000))

    def close(self) -> None:
        self._pulses.close()
