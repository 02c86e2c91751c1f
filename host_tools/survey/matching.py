"""Fits a cloud to a submap: a correlative search (after Olson), then point-to-line steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from host_tools.survey.poses import Array, turned, wrapped
from host_tools.survey.scan import Cloud

FEWEST = 12  # Points that are worth matching.
_CELL, _PAIRING = 0.05, 5  # Metres, and the cells within which a point finds its partner.
_NOISE = 0.04  # Metres between a point and its partner's surface.
_INDEPENDENT = 0.25  # The worth of a point, since neighbours share their errors.
_ROUGH = 0.15  # The worth of a partner that is on no straight surface.
_FEATURELESS = 0.012  # The share of a match's grip below which a direction has none.
_BLUR = 3  # Cells over which the search credits a near miss.
_SEARCHED = 250  # The most points in a search.
_RIVAL = 0.8  # Metres from the best pose at which another counts as a different place.
_STEPS, _SETTLED = 15, 5e-4  # The most steps, and metres or radians in the last.
_FLOOR = np.diag([0.01, 0.01, 0.002]) ** 2  # No match is better than its submap.


@dataclass(frozen=True)
class Match:
    pose: Array
    fit: float  # The share of the points that lie on the submap.
    information: Array  # In the frame of the pose.


class _Raster:
    """Each cell holds the number of the nearest point, or how near it is."""

    def __init__(self, points: Array, cell: float, radius: int, numbers: bool) -> None:
        self.cell = cell
        self.corner = points.min(0) - (radius + 2) * cell  # The border stays empty.
        cells = self.cells_of(points)
        width, height = cells.max(0) + radius + 3
        self.values = np.zeros((width, height), np.int32 if numbers else np.uint8)
        flat, centres = self.values.ravel(), cells[:, 0] * height + cells[:, 1]
        span, names = range(-radius, radius + 1), np.arange(1, len(points) + 1, dtype=np.int32)
        offsets = [(x * x + y * y, x * height + y) for x in span for y in span]
        for square, offset in sorted(offsets, reverse=True):
            if square <= radius**2:
                flat[centres + offset] = names if numbers else int(255 * np.exp(-square / radius))

    def cells_of(self, points: Array) -> Array:
        cells: Array = np.floor((points - self.corner) / self.cell).astype(np.intp)
        return cells


class Submap:
    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud.thinned(_CELL)
        self._fields: dict[float, _Raster] = {}

    def __len__(self) -> int:
        return len(self._cloud)

    @cached_property
    def _partners(self) -> _Raster:
        return _Raster(self._cloud.points, _CELL, _PAIRING, numbers=True)

    def search(
        self, cloud: Cloud, guess: Array, reach: float, turn: float, cell: float, pull: float = 0
    ) -> tuple[Array, float]:
        """The best pose within `reach` and `turn`, and its best rival's score over its own.

        `pull` is the share of its score that a pose loses at the edge of the window.
        """
        if cell not in self._fields:
            self._fields[cell] = _Raster(self._cloud.points, cell, _BLUR, numbers=False)
        field, points = self._fields[cell], cloud.thinned(2 * cell).points
        points = points[:: len(points) // _SEARCHED + 1]
        half = int(np.ceil(reach / cell))
        side = 2 * half + 1
        lever = max(2.0, float(np.sort(np.hypot(*points.T))[len(points) * 3 // 4]))
        count = int(np.ceil(turn * lever / cell / 1.5))
        angles = np.linspace(-turn, turn, 2 * count + 1)
        windows = sliding_window_view(np.pad(field.values, side), (side, side))
        cells = field.cells_of(turned(points, guess[2] + angles[:, None]) + guess[:2])
        cells = np.clip(cells + side - half, 0, np.array(windows.shape[:2]) - 1)
        sums = [windows[row[:, 0], row[:, 1]].sum(0, dtype=np.uint16) for row in cells]
        shifts = np.arange(-half, half + 1) * cell
        away = (shifts[:, None] ** 2 + shifts**2) / reach**2 + (angles[:, None, None] / turn) ** 2
        scores = np.array(sums) * (1 - pull * np.sqrt(away))
        angle, x, y = np.unravel_index(scores.argmax(), scores.shape)
        if (best := scores[angle, x, y]) <= 0:
            return guess, 1.0
        elsewhere = np.hypot(shifts[:, None] - shifts[x], shifts - shifts[y]) > _RIVAL
        askew = abs(wrapped(angles - angles[angle])) * lever > 2 * _RIVAL
        rival = max(scores.max(0)[elsewhere].max(initial=0), scores[askew].max(initial=0))
        return guess + np.array([shifts[x], shifts[y], angles[angle]]), float(rival / best)

    def refine(
        self, cloud: Cloud, pose: Array, prior: Array | None = None, spread: Array | None = None
    ) -> Match:
        """Where the surfaces give no grip, as along a corridor, the prior decides."""
        prior = pose if prior is None else prior
        firmness = np.ones(3) if spread is None else 1 / spread**2
        for step in range(_STEPS):
            # At first a far partner pulls too. Later it is taken for something that has moved.
            hessian, gradient, fit = self._linearize(cloud, pose, _NOISE * max(1, 3 - step))
            off = pose - prior
            off[2] = wrapped(off[2])
            hold = firmness / (1 + off**2 * firmness / 9)  # Wheels slip now and then.
            change = -np.linalg.solve(hessian + np.diag(hold), gradient + hold * off)
            pose = pose + change
            if step >= 2 and abs(change).max() < _SETTLED:
                break
        frame = np.eye(3)
        frame[:2, :2] = turned(np.eye(2), pose[2])
        covariance = np.linalg.inv(frame @ (hessian + np.diag(hold)) @ frame.T) + _FLOOR
        return Match(pose, fit, np.linalg.inv(covariance))

    def _linearize(self, cloud: Cloud, pose: Array, scale: float) -> tuple[Array, Array, float]:
        cos, sin = np.cos(pose[2]), np.sin(pose[2])
        rotation, raster = np.array([[cos, sin], [-sin, cos]]), self._partners
        arms = cloud.points @ rotation
        x, y = raster.cells_of(arms + pose[:2]).T
        shape = raster.values.shape
        partners = raster.values.ravel()[np.ravel_multi_index((x, y), shape, mode="clip")] - 1
        normals = self._cloud.normals[partners]
        # The two faces of a wall are different surfaces.
        paired = (partners >= 0) & (np.einsum("ij,ij->i", cloud.normals @ rotation, normals) >= 0)
        arms, normals = arms[paired], normals[paired]
        misses = arms + pose[:2] - self._cloud.points[partners[paired]]
        rough = ~normals.any(1)
        normals[rough] = misses[rough] / np.maximum(np.hypot(*misses[rough].T), 1e-9)[:, None]
        errors = np.einsum("ij,ij->i", misses, normals)
        levers = arms[:, 0] * normals[:, 1] - arms[:, 1] * normals[:, 0]
        jacobian = np.column_stack([normals, levers])
        weights = np.where(rough, _ROUGH, 1) / (1 + (errors / scale) ** 2)
        weighted = jacobian.T * (weights * (_INDEPENDENT / _NOISE**2))
        hessian, gradient = weighted @ jacobian, weighted @ errors
        grips, directions = np.linalg.eigh(hessian[:2, :2])
        if grips[0] < _FEATURELESS * grips[1]:  # What little it has comes from noisy normals.
            keep = np.eye(3)
            keep[:2, :2] -= np.outer(directions[:, 0], directions[:, 0])
            hessian, gradient = keep @ hessian @ keep, keep @ gradient
        return hessian, gradient, np.count_nonzero(abs(errors) < 2 * _NOISE) / len(cloud)
