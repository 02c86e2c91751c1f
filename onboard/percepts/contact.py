"""Whether the front bumper touches something."""

from onboard.percepts import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.sensing.health import Health

_HOLD = 0.1  # Seconds that a press is believed for, because switches bounce.


class Contact(Percept):
    def __init__(self, config: "Mapping[str, Any]") -> None:
        self.left = self.right = self.pressed = False
        self._quiet = 0.0

    def _move(self, sensors: "Sequence[Health]", travel: float, turn: float, dt: float) -> None:
        self._quiet += dt if self.pressed else 0.0

    def _summary(self) -> "dict[str, Any]":
        return {"left": self.left, "right": self.right, "pressed": self.pressed}

    def _take(self, sensor: "Health") -> None:
        left, right = sensor.reading or (0, 0)
        if left or right or self._quiet >= _HOLD:
            self.left, self.right, self.pressed = bool(left), bool(right), bool(left or right)
            self._quiet = 0.0
