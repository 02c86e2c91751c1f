"""Two bumper switches, each between its pin and ground."""

from firmware.drivers._pins import PIN, board
from firmware.drivers.driver import Driver
from onboard.parameters import flag


class Bumper(Driver):
    kinds = ("bumper",)
    left = right = PIN  # With one switch, give both the same pin.
    normally_closed = flag(False)  # Then a broken wire reads as a bump.

    def open(self) -> None:
        pins = board().Pin
        self._left = pins(self.left, pins.IN, pins.PULL_UP)
        self._right = pins(self.right, pins.IN, pins.PULL_UP)

    def poll(self, dt: float) -> None:
        left, right = self._left.value(), self._right.value()
        self.report("bumper", (left, right) if self.normally_closed else (1 - left, 1 - right))
