"""What the drivers of a board's pins share."""

import sys

from onboard.parameters import integer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, ClassVar


PIN = integer(least=0, most=255)


def board() -> "Any":
    """Imported late, so that a laptop can check a robot file that names these drivers."""
    import machine

    return machine


class Pulses:
    """A PWM output.

    An RP2040 drives pins 16 apart from one channel, and a pair at one frequency.
    """

    shared = sys.platform == "rp2"
    in_use: "ClassVar[dict[int, int]]" = {}  # Frequencies by pin.

    def __init__(self, number: int, frequency: int) -> None:
        for other, theirs in Pulses.in_use.items() if Pulses.shared else ():
            if other % 16 == number % 16 or (
                other % 16 // 2 == number % 16 // 2 and theirs != frequency
            ):
                raise ValueError(f"GP{number} shares its PWM with GP{other}. Use another pin")
        self._number = number
        self.output = board().PWM(board().Pin(number), freq=frequency, duty_u16=0)
        Pulses.in_use[number] = frequency

    def close(self) -> None:
        self.output.duty_u16(0)
        Pulses.in_use.pop(self._number, None)


def on_both_edges(number: int, handler: "Callable[[Any], None]", pull_up: bool) -> "Any":
    """The handler runs as a hard interrupt where the port has them, so it may not allocate."""
    pins = board().Pin
    line = pins(number, pins.IN, pins.PULL_UP if pull_up else None)
    try:
        line.irq(handler=handler, trigger=pins.IRQ_RISING | pins.IRQ_FALLING, hard=True)
    except TypeError:
        line.irq(handler=handler, trigger=pins.IRQ_RISING | pins.IRQ_FALLING)
    return line
