"""The allocator and the planner beside SciPy. Each function returns our seconds, and the peer's."""

import math
import random
import statistics
import time

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from onboard.navigation import GridPlanner
from onboard.sensing import Allocator, ranked

_SIDE, _CORRIDOR = 512, 32


def timed(times, function, *arguments):
    began = time.perf_counter()
    result = function(*arguments)
    times.append(time.perf_counter() - began)
    return result


def repair():
    """Each percept has four ranked sensors. One that is in use fails; both serve all who can be."""
    dice, ours, peer = random.Random(1), [], []
    sensors = [f"s{s}" for s in range(40)]
    for _ in range(60):
        choices = {f"p{p}": ranked([(s,) for s in dice.sample(sensors, 4)]) for p in range(32)}
        allocator = Allocator(dict.fromkeys(sensors, 1), choices)
        costs = np.full((32, 40), 100.0)
        for p, (name, options) in enumerate(choices.items()):
            allocator.demand(name)
            for (sensor,), utility in options:
                costs[p, sensors.index(sensor)] = -utility
        for name in choices:
            [sensor] = allocator.assigned(name) or ["s0"]
            ready = costs.copy()
            ready[:, sensors.index(sensor)] = 100.0
            timed(ours, allocator.fail, sensor)
            served = (ready[timed(peer, linear_sum_assignment, ready)] < 0).sum()
            assert served == sum(allocator.assigned(each) is not None for each in choices)
            allocator.restore(sensor)
            allocator.improve()
    return statistics.median(ours), statistics.median(peer)


def maze(seed):
    """A perfect maze with corridors 31 cells wide, like Moving AI's maze512-32."""
    dice, rooms = random.Random(seed), _SIDE // _CORRIDOR
    blocked = np.zeros((_SIDE, _SIDE), np.uint8)
    blocked[::_CORRIDOR], blocked[:, ::_CORRIDOR] = 1, 1
    path, seen = [(0, 0)], {(0, 0)}
    while path:
        x, y = path[-1]
        around = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
        fresh = [
            room for room in around if room not in seen and 0 <= min(room) <= max(room) < rooms
        ]
        if not fresh:
            path.pop()
            continue
        u, v = dice.choice(fresh)
        rows, columns = (
            slice(min(a, b) * _CORRIDOR + 1, (max(a, b) + 1) * _CORRIDOR)
            for a, b in ((y, v), (x, u))
        )
        blocked[rows, columns] = 0
        path.append((u, v))
        seen.add((u, v))
    return blocked


def graph_of(blocked):
    free, number = np.pad(blocked == 0, 1), np.arange(_SIDE**2).reshape(_SIDE, _SIDE)
    sources, targets, lengths = [], [], []
    for dx, dy in ((dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy):
        corners = [free[1 + y :, 1 + x :][:_SIDE, :_SIDE] for x in (0, dx) for y in (0, dy)]
        sources.append(cells := number[np.all(corners, axis=0)])
        targets.append(cells + dy * _SIDE + dx)
        lengths.append(np.full(len(cells), math.hypot(dx, dy)))
    edges = tuple(np.concatenate(part).astype(np.int32) for part in (sources, targets))
    return coo_array((np.concatenate(lengths), edges), shape=(_SIDE**2,) * 2).tocsr()


def _far_ends(graph):
    """The two ends of the maze's longest way, and every cell's distance from the second."""
    ends = [_SIDE + 1]
    for _ in range(2):
        distances = dijkstra(graph, indices=ends[-1])
        ends.append(int(np.argmax(np.where(np.isfinite(distances), distances, 0))))
    return ends[2], ends[1], distances


def _point(cell):
    return cell % _SIDE, cell // _SIDE


def plan():
    """Along the longest way, where stopping early saves us nothing.

    Our time includes the set-up.
    """
    ours, peer = [], []
    for seed in range(4):
        graph, cells = graph_of(blocked := maze(seed)), blocked.tobytes()
        start, goal, _ = _far_ends(graph)
        for _ in range(4):
            found = timed(ours, _fresh_plan, cells, _point(start), _point(goal))
            known = timed(peer, lambda g=graph, s=start: dijkstra(g, indices=s, min_only=True))
            assert math.isclose(found, known[goal], rel_tol=1e-5)
    return statistics.median(ours), statistics.median(peer)


def _fresh_plan(cells, start, goal):
    return GridPlanner(_SIDE, _SIDE, cells).distance(start, goal)


def replan():
    """As the robot drives, a block of five by five cells lands on its path, ten cells ahead."""
    graph, repairs, fresh = graph_of(blocked := maze(0)), [], []
    start, goal, left = _far_ends(graph)
    path = [start]
    while path[-1] != goal:
        onward = graph[[path[-1]]]
        path.append(int(onward.indices[np.argmin(left[onward.indices] + onward.data)]))
    planner = GridPlanner(_SIDE, _SIDE, blocked.tobytes())

    def react(cells, here):
        for x, y in cells:
            planner.set_blocked(x, y, True)
        return planner.distance(here, _point(goal))

    for i in range(0, 30 * 40, 40):
        here, (x, y) = _point(path[i]), _point(path[i + 10])
        planner.distance(here, _point(goal))
        cells = [(u, v) for u in range(x - 2, x + 3) for v in range(y - 2, y + 3)]
        cells = [cell for cell in cells if 0 <= min(cell) <= max(cell) < _SIDE]
        for u, v in cells:
            blocked[v, u] = 1
        repaired = timed(repairs, react, cells, here)
        assert repaired == timed(fresh, _fresh_plan, blocked.tobytes(), here, _point(goal))
    return statistics.median(repairs), statistics.median(fresh)
