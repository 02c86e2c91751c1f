"""Whether the front bumper touches something."""

from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.snapshot import Reading

_HOLD = 0.1  # Seconds that a press is believed for, because switches bounce.


class Contact(Percept):
    kinds = ("bumper",)
    left = right = pressed = False
    _quiet = 0.0

    def move(self, travel: float, turn: float, dt: float) -> None:
        if self.pressed:
            self._quiet += dt

    def take(self, sensor: str, reading: "Reading") -> None:
        left, right = reading
        if left or right or self._quiet >= _HOLD:
            self.left, self.right, self.pressed = bool(left), bool(right), bool(left or right)
            self._quiet = 0.0

    def summary(self) -> "dict[str, Any]":
        return {"left": self.left, "right": self.right, "pressed": self.pressed}
