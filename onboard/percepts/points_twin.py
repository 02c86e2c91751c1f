"""Obstacles' points, and the sweeps over them. The specification of native/points.c.

One list holds them all, in parts. Each sensor has a slot, and that part holds its likely points.
After all those come as many parts again: the other places that a wide beam's echo may be from.

On a board each result of arithmetic is a new object, so the loops compare before they compute.
"""

from math import atan2, cos, pi, sin, sqrt

from onboard.geometry import length
from onboard.sensing.beams import edge_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

    from onboard.config import SensorSpec
    from onboard.snapshot import Reading

    Point = tuple[float, float]

_SECTOR = 0.07  # Radians. A finer scan is thinned to its nearest echo in each.
_STRAIGHT = 0.01  # Any lesser curvature, per metre.
_NONE = float("inf")


class PointsTwin:
    def __init__(self, specs: "Mapping[str, SensorSpec]") -> None:
        self._slots = len(specs)
        self.clear()
        if any(spec.get("cone") and spec.get("beams", 1) > 1 for spec in specs.values()):
            from onboard.percepts.wide_beams import likely_edge

            self._likely_edge = likely_edge

    def clear(self) -> None:
        self._points: list[Point] = []
        self._first = [0] * (2 * self._slots + 1)  # Where each part begins, and the last ends.

    def listed(self, part: int, end: int) -> "list[Point]":
        return self._points[self._first[part] : self._first[end]]

    def put(self, part: int, points: "list[Point]", keep: bool) -> None:
        """In place of the part's own, or with `keep` after them."""
        first = self._first
        begin, end = first[part + keep], first[part + 1]
        self._points[begin:end] = points
        for later in range(part + 1, len(first)):
            first[later] += len(points) - (end - begin)

    def take(self, slot: int, spec: "SensorSpec", reading: "Reading", horizon: float) -> None:
        """Both of a ranger's parts, from its reading."""
        spacing, (ahead, left) = spacing_of(spec), mount_of(spec)
        right, stride = edge_of(spec), max(1, int(_SECTOR / spacing))
        limit = min(spec["range"], horizon + length(ahead, left) if ahead or left else horizon)
        steps = int(spec["cone"] / (4 * _SECTOR) + 0.5) * 2  # Across one beam's arc.
        half = spec["cone"] / 2
        likely: list[Point] = []
        possible: list[Point] = []
        for first in range(0, len(reading), stride):
            sector = reading[first : first + stride]
            distance = min(sector)
            if distance < limit:
                beam = first + sector.index(distance)
                edge, middle = 0, right + (beam + 0.5) * spacing
                if steps and len(reading) > 1:
                    edge = self._likely_edge(spec, reading, beam)
                for step in range(steps + 1):
                    across = 2 * step / steps - 1 if steps else 0
                    bearing = middle + across * half
                    part = possible if edge and edge != across else likely
                    part.append((ahead + distance * cos(bearing), left + distance * sin(bearing)))
        self.put(slot, likely, False)
        self.put(self._slots + slot, possible, False)

    def move(self, travel: float, turn: float) -> None:
        points, c, s = self._points, cos(turn), sin(turn)
        for i in range(len(points)):
            x, y = points[i]
            x -= travel
            points[i] = (x * c + y * s, y * c - x * s)

    def nearest(self) -> "Point | None":
        """Of the likely points."""
        nearest, least = None, _NONE
        for point in self.listed(0, self._slots):
            square = point[0] * point[0] + point[1] * point[1]
            if square < least:
                nearest, least = point, square
        return nearest

    def run(self, bearing: float, reach: float, wary: bool) -> float:
        """How far a disc can slide before it meets a likely point, or if `wary` any point."""
        points, c, s, right, room = self._points, cos(bearing), sin(bearing), -reach, _NONE
        for i in range(len(points) if wary else self._first[self._slots]):
            x, y = points[i]
            aside = y * c - x * s if bearing else y
            if right < aside < reach:
                ahead = x * c + y * s if bearing else x
                if ahead > 0:
                    ahead -= sqrt(reach * reach - aside * aside)
                    room = ahead if ahead < room else room
        return room

    def room(self, direction: int, curvature: float, reach: float) -> float:
        """The lesser of its runs to any point: forward or back, and along an arc that way."""
        room = self.run(0 if direction > 0 else pi, reach, True)
        if _STRAIGHT < abs(curvature) < 1 / reach:  # A tighter turn barely leaves the spot.
            center, right = 1 / curvature, -reach
            radius = abs(center)
            for x, y in self._points:
                if (x > 0 if direction > 0 else x < 0) and (y > right if center > 0 else y < reach):
                    across = y - center
                    aside = sqrt(x * x + across * across) - radius
                    if right < aside < reach:
                        ahead = radius * atan2(abs(x), radius - y * center / radius)
                        ahead -= sqrt(reach * reach - aside * aside)
                        room = ahead if ahead < room else room
        return room
