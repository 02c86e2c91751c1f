"""The doorway that the robot faces: Kristensen's door finder, angle estimator and pinger."""

from math import cos, pi, sin, tan

from onboard.geometry import wrap
from onboard.parameters import check_numbers, declare, number
from onboard.percepts.door_shapes import Opening, WallView, wall_in
from onboard.sensing.beams import bearing_of, mount_of, spacing_of
from onboard.sensing.percept import Percept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.config import Config, SensorSpec
    from onboard.percepts.door_shapes import Ray
    from onboard.percepts.pose import Pose
    from onboard.snapshot import Reading

_POOLED_SCANS = 3  # Taken from one place, they fill each other's dropouts.
_STIRRED = 0.01  # Metres, or radians, after which earlier scans no longer match.
_SWEPT = 2.1  # Radians to each side of ahead.
_FINEST, _COARSEST = 0.017, 0.11  # Radians between the beams that it uses.
_LEAST_SLACK, _SLACK_DEVIATIONS = 0.035, 3.5  # An echo this near a surface is on it.
_PING_DEPTH = 0.1  # Metres from the wall's face within which an echo means a shut door.
_PING_MARGIN = 0.05  # Metres by which a beam must clear the posts.
_DOOR_DEVIATIONS, _DOOR_SLACK = 3, 0.15  # A doorway farther than this from its place is another.
_MOST_ASKEW = 0.5  # Radians, likewise.
_DOOR_FIX = 0.04  # Metres: the uncertainty of a pose that is taken from a doorway.
_DOOR_VALUES = ("found", "ahead", "left", "heading", "width", "angle", "passage", "echo")


def _is_fine(spec: "SensorSpec") -> bool:
    return spec["cone"] < _COARSEST and spacing_of(spec) < _COARSEST


class Doorway(Percept):
    """Its values are worked out when one is read, and once for each reading at most."""

    kinds = ("ranger",)
    at = declare(None, check_numbers, "x", "y", "theta")  # Its middle, and the way through.
    narrowest = number(0.55, least=0.3, most=1)
    widest = number(1.3, least=1, most=2.5)
    distance = number(1.0, least=0.3, most=2.2)  # To the door, where no wall is seen.

    def setup(self, config: "Config") -> None:
        self._specs = config["sensors"]
        self.reset()

    def reset(self) -> None:
        self._readings: dict[str, list[Reading]] = {}
        self._values: dict[str, Any] | None = None
        self._stale: set[str] = set()
        self._travel = self._turn = 0.0

    def move(self, travel: float, turn: float, dt: float) -> None:
        self._travel, self._turn = self._travel + travel, self._turn + turn
        if abs(self._travel) + abs(self._turn) > _STIRRED:
            self._stale, self._travel, self._turn = set(self._readings), 0.0, 0.0

    def take(self, sensor: str, reading: "Reading") -> None:
        kept = [] if sensor in self._stale else self._readings.get(sensor, [])
        self._readings[sensor] = kept[1 - _POOLED_SCANS :] + [list(reading)]
        self._stale.discard(sensor)
        self._values = None

    def fix(self, pose: "Pose") -> "str | None":
        """Correct the pose by the doorway in view, or say why not."""
        ahead, left, heading = self.ahead, self.left, self.heading
        if self.at is None or ahead is None or left is None or heading is None:
            return "it sees no doorway whose place it knows"
        theta = self.at[2] - heading
        x = self.at[0] - ahead * cos(theta) + left * sin(theta)
        y = self.at[1] - ahead * sin(theta) - left * cos(theta)
        is_far = pose.distance_to((x, y)) > _DOOR_DEVIATIONS * pose.uncertainty + _DOOR_SLACK
        if is_far or abs(wrap(theta - pose.theta)) > _MOST_ASKEW:
            return "the doorway that it sees is too far from where this one should be"
        if pose.uncertainty > _DOOR_FIX:
            pose.correct(x, y, theta, _DOOR_FIX)
        return None

    @property
    def found(self) -> bool:
        return bool(self._value("found"))

    @property
    def ahead(self) -> "float | None":
        return self._value("ahead")

    @property
    def left(self) -> "float | None":
        return self._value("left")

    @property
    def heading(self) -> "float | None":
        return self._value("heading")

    @property
    def width(self) -> "float | None":
        return self._value("width")

    @property
    def angle(self) -> "float | None":
        return self._value("angle")

    @property
    def passage(self) -> "float | None":
        return self._value("passage")

    @property
    def echo(self) -> bool:
        return bool(self._value("echo"))

    def summary(self) -> "dict[str, Any]":
        values = {name: getattr(self, name) for name in _DOOR_VALUES}
        return {name: round(v, 3) if isinstance(v, float) else v for name, v in values.items()}

    def _value(self, name: str) -> "float | None":
        if self._values is None:
            self._values = self._look()
        return self._values.get(name)

    def _rays(self, sensor: str, stride: int = 1) -> "list[Ray]":
        """From right to left, each with the median of its echoes."""
        spec, rays = self._specs[sensor], []
        least = spec.get("min_range") or 0.0
        for beam in range(0, spec["beams"], stride):
            bearing = wrap(bearing_of(spec, beam))
            if abs(bearing) < _SWEPT:
                ranges = [scan[beam] for scan in self._readings[sensor]]
                echoes = sorted(r for r in ranges if least < r < spec["range"])
                rays.append((bearing, echoes[(len(echoes) - 1) // 2] if echoes else None))
        return sorted(rays, key=lambda ray: ray[0])

    def _look(self) -> "dict[str, Any]":
        names = sorted(self._readings, key=lambda name: (self._specs[name]["cone"], name))
        fine = [name for name in names if _is_fine(self._specs[name])]
        values: dict[str, Any] = self._scan(fine[0]) if fine else {}
        # A sonar hears glass, so it does the pinging where there is one.
        pingers = [name for name in names if name not in fine] or fine
        values["echo"] = any(self._ping(name, values) for name in pingers)
        return values

    def _scan(self, sensor: str) -> "dict[str, Any]":
        spec = self._specs[sensor]
        stride = int(_FINEST / spacing_of(spec)) + 1
        rays = self._rays(sensor, stride)
        # A lone beam without an echo is a dropout, and no hole in the wall.
        rays = [
            ray
            for i, ray in enumerate(rays)
            if ray[1] or not (0 < i < len(rays) - 1 and rays[i - 1][1] and rays[i + 1][1])
        ]
        if not rays:
            return {}
        slack, (x, y) = max(_LEAST_SLACK, _SLACK_DEVIATIONS * spec["noise"]), mount_of(spec)
        wall = wall_in(rays, stride * spacing_of(spec), slack)
        if wall is None:  # All that can be told is how much room there is where it should be.
            view = WallView(rays, (0.0, self.distance - x), slack)
            half = self.narrowest / 2
            return {"passage": view.passage(Opening(-half - y, half - y, None, False))}
        view, (normal, distance) = WallView(rays, wall, slack), wall
        opening = view.opening(self.narrowest, self.widest)
        values: dict[str, Any] = {"passage": view.passage(opening) if opening else 0.0}
        values["wall"] = (normal, distance + x * cos(normal) + y * sin(normal))
        if opening and opening.is_whole and self.narrowest <= opening.width <= self.widest:
            middle = (opening.right + opening.left) / 2
            values["ahead"] = x + distance * cos(normal) - middle * sin(normal)
            values["left"] = y + distance * sin(normal) + middle * cos(normal)
            values.update(found=True, heading=normal, width=opening.width, angle=opening.angle)
        return values

    def _ping(self, sensor: str, seen: "dict[str, Any]") -> bool:
        """Only a beam that clears both posts counts, so that a post never passes for the door."""
        spec = self._specs[sensor]
        normal, distance = seen.get("wall", (0.0, self.distance))
        (x, y), c, s = mount_of(spec), cos(normal), sin(normal)
        ahead, left = seen.get("ahead", distance / c), seen.get("left", 0.0)
        distance, middle = distance - x * c - y * s, (left - y) * c - (ahead - x) * s
        room, half = seen.get("width", self.narrowest) / 2 - _PING_MARGIN, spec["cone"] / 2
        aimed = []
        for bearing, metres in self._rays(sensor):
            turned = bearing - normal
            if abs(turned) + half < pi / 2 and all(
                abs(distance * tan(turned + edge) - middle) < room for edge in (-half, half)
            ):
                depth = (metres or spec["range"]) * cos(max(0.0, abs(turned) - half)) - distance
                is_shut = metres is not None and abs(depth) < _PING_DEPTH
                aimed.append((abs(distance * tan(turned) - middle), is_shut))
        return bool(aimed) and min(aimed)[1]
