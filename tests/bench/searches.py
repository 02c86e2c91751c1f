"""The allocator and the planner beside SciPy. Each function returns our seconds, and the peer's."""

import math
import random
import statistics
import time
from functools import cache, partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from onboard.navigation import GridPlanner
from onboard.navigation.planner import START, Search
from onboard.sensing import Allocator, ranked

_SIDE, _CORRIDOR = 512, 32
_ENOUGH = 10**8  # Steps for any search to end in.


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


def exact(percepts, sensors, choices, capacity=1):
    """One sensor fails, and both find the highest happiness. SciPy is handed its matrix ready."""
    dice, ours, peer = random.Random(1), [], []
    names = [f"s{s}" for s in range(sensors)]
    for _ in range(20):
        rows = [ranked([(s,) for s in dice.sample(names, choices)]) for _ in range(percepts)]
        wanted = {f"p{p}": row for p, row in enumerate(rows)}
        allocator = Allocator(dict.fromkeys(names, capacity), wanted, "exact", budget=1)
        costs = np.full((percepts, sensors), 1000.0)
        for p, (name, row) in enumerate(wanted.items()):
            allocator.demand(name)
            for (sensor,), utility in row:
                costs[p, names.index(sensor)] = -utility
        for s in dice.sample(range(sensors), min(sensors, 16)):
            ready = np.repeat(np.delete(costs, s, axis=1), capacity, axis=1)
            timed(ours, allocator.fail, names[s])
            most = (ready[timed(peer, linear_sum_assignment, ready)] < 0).sum()
            served = ready[[allocator.assigned(name) is not None for name in wanted]]
            best = -served[linear_sum_assignment(served)].sum()
            assert len(served) == most and math.isclose(allocator.happiness(), best)
            allocator.restore(names[s])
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


def _plan_afresh(search, start, goal):
    search.memory[START] = start
    search.kernel.aim(goal, 1)
    search.kernel.search(start, _ENOUGH)


def _repair_plan(search, start, box):
    search.kernel.touch(*box)
    search.kernel.search(start, _ENOUGH)


def _path(search, start, goal):
    _plan_afresh(search, start, goal)
    path = [start]
    while path[-1] != goal:
        count = search.kernel.trace(path[-1])
        path += search.path[1:count]
    return path


def _react(search, cost, path, here, there, lands):
    """The robot has driven to `here` when a block of five by five lands on `there`, or leaves it.

    Returns the least CPU time of five, for a repair and for a fresh plan in the same tables.
    """
    x, y = _point(there)
    box = max(0, x - 2), max(0, y - 2), min(_SIDE, x + 3), min(_SIDE, y + 3)
    block = cost[box[1] : box[3], box[0] : box[2]]
    clear, times, lengths = block.copy(), ([], []), set()
    ways = partial(_repair_plan, search, here, box), partial(_plan_afresh, search, here, path[-1])
    for way, taken in [*zip(ways, times, strict=True)] * 5:
        block[:] = clear * lands
        _plan_afresh(search, path[0], path[-1])
        search.kernel.search(here, _ENOUGH)
        block[:] = clear * (not lands)
        began = time.thread_time()
        way()
        taken.append(time.thread_time() - began)
        lengths.add(search.rhs[here])
    block[:] = clear
    assert len(lengths) == 1
    return min(times[0]), min(times[1])


@cache
def _replans(is_near):
    """In the maze, and among scattered obstacles."""
    dice, results = random.Random(1), []
    for blocked in (maze(0), np.random.default_rng(1).random((_SIDE, _SIDE)) < 0.2):
        blocked[1:4, 1:4] = 0  # Where the search for the far ends begins.
        cost = (blocked == 0).astype(np.uint8)
        search = Search(_SIDE, _SIDE, cost, cost, "c")
        path = _path(search, *_far_ends(graph_of(blocked))[:2])
        for case in range(8 if is_near else 24):
            i = dice.randrange(len(path) - 10)
            j = i + 10 if is_near else dice.randrange(i + 4, len(path))
            if not is_near and case % 8 == 0:
                j = len(path) - 5  # Beside the goal, everything depends on it.
            results.append(_react(search, cost, path, path[i], path[j], is_near or case % 4 < 3))
    return results


def replan_near():
    """The median case, where the block lands ten cells ahead."""
    return statistics.median_high((a / b, a, b) for a, b in _replans(True))[1:]


def replan_median():
    """Where it lands anywhere between the robot and the goal, or one time in four is removed."""
    return statistics.median_high((a / b, a, b) for a, b in _replans(False))[1:]


def replan_worst():
    return max(_replans(True) + _replans(False), key=lambda pair: pair[0] / pair[1])
