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
        self._switches = [pins(number, pins.IN, pins.PULL_UP) for number in (self.left, self.right)]

    def poll(self, dt: float) -> None:
        self.report("bumper", [int(s.value() == self.normally_closed) for s in self._switches])
