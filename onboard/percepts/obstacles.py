"""What is in the way: range readings as points, carried along as the robot moves."""

from math import atan2, cos, pi, sin, sqrt

from onboard.geometry import length, wrap
from onboard.percepts import Percept
from onboard.sensing.beams import edge_of, mount_of, sighting_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.sensing.health import Health

    Point = tuple[float, float]

_SECTOR = 0.07  # Radians. A finer scan is thinned to its nearest echo in each.
_FRINGE = 0.04  # Metres past `min_range` in which noise can hide an echo.
_MEMORY = 25  # Nearby points kept after they leave a narrow sensor's view.


class Obstacles(Percept):
    def __init__(self, config: "Mapping[str, Any]") -> None:
        body = config["body"]
        self.points: list[Point] = []  # Metres ahead of the robot's center, and to its left.
        self._radius: float = body["radius"]
        # Nothing farther off matters to steering, or to stopping from top speed.
        self._horizon: float = self._radius + max(1.5, 3 * body["max_speed"])
        self._horizon += body["max_speed"] ** 2 / (2 * body["max_accel"])
        self._possible: list[Point] = []  # Other places that a wide beam's echo may be from.
        self._scans: dict[str, tuple[list[Point], list[Point]]] = {}  # Both, by sensor.
        self._specs: list[Mapping[str, Any]] = []
        self._sight = 0.0  # How far the center can move before the edge leaves what was scanned.
        self._timeout = 0.0

    def clearance(self, bearing: float = 0.0, margin: float = 0.0) -> float:
        """Metres that the robot, widened by `margin`, could drive in a direction."""
        return max(0.0, min(self._sight, _run(self.points, bearing, self._radius + margin)))

    def nearest(self) -> "tuple[float, float] | None":
        """The gap from the robot's edge to the nearest obstacle, and its bearing."""
        if not self.points:
            return None
        x, y = min(self.points, key=lambda point: point[0] * point[0] + point[1] * point[1])
        return length(x, y) - self._radius, atan2(y, x)

    def _covers(self, direction: int) -> bool:
        return any(_in_view(spec, 0 if direction > 0 else pi) for spec in self._specs)

    def _room(self, direction: int, curvature: float, margin: float) -> float:
        """The gap before the edge, forward or back, going straight or along the present arc."""
        reach, points = self._radius + margin, self.points + self._possible
        room = _run(points, 0 if direction > 0 else pi, reach)
        if 0.01 < abs(curvature) < 1 / reach:  # A tighter turn barely leaves the spot.
            center = 1 / curvature
            for x, y in points:
                if x * direction > 0:
                    aside = length(x, y - center) - abs(center)
                    if -reach < aside < reach:
                        ahead = abs(center) * atan2(abs(x), abs(center) - y * center / abs(center))
                        room = min(room, ahead - sqrt(reach * reach - aside * aside))
        return room + margin

    def _serve(self, sensors: "Sequence[Health]") -> None:
        self._scans, self.points, self._possible = {}, [], []
        self._specs = [sensor.spec for sensor in sensors]
        reaches = [spec["range"] - length(*mount_of(spec)) for spec in self._specs]
        self._sight = min([self._horizon] + reaches) - self._radius
        self._timeout = max([0.0] + [spec["timeout"] for spec in self._specs])

    def _move(self, sensors: "Sequence[Health]", travel: float, turn: float, dt: float) -> None:
        if travel or turn:
            c, s = cos(turn), sin(turn)
            for scan in self._scans.values():
                for part in scan:
                    part[:] = [
                        ((x - travel) * c + y * s, y * c - (x - travel) * s) for x, y in part
                    ]
            self._gather()

    def _summary(self) -> "dict[str, Any]":
        nearest = self.nearest()
        return {
            "clearance": round(self.clearance(), 3),
            "nearest": nearest and [round(v, 3) for v in nearest],
        }

    def _take(self, sensor: "Health") -> None:
        self._enter(sensor, sensor.reading or ())
        self._gather()

    def _enter(self, sensor: "Health", reading: "Sequence[float]") -> None:
        spec = sensor.spec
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
        unseen = [
            (x, y)
            for x, y in self._scans.get(sensor.name, ([], []))[0]
            if spec["fov"] < 6.28
            if length(x, y) < self._radius + 0.6
            if abs(sighting_of(spec, x, y)[1]) > spec["fov"] / 2 + 0.01
        ][:_MEMORY]
        if "min_range" in spec:
            unseen += _too_near_to_see(spec, reading, self._scans.get(sensor.name, ([], []))[0])
        self._scans[sensor.name] = (likely + unseen, possible)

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


def _likely_edge(spec: "Mapping[str, Any]", reading: "Sequence[float]", beam: int) -> int:
    """Where in a wide beam its echo came from: the right edge -1, the left 1, or anywhere 0.

    If the next beam hears a slightly nearer echo, both are probably of one surface, which is
    nearest where the beams meet. Steering on whole arcs would close every doorway; the gate,
    which must not guess, still uses them.
    """
    count = len(reading)
    edge, nearest = 0, reading[beam]
    for side in (-1, 1):
        if spec["cone"] > 0.8 * spacing_of(spec) and (
            spec["fov"] > 6.28 or 0 <= beam + side < count
        ):
            beside = reading[(beam + side) % count]
            if 0.5 * reading[beam] < beside < nearest:
                edge, nearest = side, beside
    return edge


def _in_view(spec: "Mapping[str, Any]", bearing: float) -> bool:
    return bool(abs(wrap(bearing - spec["facing"])) <= spec["fov"] / 2 + 0.01)


def _too_near_to_see(
    spec: "Mapping[str, Any]", reading: "Sequence[float]", points: "Sequence[Point]"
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
