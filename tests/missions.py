"""Writes scenarios for tests and experiments."""

import json
import random
from collections import deque

import numpy as np

from host_tools.config.scenario import load_scenario
from host_tools.maps.ros_map import FREE, load_map
from host_tools.sim.mission import Mission


def to_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {to_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(value)


def write_scenario(folder, **options):
    options = {"robot": "rover", "world": {"size": [12, 12]}} | options
    path = folder / "scenario.toml"
    path.write_text("".join(f"{key} = {to_toml(value)}\n" for key, value in options.items()))
    return path


def go_to(name, x, y, **options):
    return {"name": name, "do": "go_to", "at": [x, y], **options}


class Flight:
    """A finished mission, with every event and every true state kept."""

    def __init__(self, path, seed=None, core=None):
        self.mission = mission = Mission(load_scenario(path), seed, core)
        self.events, self.track = [], []
        mission.watchers.append(self._watch)
        self.summary = mission.run()
        self.goals = {goal["name"]: goal for goal in self.summary["goals"]}

    def _watch(self, snapshot, events):
        p = self.mission.physics
        self.events += events
        self.track.append((p.time, p.x, p.y, p.theta, p.speed))

    def find(self, topic, **fields):
        return [e for e in self.events if e["topic"] == topic and fields.items() <= e.items()]


def reachable_places(map_path, count, seed, clearance=0.35):
    """Random places joined by passages with this clearance, in the map's largest such region."""
    grid = load_map(map_path)
    reach = round(clearance / grid.resolution)
    free = np.pad(grid.cells == FREE, reach)
    roomy = np.ones(grid.cells.shape, bool)
    for dy, dx in np.argwhere(np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) <= reach):
        roomy &= free[dy : dy + len(roomy), dx : dx + roomy.shape[1]]
    unseen, largest = set(map(tuple, np.argwhere(roomy).tolist())), []
    while len(unseen) > len(largest):
        region, queue = [], deque([min(unseen)])
        unseen.remove(queue[0])
        while queue:
            row, column = cell = queue.popleft()
            region.append(cell)
            for near in (
                (row + 1, column),
                (row - 1, column),
                (row, column + 1),
                (row, column - 1),
            ):
                if near in unseen:
                    unseen.remove(near)
                    queue.append(near)
        largest = max(largest, region, key=len)
    cells = random.Random(seed).sample(largest, count)
    return [[round(v, 2) for v in grid.to_world(column + 0.5, row + 0.5)] for row, column in cells]
