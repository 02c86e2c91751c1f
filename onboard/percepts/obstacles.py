"""What is in the way: range readings as points, carried along as the robot moves."""

from math import atan2, cos, isfinite, pi, sin, sqrt

from onboard.geometry import ALL_ROUND, length, wrap
from onboard.sensing.beams import edge_of, mount_of, sighting_of, spacing_of
from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from onboard.config import Config, SensorSpec
    from onboard.snapshot import Reading

    Point = tuple[float, float]

_SECTOR = 0.07  # Radians. A finer scan is thinned to its nearest echo in each.
_FRINGE = 0.04  # Metres past `min_range` in which noise can hide an echo.
_MEMORY, _NEARBY = 25, 0.6  # Points kept after they leave a sensor's view, and within what gap.
_HAIR = 0.01  # Radians of rounding at the edge of a view.
_STRAIGHT = 0.01  # Any lesser curvature, per metre.
_HORIZON, _HORIZON_TIME = 1.5, 3  # Metres, or seconds at top speed, besides the way to stop.
_TOUCHING, _SAME_SURFACE = 0.8, 0.5  # Of their spacing: beams this wide meet. Of an echo's range.


class Obstacles(Percept):
    kinds = ("ranger",)

    def setup(self, config: "Config") -> None:
        body = config["body"]
        self.points: list[Point] = []  # Metres ahead of the robot's center, and to its left.
        self._radius: float = body["radius"]
        # Nothing farther off matters to steering, or to stopping from top speed.
        self._horizon: float = self._radius + max(_HORIZON, _HORIZON_TIME * body["max_speed"])
        self._horizon += body["max_speed"] ** 2 / (2 * body["max_accel"])
        self._possible: list[Point] = []  # Other places that a wide beam's echo may be from.
        self._scans: dict[str, tuple[list[Point], list[Point]]] = {}  # Both, by sensor.
        self._specs = config["sensors"]
        self.sight = 0.0  # How far the center can move before the edge leaves what was scanned.

    def clearance(self, bearing: float = 0.0, margin: float = 0.0) -> float:
        """Metres that the robot, widened by `margin`, could drive in a direction."""
        return max(0.0, min(self.sight, _run(self.points, bearing, self._radius + margin)))

    def nearest(self) -> "tuple[float, float] | None":
        """The gap from the robot's edge to the nearest obstacle, and its bearing."""
        if not self.points:
            return None
        x, y = min(self.points, key=lambda point: point[0] * point[0] + point[1] * point[1])
        return length(x, y) - self._radius, atan2(y, x)

    def covers(self, direction: int) -> bool:
        return any(
            _in_view(spec, 0 if direction > 0 else pi) for spec in [s.spec for s in self.sensors]
        )

    def room(self, direction: int, curvature: float, margin: float) -> float:
        """The gap before the edge, forward or back, going straight or along the present arc."""
        reach, points = self._radius + margin, self.points + self._possible
        room = _run(points, 0 if direction > 0 else pi, reach)
        if _STRAIGHT < abs(curvature) < 1 / reach:  # A tighter turn barely leaves the spot.
            center = 1 / curvature
            for x, y in points:
                if x * direction > 0:
                    aside = length(x, y - center) - abs(center)
                    if -reach < aside < reach:
                        ahead = abs(center) * atan2(abs(x), abs(center) - y * center / abs(center))
                        room = min(room, ahead - sqrt(reach * reach - aside * aside))
        return room + margin

    def reset(self) -> None:
        self._scans, self.points, self._possible = {}, [], []

    def move(self, travel: float, turn: float, dt: float) -> None:
        if travel or turn:
            c, s = cos(turn), sin(turn)
            for scan in self._scans.values():
                for part in scan:
                    part[:] = [
                        ((x - travel) * c + y * s, y * c - (x - travel) * s) for x, y in part
                    ]
            self._gather()

    def summary(self) -> "dict[str, Any]":
        nearest = self.nearest()
        return {
            "clearance": round(self.clearance(), 3),
            "nearest": nearest and [round(v, 3) for v in nearest],
        }

    def take(self, sensor: str, reading: "Reading") -> None:
        self._keep(sensor, *self._points_in(sensor, reading))

    def see(self, sensor: str, points: "Iterable[Sequence[float]]") -> None:
        """All that a sensor sees now, as (ahead, left) from the robot's center."""
        seen = [(float(x), float(y)) for x, y in points]
        if not all(isfinite(x + y) for x, y in seen):
            raise ValueError("the points of obstacles must be finite")
        self._keep(sensor, [point for point in seen if length(*point) < self._horizon], [])

    def _keep(self, sensor: str, likely: "list[Point]", possible: "list[Point]") -> None:
        if sensor not in self._scans:
            reaches = [s.spec["range"] - length(*mount_of(s.spec)) for s in self.sensors]
            self.sight = min([self._horizon] + reaches) - self._radius
        spec = self._specs[sensor]
        before = self._scans.get(sensor, ([], []))[0]
        unseen = [
            (x, y)
            for x, y in before
            if spec["fov"] < ALL_ROUND
            if length(x, y) < self._radius + _NEARBY
            if abs(sighting_of(spec, x, y)[1]) > spec["fov"] / 2 + _HAIR
        ][:_MEMORY]
        self._scans[sensor] = (likely + unseen, possible)
        self._gather()

    def doubt(self) -> "str | None":
        if len(self._scans) < len(self.sensors):
            return "obstacles has not been told what each of its sensors sees. Call see() in take()"
        return None

    def _points_in(self, sensor: str, reading: "Reading") -> "tuple[list[Point], list[Point]]":
        spec = self._specs[sensor]
        right, spacing = edge_of(spec), spacing_of(spec)
        stride = max(1, int(_SECTOR / spacing))
        ahead, left = mount_of(spec)
        limit = min(spec["range"], self._horizon + length(ahead, left))
        steps = int(spec["cone"] / (4 * _SECTOR) + 0.5) * 2  # Across one beam's arc.
        likely: list[Point] = []
        possible: list[Point] = []
        for first in range(0, len(reading), stride):
            sector = reading[first : first + stride]
            distance = min(sector)
            if distance < limit:
                beam = first + sector.index(distance)
                edge = _likely_edge(spec, reading, beam) if steps else 0
                middle = right + (beam + 0.5) * spacing
                for step in range(steps + 1):
                    across = 2 * step / steps - 1 if steps else 0
                    bearing = middle + across * spec["cone"] / 2
                    part = likely if edge in (0, across) else possible
                    part.append((ahead + distance * cos(bearing), left + distance * sin(bearing)))
        if "min_range" in spec:
            likely += _too_near_to_see(spec, reading, self._scans.get(sensor, ([], []))[0])
        return likely, possible

    def _gather(self) -> None:
        self.points, self._possible = [], []
        for name in sorted(self._scans):
            self.points += self._scans[name][0]
            self._possible += self._scans[name][1]


def _run(points: "Sequence[Point]", bearing: float, reach: float) -> float:
    """How far a disc of radius `reach` can slide along a bearing before it meets a point."""
    c, s = cos(bearing), sin(bearing)
    room = float("inf")
    for x, y in points:
        aside = y * c - x * s
        if -reach < aside < reach and (ahead := x * c + y * s) > 0:
            room = min(room, ahead - sqrt(reach * reach - aside * aside))
    return room


def _likely_edge(spec: "SensorSpec", reading: "Sequence[float]", beam: int) -> int:
    """Where in a wide beam its echo came from: the right edge -1, the left 1, or anywhere 0.

    If the next beam hears a slightly nearer echo, both are probably of one surface, which is
    nearest where the beams meet. Steering on whole arcs would close every doorway; the gate,
    which must not guess, still uses them.
    """
    count = len(reading)
    edge, nearest = 0, reading[beam]
    for side in (-1, 1):
        if spec["cone"] > _TOUCHING * spacing_of(spec) and (
            spec["fov"] > ALL_ROUND or 0 <= beam + side < count
        ):
            beside = reading[(beam + side) % count]
            if _SAME_SURFACE * reading[beam] < beside < nearest:
                edge, nearest = side, beside
    return edge


def _in_view(spec: "SensorSpec", bearing: float) -> bool:
    return bool(abs(wrap(bearing - spec["facing"])) <= spec["fov"] / 2 + _HAIR)


def _too_near_to_see(
    spec: "SensorSpec", reading: "Sequence[float]", points: "Sequence[Point]"
) -> "list[Point]":
    """Those that have come within `min_range`, and that no beam sees past. The nearest each way."""
    nearest: dict[int, tuple[float, Point]] = {}
    for point in points:
        distance, aside = sighting_of(spec, *point)
        beam = int((aside + spec["fov"] / 2) // spacing_of(spec))
        if distance < spec["min_range"] + _FRINGE and 0 <= beam < len(reading):
            sector = int(aside // (2 * _SECTOR))
            if reading[beam] >= spec["range"] or reading[beam] < spec["min_range"] + _FRINGE:
                nearest[sector] = min(nearest.get(sector, (distance, point)), (distance, point))
    return [nearest[sector][1] for sector in sorted(nearest)]
