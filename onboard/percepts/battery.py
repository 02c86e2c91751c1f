"""The charge left."""

from onboard.percepts import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.sensing.health import Health

_SMOOTHING = 1.0  # Seconds.


class Battery(Percept):
    def __init__(self, config: "Mapping[str, Any]") -> None:
        self.level = 1.0  # From 0 to 1.
        self._first = True

    def _serve(self, sensors: "Sequence[Health]") -> None:
        self._first = True

    def _summary(self) -> "dict[str, Any]":
        return {"level": round(self.level, 3)}

    def _take(self, sensor: "Health") -> None:
        if sensor.reading is not None:
            gain = 1.0 if self._first else sensor.interval / (sensor.interval + _SMOOTHING)
            self.level += gain * (sensor.reading[0] - self.level)
            self._first = False
