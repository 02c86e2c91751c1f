"""Notices on a ring of sonars that something is coming, while no lidar can follow people.

Whatever is on course to meet the robot keeps its bearing, and nears faster than a wall would.
"""

from math import cos

from onboard.geometry import ALL_ROUND, wrap
from onboard.sensing.beams import bearing_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import Body
    from onboard.sensing.health import Health

_OWN_PACE, _FASTEST = 0.2, 2.5  # m/s toward the robot, between which it is taken for a walker.
_SPARE = 0.6  # Seconds: to hear of it, for the wheels to respond, and to be at rest beforehand.
_ABEAM = -0.3  # The cosine of the bearing past which the robot drives away from it.
_HEED_MS = 1000  # After its last sign.
_FREE = 100.0


class Closing:
    def __init__(self, sonar: "Health", body: "Body") -> None:
        self.sonar, self._body = sonar, body
        self._scans: list[tuple[int, float, Sequence[float]]] = []  # With time and heading.
        self._limits = {1: (_FREE, 0), -1: (_FREE, 0)}  # By direction: a speed, and until when.

    def allowed(self, direction: int, now_ms: int) -> float:
        speed, until_ms = self._limits[direction]
        return speed if now_ms < until_ms else _FREE

    def take(self, now_ms: int, heading: float, speed: float) -> None:
        spec, reading = self.sonar.spec, self.sonar.reading or ()
        self._scans = self._scans[-2:] + [(now_ms, heading, reading)]
        for beam, echo in enumerate(reading if len(self._scans) == 3 else ()):
            ahead = cos(bearing_of(spec, beam))
            own = min(abs(speed), speed * ahead + abs(speed) * spacing_of(spec))  # At its edge.
            # Along a wall, turning alone brings an echo nearer. Only the nearest one is steady.
            is_nearest = echo < spec["range"] and echo <= min(self._around(reading, beam))
            rate = self._rate(beam, own) if is_nearest else None
            if rate:
                seconds = (echo - self._body["radius"]) / rate - _SPARE
                most = max(0.0, seconds) * self._body["max_accel"]
                for way in (1, -1):
                    if way * ahead > _ABEAM and most <= self.allowed(way, now_ms):
                        self._limits[way] = (most, now_ms + _HEED_MS)

    def _rate(self, beam: int, own: float) -> "float | None":
        """At which its echo has neared over two readings, unless the robot's `own` explains it."""
        spec, (then_ms, heading, reading) = self.sonar.spec, self._scans[2]
        echo, total, noise = reading[beam], 0.0, 3 * spec["noise"]
        for ms, theta, earlier in (self._scans[1], self._scans[0]):
            middle = beam + round(wrap(heading - theta) / spacing_of(spec))
            before = [other for other in self._around(earlier, middle) if other > echo - noise]
            if not before or ms >= then_ms:
                return None
            rate = (min(before) - echo) * 1000 / (then_ms - ms)
            if not max(0.0, own) + _OWN_PACE < rate < _FASTEST:
                return None
            echo, then_ms, total = min(before), ms, total + rate
        return total / 2

    def _around(self, reading: "Sequence[float]", beam: int) -> "list[float]":
        count, is_ring = len(reading), self.sonar.spec["fov"] >= ALL_ROUND
        return [reading[i % count] for i in range(beam - 1, beam + 2) if is_ring or 0 <= i < count]
