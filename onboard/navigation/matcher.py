"""Finds the pose at which a scan best fits the map, near where odometry puts the robot."""

from math import cos, sin, sqrt

from onboard.navigation.grid import INTO_CELL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.navigation.grid import Grid

_MOST_POINTS = 90
_COARSE, _COARSE_TURN = 0.1, 0.03  # Steps of the search over the window.
_MOST_STEPS, _MOST_TURNS = 5, 16  # To each side.
_WINDOW = 2.5  # Standard deviations of the prior that are searched.
_MOST_CLIMBS, _FINEST = 30, 0.06  # The last is a share of a coarse step.
_SHARED = 4  # The points share the map's errors, so this many count as one independent one.


class Match:
    """Iterate `work`, which yields after each pose tried. Until then the grid's scan is in use."""

    def __init__(
        self,
        grid: "Grid",
        points: "Sequence[Sequence[float]]",
        pose: "Sequence[float]",
        variances: "Sequence[float]",
    ) -> None:
        """`points` are (ahead, left), and `variances` are of the position and the heading."""
        self.prior = self.pose = tuple(pose)
        self.quality = 0.0  # The share of the scan that lies on walls.
        self.information = 0.0  # About position, along the direction that the scan says least of.
        self._grid, self._variances = grid, variances
        self._count = count = min(len(points), _MOST_POINTS)
        for i in range(count):
            x, y = points[i * len(points) // count]
            stretch = 1 / grid.resolution + INTO_CELL / (sqrt(x * x + y * y) + 1e-6)
            grid.xs[i], grid.ys[i] = x * stretch, y * stretch

    def _fit(self, pose: "Sequence[float]") -> float:
        x, y = self._grid.place(pose)
        fit: float = self._grid.kernel.fit(self._count, x, y, cos(pose[2]), sin(pose[2]))
        return fit

    def _merit(self, pose: "Sequence[float]") -> float:
        dx, dy, turn = pose[0] - self.prior[0], pose[1] - self.prior[1], pose[2] - self.prior[2]
        surprise = (dx * dx + dy * dy) / self._variances[0] + turn * turn / self._variances[1]
        return self._fit(pose) - surprise / 2

    def work(self) -> "Iterator[None]":
        x, y, theta = self.prior
        best = self._merit(self.pose)
        steps = min(_MOST_STEPS, int(_WINDOW * sqrt(self._variances[0]) / _COARSE))
        turns = min(_MOST_TURNS, int(_WINDOW * sqrt(self._variances[1]) / _COARSE_TURN))
        for k in range(-turns, turns + 1):
            for i in range(-steps, steps + 1):
                for j in range(-steps, steps + 1):
                    pose = (x + i * _COARSE, y + j * _COARSE, theta + k * _COARSE_TURN)
                    best = self._try(pose, best)
                    yield None
        size = 0.5 if steps or turns else 0.25
        for _ in range(_MOST_CLIMBS):  # Climb, in ever smaller steps.
            before, (x, y, theta) = best, self.pose
            step, turn = size * _COARSE, size * _COARSE_TURN
            for sign in (1, -1):
                best = self._try((x + sign * step, y, theta), best)
                best = self._try((x, y + sign * step, theta), best)
                best = self._try((x, y, theta + sign * turn), best)
            yield from (None,) * 6
            size /= 2 if best == before else 1
            if size < _FINEST:
                break
        self._assess()

    def _try(self, pose: "tuple[float, ...]", best: float) -> float:
        merit = self._merit(pose)
        if merit > best + 1e-6:
            self.pose = pose
            return merit
        return best

    def _assess(self) -> None:
        (x, y, theta), fit, step = (
            self.pose,
            self._fit(self.pose),
            max(_COARSE, self._grid.resolution),
        )
        self.quality = fit / max(1, self._count)
        losses = [
            2 * fit
            - self._fit((x + dx * step, y + dy * step, theta))
            - self._fit((x - dx * step, y - dy * step, theta))
            for dx, dy in ((1, 0), (0, 1), (0.7, 0.7), (0.7, -0.7))
        ]
        self.information = max(0.0, min(losses) - 1) / step**2 / _SHARED
