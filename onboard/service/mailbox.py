"""Sensors whose readings come over the link."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any


class Mailbox:
    """Stands in for one sensor."""

    def __init__(self) -> None:
        self.age = 0.0
        self.reading: Sequence[float] | None = None

    def read(self) -> "Sequence[float] | None":
        reading, self.reading = self.reading, None
        return reading


def deliver(mailboxes: "Mapping[str, Mailbox]", readings: "Any", ages: "Any") -> None:
    """JSON has no numbers that are not finite, so those come as null or as text."""
    for name, reading in readings.items():
        mailboxes[name].reading = [_number(value) for value in reading]
        mailboxes[name].age = ages.get(name, 0.0)


def _number(value: "Any") -> "Any":
    return float(value or "nan") if value is None or isinstance(value, str) else value
