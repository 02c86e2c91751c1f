"""A Create 2 on its own way to its Home Base. iRobot does not publish how, so this is a guess."""

import math
import random

from host_tools.sim.physics import Physics
from onboard.geometry import clamp, wrap

_BEAM_RANGE, _BEAM_WIDTH = 1.5, 0.7  # Metres, and radians to each side.
_SPEED, _SLOW, _NEAR = 0.15, 0.07, 0.25  # m/s; and within this many metres.
_ROAMING = (0.15, 0.3)  # m/s and rad/s, while it sees no beam.
_FAILURES = 0.15  # The share of tries that end beside the contacts.
_MISS = 0.07  # Metres by which they do.
_LOOK, _GAIN = 0.12, 3.0  # Metres, and 1/s.
_SEATED = 0.025  # Metres short at which it stops driving.


class SeekDock:
    def __init__(self, physics: Physics, dice: random.Random) -> None:
        self._physics = physics
        self.miss = dice.choice([-_MISS, _MISS]) if dice.random() < _FAILURES else 0.0

    def command(self) -> tuple[float, float] | None:
        """Speed and turn, or None once it has ended."""
        p, dock = self._physics, self._physics.world.charger
        if dock is None or len(dock) < 3:
            return _ROAMING
        x, y, c, s = dock[0] - p.x, dock[1] - p.y, math.cos(dock[2]), math.sin(dock[2])
        ahead, aside = x * c + y * s, x * s - y * c
        if math.hypot(x, y) > _BEAM_RANGE or abs(math.atan2(aside, ahead + p.radius)) > _BEAM_WIDTH:
            return _ROAMING
        if ahead < _SEATED:
            return None
        bearing = wrap(dock[2] + math.atan2(self.miss - aside, _LOOK) - p.theta)
        speed = 0.0 if abs(bearing) > _BEAM_WIDTH else _SPEED if ahead > _NEAR else _SLOW
        return speed, clamp(_GAIN * bearing, 1.0)
