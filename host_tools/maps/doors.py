"""A hinged door, and what Kristensen's three purposive modules read of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_ECHOES = math.radians(15)  # A leaf that is turned farther sends the ping elsewhere.


@dataclass(frozen=True)
class Door:
    hinge: tuple[float, float]
    latch: tuple[float, float]
    angle: float  # By which the leaf is turned to the left about its hinge.

    def leaf(self) -> tuple[float, float, float, float]:
        (x, y), width = self.hinge, math.dist(self.hinge, self.latch)
        along = math.atan2(self.latch[1] - y, self.latch[0] - x) + self.angle
        return x, y, x + width * math.cos(along), y + width * math.sin(along)

    def aside(self, x: float, y: float, theta: float) -> float:
        """How far from the middle of the doorway a robot there is aiming."""
        dx, dy = (self.hinge[0] + self.latch[0]) / 2 - x, (self.hinge[1] + self.latch[1]) / 2 - y
        ahead = dx * math.cos(theta) + dy * math.sin(theta)
        return abs(dy * math.cos(theta) - dx * math.sin(theta)) if 0 < ahead < 3 else math.inf


def _pinger(angle: float, aside: float, errs: bool) -> float:
    """1 for an echo, from the leaf or from a post."""
    return float((angle <= _ECHOES or aside > 0.3) and not errs)


def _angle_estimator(angle: float, aside: float, errs: bool) -> float:
    """The leaf's angle. The wall beside it looks like a shut door."""
    if aside > 0.2:
        return 0.0
    return (0.0 if angle >= math.pi / 3 else math.pi / 2) if errs else angle


def _finder(angle: float, aside: float, errs: bool) -> float:
    """1 if it has found both posts."""
    return float(aside <= 0.5 and not errs)


PROBES: dict[str, Callable[[float, float, bool], float]] = {
    "door_pinger": _pinger,
    "door_angle": _angle_estimator,
    "door_finder": _finder,
}
