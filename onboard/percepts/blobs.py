"""Colored objects in view."""

from math import atan2, cos, sin

from onboard.geometry import length, wrap
from onboard.percepts import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.sensing.health import Health


class Blob:
    def __init__(self, color: str, bearing: float, distance: float) -> None:
        self.color = color
        self.bearing = bearing  # From the robot's heading, wherever the camera points.
        self.distance = distance  # Center to center.


class Blobs(Percept):
    def __init__(self, config: "Mapping[str, Any]") -> None:
        self.seen: list[Blob] = []
        self.pan = 0.0  # Where the camera points.
        self._views: dict[str, list[Blob]] = {}

    def nearest(self, color: str) -> "Blob | None":
        matches = [blob for blob in self.seen if blob.color == color]
        return min(matches, key=lambda blob: blob.distance) if matches else None

    def _serve(self, sensors: "Sequence[Health]") -> None:
        self._views, self.seen = {}, []

    def _move(self, sensors: "Sequence[Health]", travel: float, turn: float, dt: float) -> None:
        for blob in self.seen:
            x, y = blob.distance * cos(blob.bearing) - travel, blob.distance * sin(blob.bearing)
            blob.bearing, blob.distance = wrap(atan2(y, x) - turn), length(x, y)

    def _summary(self) -> "dict[str, Any]":
        seen = [[blob.color, round(blob.bearing, 3), round(blob.distance, 3)] for blob in self.seen]
        return {"pan": round(self.pan, 3), "seen": seen[:16]}

    def _take(self, sensor: "Health") -> None:
        reading = sensor.reading or (0.0,)
        self.pan = reading[0]
        self._views[sensor.name] = [
            Blob(
                sensor.spec["colors"][int(reading[i])],
                wrap(self.pan + reading[i + 1]),
                reading[i + 2],
            )
            for i in range(1, len(reading), 3)
        ]
        self.seen = [blob for name in sorted(self._views) for blob in self._views[name]]
