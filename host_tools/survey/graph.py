"""A pose graph with a robust cost."""

import heapq
from collections import deque
from dataclasses import dataclass

import numpy as np

from host_tools.survey.poses import Array, between, length, wrapped

_OUTLIER = 12.0  # The squared deviations at which a loop has half its weight.
_SETTLED = 0.003  # Metres or radians in the last step.
_BLOCK = 16  # The fewest poses that are solved together. Fewer would only add calls.
_ANCHOR, _DAMPING = 1e8, 1e-8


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
        self._neighbours: list[list[tuple[int, float]]] = []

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
        self._neighbours[edge.first].append((edge.second, distance))
        self._neighbours[edge.second].append((edge.first, distance))

    def distances_from(self, start: int, limit: float) -> Array:
        """Metres along the edges, up to the limit. Error grows with them."""
        distances, queue = [limit] * len(self.poses), [(0.0, start)]
        distances[start] = 0.0
        while queue:
            distance, pose = heapq.heappop(queue)
            for other, step in self._neighbours[pose] if distance == distances[pose] else ():
                if distance + step < distances[other]:
                    distances[other] = distance + step
                    heapq.heappush(queue, (distance + step, other))
        return np.array(distances)

    def optimize(self, steps: int, trusted: int = 0) -> None:
        """The last `trusted` edges pull at first with their whole weight, however far off."""
        if not self.edges:
            return
        ends = np.array([(edge.first, edge.second) for edge in self.edges])
        measured = np.array([edge.step for edge in self.edges])
        information = np.array([edge.information for edge in self.edges])
        loops, blocks = np.array([edge.is_loop for edge in self.edges]), self._blocks()
        for step in range(steps):
            first, second = self.poses[ends[:, 0]], self.poses[ends[:, 1]]
            errors = between(measured, between(first, second))
            squares = np.einsum("ni,nij,nj->n", errors, information, errors)
            weights = np.where(loops, 1 / (1 + squares / _OUTLIER), 1)
            if trusted and step < 2:
                weights[-trusted:] = 1
            jacobian = _jacobian(first, second, measured)
            weighted = jacobian.transpose(0, 2, 1) @ (information * weights[:, None, None])
            gradient = np.zeros_like(self.poses)
            np.add.at(gradient, ends, (weighted @ errors[..., None]).reshape(-1, 2, 3))
            change = _solve(blocks, ends, weighted @ jacobian, -gradient, self.pieces)
            self.poses += change
            self.poses[:, 2] = wrapped(self.poses[:, 2])
            if abs(change).max() < _SETTLED:
                break

    def _blocks(self) -> list[Array]:
        """Breadth-first levels. An edge joins only neighbouring ones, so the system is banded."""
        levels = [-1] * len(self.poses)
        for root in np.unique(self.pieces).tolist():
            levels[root], queue = max(levels) + 1, deque([root])
            while queue:
                pose = queue.popleft()
                for other, _ in self._neighbours[pose]:
                    if levels[other] < 0:
                        levels[other] = levels[pose] + 1
                        queue.append(other)
        cuts = [0]
        for end in np.cumsum(np.bincount(levels))[:-1]:
            if end - cuts[-1] >= _BLOCK:
                cuts.append(end)
        return np.split(np.argsort(levels, kind="stable"), cuts[1:])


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


def _solve(blocks: list[Array], ends: Array, hessians: Array, right: Array, pieces: Array) -> Array:
    """Block-tridiagonal elimination."""
    order, starts = np.concatenate(blocks), np.cumsum([0, *(3 * len(block) for block in blocks)])
    rows = (3 * np.argsort(order)[ends][..., None] + np.arange(3)).reshape(-1, 6)
    by_row = np.argsort(lowest := rows.min(1))
    groups = np.split(by_row, np.searchsorted(lowest[by_row], starts[1:-1]))
    holds = np.repeat(np.where(pieces[order] == order, _ANCHOR, _DAMPING), 3)
    vector, carried, solved = right[order].ravel(), np.zeros((0, 0)), []
    for index, edges in enumerate(groups):
        start, end, beyond = starts[index], starts[index + 1], starts[min(index + 2, len(blocks))]
        size, both, local = end - start, beyond - start, rows[edges] - start
        cells = (local[:, :, None] * both + local[:, None, :]).ravel()
        front = np.bincount(cells, hessians[edges].ravel(), both**2).reshape(both, both) * 1.0
        front[: len(carried), : len(carried)] += carried
        own, link = front[:size, :size] + np.diag(holds[start:end]), front[:size, size:]
        solution = np.linalg.solve(own, np.column_stack([link, vector[start:end]]))
        carried = front[size:, size:] - link.T @ solution[:, :-1]
        vector[end:beyond] -= link.T @ solution[:, -1]
        solved.append(solution)
    change, later = np.zeros_like(right), np.zeros(0)
    for block, solution in zip(blocks[::-1], solved[::-1], strict=True):
        later = solution[:, -1] - solution[:, :-1] @ later
        change[block] = later.reshape(-1, 3)
    return change
