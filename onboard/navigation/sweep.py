"""Every place and heading on a map, tried roughly against one scan: the sweep kernel's tables."""

from math import pi

from onboard.kernels import c_kernel, ints
from onboard.navigation.grid import OPEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.navigation.grid import Grid

HEADINGS, PROBES, LEADS = 120, 32, 100
NEXT, USED, FOUND, LIMIT = range(4)  # The next place, the probes and leads, and the most misses.
WORST = 100  # The miss of a probe that is far from any wall.
_STRIDE, _APART = 0.2, 0.5  # Metres between the places that are tried, and between two leads.
_NEAR, _FAR = 0.05, 0.35  # Metres from a wall: no miss, and the worst.
_FITS = 0.6  # Of its radius: the least room at a place. The robot is not exactly there.


class Sweep:
    def __init__(self, grid: "Grid", radius: float) -> None:
        self.width, self.height, self.resolution = grid.width, grid.height, grid.resolution
        self.state, self.field = grid.state, grid.field
        self.stride = max(1, int(_STRIDE / grid.resolution + 0.01))
        self.apart = max(self.stride, int(_APART / grid.resolution))
        self.tightest = min(OPEN, int(_FITS * radius / grid.unit))
        misses = [(grid.metres(gap) - _NEAR) / (_FAR - _NEAR) for gap in range(OPEN)] + [1.0]
        self.miss = bytearray(int(WORST * max(0.0, min(1.0, miss))) for miss in misses)
        self.offsets = ints(2 * HEADINGS * PROBES)
        self.leads = ints(4 * LEADS)  # The column, row, heading and miss of each.
        self.memory = ints(4)
        self._grid = grid
        if grid.core == "c":
            self.kernel: Any = c_kernel("ob_sweep", self)
        else:
            from onboard.navigation.sweep_twin import SweepTwin

            self.kernel = SweepTwin(self)

    def poses(self) -> "list[tuple[float, float, float]]":
        """Of the leads, the best first."""
        leads, poses = self.leads, []
        for _, i in sorted((leads[i + 3], i) for i in range(0, 4 * self.memory[FOUND], 4)):
            x, y = self._grid.center(leads[i + 1] * self.width + leads[i])
            poses.append((x, y, 2 * pi * leads[i + 2] / HEADINGS))
        return poses
