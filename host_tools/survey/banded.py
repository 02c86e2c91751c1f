"""Solves a pose graph's linear system, in an order that makes it banded."""

from collections import deque

import numpy as np

from host_tools.survey.poses import Array

_BLOCK = 16  # The fewest poses that are solved together. Fewer would only add calls.

Links = list[list[int]]  # Each pose's neighbours.


def links_of(ends: Array, count: int) -> Links:
    links: Links = [[] for _ in range(count)]
    for first, second in ends.tolist():
        links[first].append(second)
        links[second].append(first)
    return links


def blocks_of(links: Links) -> list[Array]:
    """Breadth-first levels. An edge joins only neighbouring ones, so the system is banded."""
    levels, last = [-1] * len(links), -1
    for root in range(len(links)):
        if levels[root] >= 0:
            continue
        levels[root], queue = last + 1, deque([root])
        while queue:
            last = levels[pose := queue.popleft()]
            for other in links[pose]:
                if levels[other] < 0:
                    levels[other] = last + 1
                    queue.append(other)
    cuts = [0]
    for end in np.cumsum(np.bincount(levels))[:-1]:
        if end - cuts[-1] >= _BLOCK:
            cuts.append(end)
    return np.split(np.argsort(levels, kind="stable"), cuts[1:])


def solve(blocks: list[Array], ends: Array, hessians: Array, right: Array, holds: Array) -> Array:
    """Block-tridiagonal elimination. `holds` is how firmly each pose keeps its place."""
    order, starts = np.concatenate(blocks), np.cumsum([0, *(3 * len(block) for block in blocks)])
    rows = (3 * np.argsort(order)[ends][..., None] + np.arange(3)).reshape(-1, 6)
    by_row = np.argsort(lowest := rows.min(1))
    groups = np.split(by_row, np.searchsorted(lowest[by_row], starts[1:-1]))
    holds = np.repeat(holds[order], 3)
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
