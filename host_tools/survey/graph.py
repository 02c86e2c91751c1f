"""A pose graph with a robust cost."""

import heapq
from dataclasses import dataclass

import numpy as np

from host_tools.survey.banded import Links, blocks_of, links_of, solve
from host_tools.survey.poses import Array, between, compose, length

_OUTLIER = 12.0  # The squared deviations at which a loop has half its weight.
_SETTLED = 0.003  # Metres or radians in the last step.
_ANCHOR, _DAMPING = 1e8, 1e-8
# Poses in a block. Its time grows with their cube, and each lap of a place adds some.
_WIDEST = 120
_STRETCH = 200  # Poses in a row that are settled while the rest are held.
_STEPS_A_ROUND = 5  # Of moving clumps, before the stretches are settled.
_HELD = -1  # In place of a clump's number.


@dataclass(frozen=True)
class Edge:
    first: int
    second: int
    step: Array  # The second, seen from the first.
    information: Array  # In the second's frame.
    is_loop: bool = False


class Graph:
    """Its pieces are the sets of poses that edges join. Each is named by its first, which stays."""

    def __init__(self) -> None:
        self.poses = np.zeros((0, 3))
        self.pieces = np.zeros(0, np.intp)
        self.edges: list[Edge] = []
        self._neighbours: list[list[tuple[int, float, int]]] = []  # Pose, metres and edge.

    def add_pose(self, pose: Array) -> int:
        self.pieces = np.append(self.pieces, len(self.poses))
        self.poses = np.vstack([self.poses, pose])
        self._neighbours.append([])
        return len(self.poses) - 1

    def add_edge(self, edge: Edge) -> None:
        self.edges.append(edge)
        older, newer = sorted(self.pieces[[edge.first, edge.second]])
        if older != newer:
            self.pieces[self.pieces == newer] = older
        # Along a corridor an edge says little, and must not make its ends seem well known.
        slack = float(np.linalg.eigvalsh(edge.information[:2, :2])[0]) ** -0.5
        distance = max(length(edge.step), 10 * slack)
        self._neighbours[edge.first].append((edge.second, distance, len(self.edges) - 1))
        self._neighbours[edge.second].append((edge.first, distance, len(self.edges) - 1))

    def distances_from(self, start: int, limit: float, most: int) -> Array:
        """Metres along the edges to the `most` nearest, up to the limit. Error grows with them."""
        distances, queue = {start: 0.0}, [(0.0, start)]
        while queue and most:
            distance, pose = heapq.heappop(queue)
            if distance == distances[pose]:
                most -= 1
                for other, step, _ in self._neighbours[pose]:
                    if distance + step < distances.get(other, limit):
                        distances[other] = distance + step
                        heapq.heappush(queue, (distance + step, other))
        along = np.full(len(self.poses), limit)
        along[list(distances)] = list(distances.values())
        return along

    def optimize(self, steps: int, trusted: int = 0) -> None:
        """The last `trusted` edges pull at first with their whole weight, however far off.

        Where the band is too wide, clumps of poses move as rigid bodies, and then each stretch
        of the way settles between them.
        """
        if not self.edges:
            return
        count, ends = len(self.poses), _ends_of(self.edges)
        clumps, hops = np.arange(count), 0
        while hops < count and _width(clumps, ends) > _WIDEST:
            hops += 1 + hops // 2
            # Within a clump an edge corrects nothing, so the new ones must not shape them.
            clumps = _clumps(links_of(ends[: len(ends) - trusted], count), hops)
        if not hops:
            self._settle(self.edges, clumps, steps, trusted)
            return
        for done in range(0, steps, _STEPS_A_ROUND):
            self._settle(self.edges, clumps, min(steps, _STEPS_A_ROUND), 0 if done else trusted)
            for start in range(-done * _STRETCH // steps, count, _STRETCH):  # The seams move on.
                self._settle_stretch(range(max(0, start), min(start + _STRETCH, count)), 1, 0)

    def optimize_newest(self, steps: int, trusted: int = 0) -> None:
        """The same for the last stretch alone, at a cost that does not grow with the graph."""
        self._settle_stretch(range(len(self.poses))[-_STRETCH:], steps, trusted)

    def _settle_stretch(self, poses: range, steps: int, trusted: int) -> None:
        clumps = np.full(len(self.poses), _HELD)
        clumps[poses] = np.arange(len(poses))
        if edges := {edge for pose in poses for _, _, edge in self._neighbours[pose]}:
            self._settle([self.edges[i] for i in sorted(edges)], clumps, steps, trusted)

    def _settle(self, edges: list[Edge], clumps: Array, steps: int, trusted: int) -> None:
        """Gauss-Newton steps. Poses with one number in `clumps` move with the first of them."""
        ends, moving = _ends_of(edges), np.flatnonzero(clumps != _HELD)
        measured = np.array([edge.step for edge in edges])
        information = np.array([edge.information for edge in edges])
        loops = np.array([edge.is_loop for edge in edges])
        leaders = moving[np.unique(clumps[moving], return_index=True)[1]]
        is_free = clumps[ends] != _HELD
        tied = np.where(is_free, clumps[ends], clumps[ends[:, ::-1]])
        blocks = blocks_of(links_of(tied, len(leaders)))
        holds = np.where(self.pieces[leaders] == leaders, _ANCHOR, _DAMPING)
        offsets = between(self.poses[leaders[clumps[moving]]], self.poses[moving])
        for step in range(steps):
            first, second = self.poses[ends[:, 0]], self.poses[ends[:, 1]]
            errors = between(measured, between(first, second))
            squares = np.einsum("ni,nij,nj->n", errors, information, errors)
            weights = np.where(loops, 1 / (1 + squares / _OUTLIER), 1)
            if trusted and step < 2:
                weights[-trusted:] = 1
            jacobian = _jacobian(first, second, measured) * np.repeat(is_free, 3, axis=1)[:, None]
            arms = (self.poses[ends] - self.poses[leaders[tied]])[:, None]
            jacobian[..., 2::3] += jacobian[..., 1::3] * arms[..., 0]
            jacobian[..., 2::3] -= jacobian[..., 0::3] * arms[..., 1]
            weighted = jacobian.transpose(0, 2, 1) @ (information * weights[:, None, None])
            gradient = np.zeros((len(leaders), 3))
            np.add.at(gradient, tied, (weighted @ errors[..., None]).reshape(-1, 2, 3))
            change = solve(blocks, tied, weighted @ jacobian, -gradient, holds)
            self.poses[moving] = compose((self.poses[leaders] + change)[clumps[moving]], offsets)
            if abs(change).max() < _SETTLED:
                break


def _ends_of(edges: list[Edge]) -> Array:
    return np.array([(edge.first, edge.second) for edge in edges])


def _width(clumps: Array, ends: Array) -> int:
    return max(map(len, blocks_of(links_of(clumps[ends], clumps.max() + 1))))


def _clumps(links: Links, hops: int) -> Array:
    """Numbers the poses. Each that has no number yet shares a new one with those near it."""
    # The first stands alone. It fixes the frame, which its neighbours' errors must not turn.
    clumps, count = [0] + [_HELD] * (len(links) - 1), 1
    for leader in range(len(links)):
        if clumps[leader] == _HELD:
            clumps[leader], rim = count, {leader}
            for _ in range(hops):
                rim = {other for pose in rim for other in links[pose] if clumps[other] == _HELD}
                for pose in rim:
                    clumps[pose] = count
            count += 1
    return np.array(clumps)


def _jacobian(first: Array, second: Array, measured: Array) -> Array:
    """Of each edge's error, by its first pose and then its second."""
    angle, (x, y) = first[:, 2] + measured[:, 2], (second - first)[:, :2].T
    cos, sin, zero, one = np.cos(angle), np.sin(angle), np.zeros_like(x), np.ones_like(x)
    rows = [
        [-cos, -sin, cos * y - sin * x, cos, sin, zero],
        [sin, -cos, -sin * y - cos * x, -sin, cos, zero],
        [zero, zero, -one, zero, zero, one],
    ]
    return np.array(rows).transpose(2, 0, 1)
