"""Whether the robot has truly entered a keep-out zone."""

import math

import numpy as np

from host_tools.maps.ros_map import OCCUPIED, Grid
from host_tools.sim.physics import Physics

_SLACK = 0.05  # Metres of its edge that may overhang: its pose is never exact.
_RIM = np.exp(2j * np.pi * np.arange(24) / 24)
_LOOKED = 0.02  # Metres between two looks.
_CARRIED = 0.5  # Metres that it cannot have driven between them.


class Trespass:
    def __init__(self, mask: Grid, physics: Physics) -> None:
        self.first: str | None = None
        self._mask, self._physics = mask, physics
        self._place = (math.inf, math.inf)
        self._was_out = False  # One that starts inside, or is put there, has not entered.

    def watch(self) -> None:
        physics = self._physics
        if (moved := math.dist(self._place, (physics.x, physics.y))) < _LOOKED:
            return
        self._place = (physics.x, physics.y)
        body = np.append(_RIM * max(0.0, physics.radius - _SLACK), 0) + complex(*self._place)
        is_in = (self._mask.cells_at(body.real, body.imag) >= OCCUPIED).any()
        if is_in and self._was_out and moved < _CARRIED and self.first is None:
            where = f"[{physics.x:.2f}, {physics.y:.2f}]"
            self.first = f"it entered a keep-out zone at {where}, {physics.time:.1f} s in"
        self._was_out = not is_in
