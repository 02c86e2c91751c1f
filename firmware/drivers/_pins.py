"""What the drivers of a board's pins share."""

from onboard.parameters import integer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


PIN = integer(least=0, most=255)


def board() -> "Any":
    """Imported late, so that a laptop can check a robot file that names these drivers."""
    import machine

    return machine


def on_both_edges(number: int, handler: "Callable[[Any], None]", pull_up: bool) -> "Any":
    """The handler runs as a hard interrupt where the port has them, so it may not allocate."""
    pins = board().Pin
    line = pins(number, pins.IN, pins.PULL_UP if pull_up else None)
    try:
        line.irq(handler=handler, trigger=pins.IRQ_RISING | pins.IRQ_FALLING, hard=True)
    except TypeError:
        line.irq(handler=handler, trigger=pins.IRQ_RISING | pins.IRQ_FALLING)
    return line
