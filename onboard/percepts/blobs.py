"""Colored objects in view."""

from math import atan2, cos, sin

from onboard.geometry import length, wrap
from onboard.percepts import Percept
from onboard.sensing.checks import blob_size

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.missions.anchors import Anchor
    from onboard.sensing.health import Health


class Blob:
    def __init__(self, color: str, bearing: float, distance: float) -> None:
        self.color = color
        self.bearing = bearing  # From the robot's heading, wherever the camera points.
        self.distance = distance  # Center to center.
        self.features: dict[str, float] = {}  # Those that can be made out from here.


class Blobs(Percept):
    def __init__(self, config: "Mapping[str, Any]") -> None:
        self.seen: list[Blob] = []
        self.pan = 0.0  # Where the camera points.
        self._views: dict[str, list[Blob]] = {}
        self._anchors: dict[str, Anchor] = {}

    def anchor(self, name: str) -> "Anchor":
        if name not in self._anchors:
            raise ValueError(f'there is no object called "{name}"')
        return self._anchors[name]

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
        view = self._views[sensor.name] = []
        names = sorted(sensor.spec.get("features", ()))
        for i in range(1, len(reading), blob_size(sensor.spec)):
            color = sensor.spec["colors"][int(reading[i])]
            view.append(Blob(color, wrap(self.pan + reading[i + 1]), reading[i + 2]))
            view[-1].features = {n: v for n, v in zip(names, reading[i + 3 :]) if v >= 0}
        self.seen = [blob for name in sorted(self._views) for blob in self._views[name]]
