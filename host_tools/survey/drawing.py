"""Draws scans from known poses. A cell is a wall if beams end in it more than they pass it."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from host_tools.survey.poses import Array, placed
from host_tools.survey.scan import FARTHEST, Scan
from onboard.navigation.cells import FREE, UNKNOWN, WALL

RESOLUTION = 0.05  # Metres.
_MOST_CELLS = 16_000_000  # A larger place gets coarser cells.
_SOLID = 0.3  # The least share of the scans that reach a cell in which it must echo.
_SHORT = 1.5  # Cells from a surface within which a beam is no evidence against it.
_SLANT = 0.15  # The sine of the flattest angle that this allows for.
_JOINED, _JOINTS = 0.25, 6  # Metres between two echoes of one surface, and points between them.


def draw(
    views: Sequence[tuple[Array, Scan]], report: Callable[[int], None] = lambda done: None
) -> tuple[dict[str, Any], bytes]:
    """The size and the states that `save_map` takes."""
    low, high = np.full(2, np.inf), np.full(2, -np.inf)
    for pose, scan in views:
        points = np.vstack([*_beams(pose, scan)[:2], pose[:2]])
        low, high = np.minimum(low, points.min(0)), np.maximum(high, points.max(0))
    cell = RESOLUTION
    while np.prod((high - low) / cell + 5) > _MOST_CELLS:
        cell *= 2
    if cell > RESOLUTION:
        print(f"note: the place is so large that its map has cells of {cell:g} m", file=sys.stderr)
    corner = (np.floor(low / cell) - 2) * cell
    width, height = (int(size) + 3 for size in (high - corner) / cell)
    hits, passes = np.zeros((2, width * height), np.int32)
    reached = np.zeros(width * height, bool)

    def cells(x: Array, y: Array) -> Array:
        return y.astype(np.intp) * width + x.astype(np.intp)

    for done, (pose, scan) in enumerate(views):
        report(done)
        starts, ends, echoed = _beams(pose, scan)
        starts, ends = (starts - corner) / cell, (ends - corner) / cell
        lengths = np.maximum(np.hypot(*(ends - starts).T), 1e-9)
        ahead = (ends - starts) / lengths[:, None]
        counts = lengths.astype(np.intp)
        along = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        x, y = (
            np.repeat(starts[:, i], counts) + np.repeat(ahead[:, i], counts) * along for i in (0, 1)
        )
        crossed = cells(x, y)
        reached[crossed] = True
        struck = cells(*_surfaces(ends, echoed, _JOINED / cell).T)
        sure = np.repeat(lengths - _SHORT / _slants(ends, ahead), counts)
        # An index that repeats adds only once, so each scan has one vote in a cell.
        before = passes[struck]
        passes[crossed[along < sure]] += 1
        passes[struck] = before
        hits[struck] += 1
    states = np.where(reached | (hits > 0), np.uint8(FREE), np.uint8(UNKNOWN))
    struck = np.flatnonzero(hits)
    states[struck[hits[struck] > passes[struck] * np.float32(_SOLID / (1 - _SOLID))]] = WALL
    _fill_slivers(states.reshape(height, width))
    driven = (np.array([pose[:2] for pose, _ in views]) - corner) / cell
    states[cells(*driven.T)] = FREE
    spec = {"width": width, "height": height, "resolution": cell, "origin": corner.tolist()}
    return spec, states.tobytes()


def _fill_slivers(states: Array) -> None:
    """One unknown cell between two beams would block a planner, and could hide next to nothing."""
    for rows in (states, states.T, states):
        before, middle, after = rows[:-2], rows[1:-1], rows[2:]
        known = (before != UNKNOWN) & (after != UNKNOWN) & ((before == FREE) | (after == FREE))
        middle[known & (middle == UNKNOWN)] = FREE


def _beams(pose: Array, scan: Scan) -> tuple[Array, Array, Array]:
    """Their starts and ends on the map, and which of them echoed."""
    echoed, silent = scan.ranges < FARTHEST, scan.ranges >= FARTHEST
    is_open = silent & np.roll(silent, 1) & np.roll(silent, -1)  # One alone is a lost echo.
    starts, ends = scan.rays(np.where(echoed, scan.ranges, is_open * min(scan.clear, FARTHEST)))
    return placed(pose, starts), placed(pose, ends), echoed


def _surfaces(ends: Array, echoed: Array, joined: float) -> Array:
    """The echoes, and points between near ones, so that a far wall has no holes."""
    steps = np.roll(ends, -1, axis=0) - ends
    near = echoed & np.roll(echoed, -1) & (np.hypot(*steps.T) < joined)
    shares = np.arange(1, _JOINTS)[:, None, None] / _JOINTS
    return np.vstack([ends[echoed], *(ends[near] + shares * steps[near])])


def _slants(ends: Array, ahead: Array) -> Array:
    """The sine of the angle at which each beam meets its surface."""
    along = np.gradient(ends, axis=0)
    across = abs(along[:, 0] * ahead[:, 1] - along[:, 1] * ahead[:, 0])
    sines: Array = np.maximum(across / np.maximum(np.hypot(*along.T), 1e-9), _SLANT)
    return sines
