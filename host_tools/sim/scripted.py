"""A sensor whose readings a scenario's own function gives."""

import math
import random
from typing import NamedTuple

from host_tools.config.readings import Reading
from host_tools.sim.physics import Physics
from host_tools.sim.senses import SENSES, Sense
from onboard.config import SensorSpec


class Sighting(NamedTuple):
    name: str | None
    color: str | None
    x: float
    y: float
    radius: float
    bearing: float
    distance: float


class TrueState:
    """What the function is handed. See docs/percepts.md."""

    def __init__(self, physics: Physics, dice: random.Random) -> None:
        self.time, self.battery, self.random = physics.time, physics.battery, dice
        self.x, self.y, self.theta = physics.x, physics.y, physics.theta
        self.speed, self.turn = physics.speed, physics.turn
        self.objects = [
            Sighting(d.thing.name, d.thing.color, d.x, d.y, d.thing.radius, *physics.sight_of(d))
            for d in physics.discs
        ]
        self._physics = physics

    def point_at(self, ahead: float, left: float) -> tuple[float, float]:
        c, s = math.cos(self.theta), math.sin(self.theta)
        return self.x + ahead * c - left * s, self.y + ahead * s + left * c

    def range_to(self, bearing: float, reach: float = 10.0) -> float:
        return float(self._physics.cast(bearing, 1.0, 1, reach)[0])


class Scripted(Sense):
    """Wrong: 1 is added to each value. With no function, it is silent."""

    def __init__(
        self, spec: SensorSpec, physics: Physics, dice: random.Random, function: Reading | None
    ) -> None:
        super().__init__(spec, physics, dice)
        self._function = function

    def read(self, wrong: bool) -> list[float] | None:
        given = self._function and self._function(TrueState(self.physics, self.dice))
        if given is None:
            return None
        try:
            values = [float(v) for v in (given if hasattr(given, "__iter__") else [given])]
        except (TypeError, ValueError):
            raise OSError(f"its function must return numbers, not {given!r:.60}") from None
        # The built-in kinds give `noise` meanings of their own, so their functions add it.
        blur = self.noisy if self.spec["kind"] not in SENSES and self.spec["noise"] else float
        return [blur(value) + self.error(wrong, 1.0) for value in values]
