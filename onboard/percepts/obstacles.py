"""What is in the way: range readings as points, carried along as the robot moves."""

from math import atan2, isfinite, pi

from onboard.geometry import ALL_ROUND, length, wrap
from onboard.kernels import choose_core
from onboard.sensing.beams import mount_of
from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from onboard.config import Config
    from onboard.percepts.c_points import CPoints
    from onboard.percepts.points_twin import Point, PointsTwin
    from onboard.snapshot import Reading

_MEMORY, _NEARBY = 25, 0.6  # Points kept after they leave a sensor's view, and within what gap.
_HAIR = 0.01  # Radians of rounding at the edge of a view.
_HORIZON, _HORIZON_TIME = 1.5, 3  # Metres, or seconds at top speed, besides the way to stop.


def _kernel_for(config: "Config") -> "CPoints | PointsTwin":
    if choose_core(config.get("core")) == "c":
        from onboard.percepts.c_points import CPoints

        return CPoints(config["sensors"])
    from onboard.percepts.points_twin import PointsTwin

    return PointsTwin(config["sensors"])


class Obstacles(Percept):
    kinds = ("ranger",)
    points: "list[Point]"  # Metres ahead of the robot's center, and to its left.

    def setup(self, config: "Config") -> None:
        body = config["body"]
        self._radius: float = body["radius"]
        # Nothing farther off matters to steering, or to stopping from top speed.
        self._horizon: float = self._radius + max(_HORIZON, _HORIZON_TIME * body["max_speed"])
        self._horizon += body["max_speed"] ** 2 / (2 * body["max_accel"])
        self._specs = config["sensors"]
        self._slots: dict[str, int] = {}  # In the kernel, of each sensor that has been heard.
        self._covering: Sequence[object] = ()  # The sensors that the next two are known of.
        self._forward = self._backward = False
        self.sight = 0.0  # How far the center can move before the edge leaves what was scanned.
        self._kernel = _kernel_for(config)
        if any("min_range" in spec for spec in self._specs.values()):
            from onboard.percepts.near_zone import too_near_to_see

            self._too_near = too_near_to_see

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name != "points":  # Few ask for them, so they are listed only then.
                raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")
            return self._kernel.listed(0, len(self._specs))

    def clearance(self, bearing: float = 0.0, margin: float = 0.0) -> float:
        """Metres that the robot, widened by `margin`, could drive in a direction."""
        run = self._kernel.run(bearing, self._radius + margin, False)
        run = run if run < self.sight else self.sight
        return run if run > 0 else 0.0

    def nearest(self) -> "tuple[float, float] | None":
        """The gap from the robot's edge to the nearest obstacle, and its bearing."""
        point = self._kernel.nearest()
        return point and (length(point[0], point[1]) - self._radius, atan2(point[1], point[0]))

    def covers(self, direction: int) -> bool:
        if self.sensors is not self._covering:
            self._covering = self.sensors
            self._forward, self._backward = self._looks(0), self._looks(pi)
        return self._forward if direction > 0 else self._backward

    def _looks(self, bearing: float) -> bool:
        for sensor in self.sensors:
            if abs(wrap(bearing - sensor.spec["facing"])) <= sensor.spec["fov"] / 2 + _HAIR:
                return True
        return False

    def room(self, direction: int, curvature: float, margin: float) -> float:
        """The gap before the edge, forward or back, going straight or along the present arc."""
        return self._kernel.room(direction, curvature, self._radius + margin) + margin

    def reset(self) -> None:
        self._slots = {}
        self._kernel.clear()

    def move(self, travel: float, turn: float, dt: float) -> None:
        if travel or turn:
            self._kernel.move(travel, turn)

    def summary(self) -> "dict[str, Any]":
        nearest = self.nearest()
        return {
            "clearance": round(self.clearance(), 3),
            "nearest": nearest and [round(v, 3) for v in nearest],
        }

    def take(self, sensor: str, reading: "Reading") -> None:
        slot, spec = self._slot_of(sensor), self._specs[sensor]
        kept = self._out_of_view(sensor)
        if "min_range" in spec:
            kept = self._too_near(spec, reading, self._kernel.listed(slot, slot + 1)) + kept
        self._kernel.take(slot, spec, reading, self._horizon)
        if kept:
            self._kernel.put(slot, kept, True)

    def see(self, sensor: str, points: "Iterable[Sequence[float]]") -> None:
        """All that a sensor sees now, as (ahead, left) from the robot's center."""
        seen = []
        for x, y in points:
            x, y = float(x), float(y)
            if not isfinite(x + y):
                raise ValueError("the points of obstacles must be finite")
            if length(x, y) < self._horizon:
                seen.append((x, y))
        slot = self._slot_of(sensor)
        self._kernel.put(slot, seen + self._out_of_view(sensor), False)
        self._kernel.put(len(self._specs) + slot, [], False)

    def add(self, sensor: str, points: "list[Point]") -> None:
        """What it cannot see but must avoid, until its next reading."""
        self._kernel.put(self._slot_of(sensor), points, True)

    def doubt(self) -> "str | None":
        if len(self._slots) < len(self.sensors):
            return "obstacles has not been told what each of its sensors sees. Call see() in take()"
        return None

    def _slot_of(self, sensor: str) -> int:
        if sensor not in self._slots:
            slot = self._slots[sensor] = sorted(self._specs).index(sensor)
            sight = self._horizon
            for each in self.sensors:
                sight = min(sight, each.spec["range"] - length(*mount_of(each.spec)))
                if each.name == sensor and hasattr(self._kernel, "scans") and each.scan:
                    self._kernel.scans[slot] = each.scan
            self.sight = sight - self._radius
        return self._slots[sensor]

    def _out_of_view(self, sensor: str) -> "list[Point]":
        """The nearby points that it saw, and that its next reading will say nothing of."""
        spec, slot = self._specs[sensor], self._slots[sensor]
        kept: list[Point] = []
        if spec["fov"] < ALL_ROUND:
            near, edge = self._radius + _NEARBY, spec["fov"] / 2 + _HAIR
            ahead, left = mount_of(spec)
            for point in self._kernel.listed(slot, slot + 1):
                x, y = point
                if x < near and length(x, y) < near and len(kept) < _MEMORY:
                    bearing = atan2(y - left, x - ahead) if ahead or left else atan2(y, x)
                    if abs(wrap(bearing - spec["facing"])) > edge:
                        kept.append(point)
        return kept
