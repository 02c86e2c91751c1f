"""Notices that something is coming which no track explains, as on sonars or straight after a turn.

Whatever is on course to meet the robot keeps its bearing, and nears faster than a wall would.
"""

from math import cos, sin

from onboard.geometry import ALL_ROUND, length, wrap
from onboard.people.shapes import OWN_ECHO
from onboard.sensing.beams import edge_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from onboard.config import Body
    from onboard.people.people import Walker
    from onboard.sensing.health import Health

_SECTOR = 0.39  # Radians. Finer beams are pooled, and their nearest echo stands for them.
# m/s of its own toward the robot: in each of two readings, over both, and at most.
_EACH, _BOTH, _FASTEST = 0.15, 0.3, 2.5
_WHEELS = 1.1  # The robot may be this much faster than it measures.
_SPARE = 0.6  # Seconds: to hear of it, for the wheels to respond, and to be at rest beforehand.
_ABEAM = -0.3  # The cosine of the bearing past which the robot drives away from it.
_HEED_MS, _GAP_MS = 800, 400  # After its last sign; and between readings that are compared.
_FREE = 100.0


class Closing:
    def __init__(self, ranger: "Health", body: "Body") -> None:
        self.ranger, self._body, spec = ranger, body, ranger.spec
        self._pooled = max(1, round(_SECTOR / spacing_of(spec)))
        self._width = self._pooled * spacing_of(spec)
        self._is_ring = spec["fov"] >= ALL_ROUND
        stopping = _SPARE + body["max_speed"] / body["max_accel"]
        self._reach = min(spec["range"], body["radius"] + stopping * (body["max_speed"] + 1))
        self._scans: list[tuple[int, float, float, list[float]]] = []  # With time, heading, speed.
        self._limits = {1: (_FREE, 0), -1: (_FREE, 0)}  # By direction: a speed, and until when.

    def allowed(self, direction: int, now_ms: int) -> float:
        speed, until_ms = self._limits[direction]
        return speed if now_ms < until_ms else _FREE

    def take(
        self, now_ms: int, heading: float, speed: float, walkers: "Callable[[], Sequence[Walker]]"
    ) -> None:
        reading, pooled = self.ranger.reading or (), self._pooled
        echoes = [min(reading[i : i + pooled]) for i in range(0, len(reading), pooled)]
        ends = (echoes[-1], echoes[0]) if self._is_ring else (_FREE, _FREE)
        row, reach = [ends[0]] + echoes + [ends[1]], self._reach  # Each has two neighbors.
        self._scans = self._scans[-2:] + [(now_ms, heading, speed, row)]
        for i, echo in enumerate(echoes if len(self._scans) == 3 else ()):
            # Along a wall, turning alone brings an echo nearer. Only the nearest one is steady.
            if echo < reach and row[i] >= echo <= row[i + 2]:
                bearing = edge_of(self.ranger.spec) + (i + 0.5) * self._width
                rate = self._rate(i, cos(bearing))
                x, y = echo * cos(bearing), echo * sin(bearing)
                if rate and all(length(x - w[0], y - w[1]) > OWN_ECHO for w in walkers()):
                    self._heed((echo - self._body["radius"]) / rate, cos(bearing), now_ms)

    def _heed(self, seconds: float, ahead: float, now_ms: int) -> None:
        most = max(0.0, seconds - _SPARE) * self._body["max_accel"]
        for way in (1, -1):
            if way * ahead > _ABEAM and most <= self.allowed(way, now_ms):
                self._limits[way] = (most, now_ms + _HEED_MS)

    def _rate(self, sector: int, ahead: float) -> "float | None":
        """At which its echo has neared over two readings, unless the robot's speed explains it."""
        then_ms, heading, speed, row = self._scans[2]
        echo, noise, total, excess = row[sector + 1], 3 * self.ranger.spec["noise"], 0.0, 0.0
        for ms, theta, pace, earlier in (self._scans[1], self._scans[0]):
            middle = sector + round(wrap(heading - theta) / self._width)
            middle = middle % (len(row) - 2) if self._is_ring else max(0, middle)
            before = [other for other in earlier[middle : middle + 3] if other > echo - noise]
            if not before or not 0 < then_ms - ms < _GAP_MS:
                return None
            rate = (min(before) - echo) * 1000 / (then_ms - ms)
            if rate < _EACH:
                return None
            own = max(0.0, self._own(speed, ahead), self._own(pace, ahead))
            if not _EACH < rate - _WHEELS * own < _FASTEST:
                return None
            echo, then_ms, speed = min(before), ms, pace
            total, excess = total + rate, excess + rate - _WHEELS * own
        return total / 2 if excess > 2 * _BOTH else None

    def _own(self, speed: float, ahead: float) -> float:
        """The most that the robot's speed brings a standing thing in that sector nearer."""
        return min(abs(speed), speed * ahead + abs(speed) * self._width)
