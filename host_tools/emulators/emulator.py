"""What every emulated device has."""

import random
from collections.abc import Mapping
from typing import Any

from host_tools.sim.physics import Physics


class Emulator:
    """Made anew whenever the device is powered. `options` are its sensors' tables, by kind."""

    def __init__(
        self,
        physics: Physics,
        device: Mapping[str, Any],
        options: Mapping[str, Any],
        dice: random.Random,
    ) -> None:
        self.physics, self.device, self.options, self.dice = physics, device, options, dice
        self.powered_at = physics.time
        self.output = b""
        self.dtr: bool | None = None  # None on a pseudo-terminal, which has no modem lines.
        self.rts: bool | None = None
        self.power_up()

    def power_up(self) -> None:
        raise NotImplementedError

    def hear(self, data: bytes) -> None:
        """Bytes from the host."""

    def set_lines(self, dtr: bool, rts: bool) -> None:
        """True is asserted, which is low on the pin of a USB adapter."""
        self.dtr, self.rts = dtr, rts

    def work(self) -> None:
        """Catch up with the world's time."""

    def roll(self, left: float, right: float, track: float) -> None:
        self.physics.commands["drive"] = ((left + right) / 2, (right - left) / track)
