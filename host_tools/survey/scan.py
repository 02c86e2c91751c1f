"""One scan of a log, and the surfaces that it shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from host_tools.survey.poses import Array, placed, turned

FARTHEST = 30.0  # Metres. Farther echoes are too sparse to be worth the grid that they need.
_SPACING = 0.07  # Metres along a surface, over which echoes are averaged.
_CROOKED = 0.35  # The sine of the sharpest bend that is still a straight surface.
_LONGEST_GAP = 1.5  # Metres between neighbouring echoes of a wall that is seen at a slant.


@dataclass(frozen=True)
class Scan:
    time: float
    odometry: Array  # The robot's pose by its own reckoning.
    ranges: Array  # Infinite for no echo, and NaN for a beam that tells nothing.
    bearings: Array
    clear: float  # Metres that a beam with no echo shows to be free.
    mount: Array = field(default_factory=lambda: np.zeros(2))
    after_gap: bool = False  # The robot may have been moved since the scan before.
    sweep: Array = field(default_factory=lambda: np.zeros(3))  # Its motion in one scan's time.
    seam: float | None = None  # For a spinning lidar, the share of its beams before the newest.

    def rays(self, ranges: Array) -> tuple[Array, Array]:
        """Where each beam starts and ends, seen from the robot at the scan's time."""
        ends = self.mount + (ranges * [np.cos(self.bearings), np.sin(self.bearings)]).T
        starts = np.broadcast_to(self.mount, ends.shape)
        if self.seam is None:
            return starts, ends
        ages = ((np.arange(len(ranges)) + 0.5) / len(ranges) - self.seam) % 1
        then = -ages[:, None] * self.sweep
        return placed(then, starts), placed(then, ends)


@dataclass(frozen=True)
class Cloud:
    points: Array
    normals: Array  # Toward the lidar. Zero where the surface is not straight.

    def __len__(self) -> int:
        return len(self.points)

    def at(self, pose: Array) -> "Cloud":
        return Cloud(placed(pose, self.points), turned(self.normals, pose[2]))

    def thinned(self, cell: float) -> "Cloud":
        """The first point in each cell."""
        cells = np.floor(self.points / cell).astype(np.int64)
        first = np.unique((cells[:, 0] << 32) + cells[:, 1], return_index=True)[1]
        return Cloud(self.points[first], self.normals[first])


def merged(clouds: Sequence[Cloud]) -> Cloud:
    return Cloud(
        np.concatenate([cloud.points for cloud in clouds]),
        np.concatenate([cloud.normals for cloud in clouds]),
    )


def cloud_of(scan: Scan) -> Cloud:
    echoed = scan.ranges < FARTHEST
    points = scan.rays(np.where(echoed, scan.ranges, 0))[1][echoed]
    if len(points) < 3:
        return Cloud(points, np.zeros_like(points))
    # Evenly spaced, so that a near wall does not outvote the rest, nor its noise tilt the normals.
    groups = np.zeros(len(points), np.intp)
    group, (first_x, first_y) = 0, points[0]
    for index, (x, y) in enumerate(points.tolist()):
        if (x - first_x) ** 2 + (y - first_y) ** 2 > _SPACING**2:
            group, first_x, first_y = group + 1, x, y
        groups[index] = group
    points = np.stack([np.bincount(groups, axis) / np.bincount(groups) for axis in points.T], 1)
    return Cloud(points, _normals(points, scan.mount))


def _normals(points: Array, mount: Array) -> Array:
    steps = np.diff(points[:, 0] + 1j * points[:, 1])
    gaps = np.maximum(abs(steps), 1e-9)
    bend = steps[1:] * steps[:-1].conj() / (gaps[1:] * gaps[:-1])
    gap = np.maximum(gaps[1:], gaps[:-1])
    # Echoes that lie far apart must line up better, or any three things would pass for a wall.
    allowed = _CROOKED * np.minimum(1, 2 * _SPACING / gap)
    straight = np.flatnonzero((abs(bend.imag) < allowed) & (bend.real > 0) & (gap < _LONGEST_GAP))
    along = np.zeros(len(points), complex)
    for offset in range(3):
        along[straight + offset] += steps[straight] + steps[straight + 1]
    along /= np.maximum(abs(along), 1e-9)
    normals = np.stack([-along.imag, along.real], 1)
    return np.where((normals * (points - mount)).sum(1, keepdims=True) > 0, -normals, normals)
