"""Colored objects in view."""

from math import atan2, cos, sin

from onboard.geometry import length, wrap
from onboard.sensing.checks import blob_size
from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any, Protocol

    from onboard.config import Config
    from onboard.snapshot import Reading

    class Anchor(Protocol):
        state: str
        where: tuple[float, float] | None
        candidates: list[tuple[float, float]]
        search: Sequence[tuple[float, float]]
        closer: float


class Blob:
    def __init__(self, color: str, bearing: float, distance: float) -> None:
        self.color = color
        self.bearing = bearing  # From the robot's heading, wherever the camera points.
        self.distance = distance  # Center to center.
        self.features: dict[str, float] = {}  # Those that can be made out from here.


class Blobs(Percept):
    kinds = ("camera",)

    def setup(self, config: "Config") -> None:
        self._specs = config["sensors"]
        self.seen: list[Blob] = []
        self.pan = 0.0  # Where the camera points.
        self.views: dict[str, list[Blob]] = {}
        self.anchors: Mapping[str, Anchor] = {}

    def anchor(self, name: str) -> "Anchor":
        if name not in self.anchors:
            raise ValueError(f'there is no object called "{name}"')
        return self.anchors[name]

    def nearest(self, color: str) -> "Blob | None":
        nearest = None
        for blob in self.seen:
            if blob.color == color and (nearest is None or blob.distance < nearest.distance):
                nearest = blob
        return nearest

    def reset(self) -> None:
        self.views, self.seen = {}, []

    def move(self, travel: float, turn: float, dt: float) -> None:
        for blob in self.seen:
            x, y = blob.distance * cos(blob.bearing) - travel, blob.distance * sin(blob.bearing)
            blob.bearing, blob.distance = wrap(atan2(y, x) - turn), length(x, y)

    def summary(self) -> "dict[str, Any]":
        seen = [[blob.color, round(blob.bearing, 3), round(blob.distance, 3)] for blob in self.seen]
        return {"pan": round(self.pan, 3), "seen": seen[:16]}

    def take(self, sensor: str, reading: "Reading") -> None:
        self.pan, spec = reading[0], self._specs[sensor]
        if len(reading) == 1 and self.views.get(sensor) == []:  # It still sees nothing.
            return
        view = self.views[sensor] = []
        names = sorted(spec.get("features", ()))
        for i in range(1, len(reading), blob_size(spec)):
            color = spec["colors"][int(reading[i])]
            view.append(Blob(color, wrap(self.pan + reading[i + 1]), reading[i + 2]))
            view[-1].features = {n: v for n, v in zip(names, reading[i + 3 :]) if v >= 0}
        self.seen = [blob for name in sorted(self.views) for blob in self.views[name]]
