"""Random missions in a building, and the shortest ways through it by another program's Dijkstra."""

import random
from functools import cache

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from host_tools.maps.ros_map import FREE, load_map
from tests.missions import go_to, write_scenario

CLEARANCE = 0.3


class Building:
    def __init__(self, path, clearance=CLEARANCE):
        self.path, self.grid = path, load_map(path)
        free = np.pad(self.grid.cells == FREE, 1)
        room = (ndimage.distance_transform_edt(free)[1:-1, 1:-1] - 0.5) * self.grid.resolution
        labels, _ = ndimage.label(room >= clearance)
        self.roomy = labels == np.bincount(labels[labels > 0]).argmax()

    def places(self, count, seed):
        cells = np.argwhere(self.roomy)
        chosen = cells[random.Random(seed).sample(range(len(cells)), count)]
        return [
            [float(round(v, 3)) for v in self.grid.to_world(c + 0.5, r + 0.5)] for r, c in chosen
        ]

    def shortest(self, places):
        """The length of the way through the places, in order."""
        number, edges = np.arange(self.roomy.size).reshape(self.roomy.shape), []
        for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1)):
            both = self.roomy & np.roll(np.pad(self.roomy, 1), (-dy, -dx), (0, 1))[1:-1, 1:-1]
            edges.append(
                (
                    number[both],
                    number[both] + dy * number.shape[1] + dx,
                    np.full(both.sum(), np.hypot(dx, dy)),
                )
            )
        starts, ends, lengths = map(np.concatenate, zip(*edges, strict=True))
        graph = sparse.csr_array((lengths, (starts, ends)), (number.size,) * 2)
        x, y, _ = self.grid.origin
        cells = [
            number[int((b - y) / self.grid.resolution), int((a - x) / self.grid.resolution)]
            for a, b in places
        ]
        found = dijkstra(graph, directed=False, indices=cells[:-1])
        return sum(found[i, cell] for i, cell in enumerate(cells[1:])) * self.grid.resolution

    def mission(
        self, folder, seed, sensor="gps", time=0.0, count=3, carried=False, truth=None, **world
    ):
        start, *goals = self.places(count + 1, seed)
        chance = random.Random(f"carry {seed}")
        pose = [*self.places(1, f"carry {seed}")[0], chance.uniform(-3, 3)]
        return write_scenario(
            folder,
            seed=seed,
            duration=1200,
            world={
                "map": str(self.path.resolve()),
                "start": [*start, random.Random(seed).uniform(-3, 3)],
                **world,
            },
            truth=truth or {},
            operator=[{"time": chance.uniform(2, 10), "order": "carry", "pose": pose}] * carried,
            goals=[go_to(f"g{i}", *place) for i, place in enumerate(goals)],
            faults=[{"sensor": sensor, "mode": "off", "time": time}],
        )

    def detour(self, seed, summary):
        """The distance driven over the shortest, for the order in which the goals were done."""
        start, *goals = self.places(len(summary["goals"]) + 1, seed)
        done = sorted(
            (g["time"], at)
            for g, at in zip(summary["goals"], goals, strict=True)
            if g["state"] == "done"
        )
        return (
            summary["distance"] / self.shortest([start, *(at for _, at in done)])
            if done
            else float("inf")
        )


building = cache(Building)
