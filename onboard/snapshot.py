"""Everything from outside that one tick may depend on."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Reading = Sequence[float]


class Snapshot:
    def __init__(self) -> None:
        self.elapsed_us = 0  # Since the last tick, as measured.
        self.readings: dict[str, Reading] = {}  # By sensor; only those that are new.
        self.ages: dict[str, float] = {}  # Seconds, for readings that are known to be late.
        self.errors: dict[str, str] = {}  # By sensor: what its driver raised.
        self.broken: dict[str, str] = {}  # By mutex: what its actuator's last write raised.
        self.orders: list[Sequence[Any]] = []  # From the operator: a verb, then its arguments.
