"""Finds the pose at which a scan best fits the map, near where odometry puts the robot."""

from math import cos, sin, sqrt

from onboard.navigation.grid import MERIT, POSE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.navigation.grid import Grid

_COARSE, _COARSE_TURN = 0.1, 0.03  # Steps of the search over the window.
_MOST_STEPS, _MOST_TURNS = 5, 16  # To each side.
_WINDOW = 2.5  # Standard deviations of the prior that are searched.
_MOST_CLIMBS, _FINEST = 30, 0.06  # The last is a share of a coarse step.
_SHARED = 4  # The points share the map's errors, so this many count as one independent one.


class Match:
    """Iterate `work`, which yields after each pose tried. Until then the grid's scan is in use."""

    def __init__(
        self, grid: "Grid", count: int, pose: "Sequence[float]", variances: "Sequence[float]"
    ) -> None:
        """The grid's scan has `count` points. `variances` are of the position and the heading."""
        self.prior = self.pose = tuple(pose)
        self.quality = 0.0  # The share of the scan that lies on walls.
        self.information = 0.0  # About position, along the direction that the scan says least of.
        self._grid, self._count, self._variances = grid, count, variances
        for i, value in enumerate(self.prior + tuple(variances) + self.prior + (-float("inf"),)):
            grid.match[i] = value

    def _fit(self, x: float, y: float) -> float:
        (x, y), theta = self._grid.place((x, y)), self.pose[2]
        fit: float = self._grid.kernel.fit(self._count, x, y, cos(theta), sin(theta))
        return fit

    def work(self) -> "Iterator[None]":
        (x, y, theta), kernel, count = self.prior, self._grid.kernel, self._count
        kernel.attempt(count, x, y, theta)
        steps = min(_MOST_STEPS, int(_WINDOW * sqrt(self._variances[0]) / _COARSE))
        turns = min(_MOST_TURNS, int(_WINDOW * sqrt(self._variances[1]) / _COARSE_TURN))
        for k in range(-turns, turns + 1):
            for i in range(-steps, steps + 1):
                for j in range(-steps, steps + 1):
                    kernel.attempt(
                        count, x + i * _COARSE, y + j * _COARSE, theta + k * _COARSE_TURN
                    )
                    yield None
        size = 0.5 if steps or turns else 0.25
        for _ in range(_MOST_CLIMBS):  # Climb, in ever smaller steps.
            gains = kernel.climb(count, size * _COARSE, size * _COARSE_TURN)
            yield from (None,) * 6
            size /= 1 if gains else 2
            if size < _FINEST:
                break
        self.pose = tuple(self._grid.match[POSE:MERIT])
        self._assess()

    def _assess(self) -> None:
        x, y, step = self.pose[0], self.pose[1], max(_COARSE, self._grid.resolution)
        fit = self._fit(x, y)
        self.quality = fit / max(1, self._count)
        losses = [
            2 * fit
            - self._fit(x + dx * step, y + dy * step)
            - self._fit(x - dx * step, y - dy * step)
            for dx, dy in ((1, 0), (0, 1), (0.7, 0.7), (0.7, -0.7))
        ]
        self.information = max(0.0, min(losses) - 1) / step**2 / _SHARED
