"""A battery's charge, from its voltage through a divider."""

from firmware.drivers._pins import PIN, board
from firmware.drivers.driver import Driver
from onboard.parameters import number


class BatteryAdc(Driver):
    kinds = ("battery",)
    signal = PIN
    scale = number(above=0)  # Battery volts when the converter reads its most.
    empty = number(least=0)  # Volts.
    full = number(above=0)

    def open(self) -> None:
        if self.full <= self.empty:
            raise ValueError("full must be above empty")
        machine = board()
        self._converter = machine.ADC(machine.Pin(self.signal))
        self._wait = 0.0

    def poll(self, dt: float) -> None:
        self._wait -= dt
        if self._wait > 0:
            return
        self._wait = 0.5 / self.options["battery"]["rate"] if "battery" in self.options else 1.0
        volts = self._converter.read_u16() / 65535 * self.scale
        self.report(
            "battery", (max(0.0, min(1.0, (volts - self.empty) / (self.full - self.empty))),)
        )
