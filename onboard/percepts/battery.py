"""The charge left."""

from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.snapshot import Reading

_SMOOTHING = 1.0  # Seconds.


class Battery(Percept):
    kinds = ("battery",)
    level = 1.0  # From 0 to 1.
    _is_first = True

    def reset(self) -> None:
        self._is_first = True

    def take(self, sensor: str, reading: "Reading") -> None:
        gain = 1.0
        for each in self.sensors:
            if each.name == sensor and not self._is_first:
                gain = each.interval / (each.interval + _SMOOTHING)
        self.level += gain * (reading[0] - self.level)
        self._is_first = False

    def summary(self) -> "dict[str, Any]":
        return {"level": round(self.level, 3)}
