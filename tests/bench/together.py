"""Two robots explore a place from side by side, with and without claims and a shared map.

python -m tests.bench.together MAP.yaml... [--seeds N] [--first SEED] [--loss SHARE] [--no-gps]
    [--ways WAY...] [--rate BYTES]
"""

import argparse
import math
import random
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED
from host_tools.maps import ros_map
from host_tools.sim.team import TeamMission
from onboard.navigation.cells import FREE
from tests.buildings import building
from tests.missions import write_scenario

WAYS = ("alone", "apart", "shared", "coordinated")  # "apart" has a radio that loses everything.
APART = 0.7  # Metres between the starts.
FITS = 0.21  # Metres from a wall, at which the rover's middle can be.


def side_by_side(path, seed):
    (x, y), theta = building(path, 0.7).places(1, seed)[0], random.Random(seed).uniform(-3, 3)
    dx, dy = -math.sin(theta) * APART / 2, math.cos(theta) * APART / 2
    return [[x + dx, y + dy, theta], [x - dx, y - dy, theta]]


def drawn_at(member, xs, ys):
    """What a robot's map says of those places."""
    navigation = member.controller.capability("navigation")
    grid = navigation.grid
    cells = np.frombuffer(navigation.lasting_cells(), np.uint8).reshape(grid.height, grid.width)
    columns, rows = (np.asarray(v).astype(int) for v in grid.place((xs, ys)))
    return cells[rows.clip(0, grid.height - 1), columns.clip(0, grid.width - 1)]


def coverage(path, members):
    """The share of the floor within reach that is on the map of the robot that knows least."""
    place = building(path, FITS)
    near = ndimage.distance_transform_edt(~place.roomy) * place.grid.resolution <= FITS
    floor = np.argwhere((place.grid.cells == ros_map.FREE) & near).T[::-1] + 0.5
    return min(np.mean(drawn_at(m, *place.grid.to_world(*floor)) == FREE) for m in members)


def explore(folder, path, seed, way, options):
    starts = side_by_side(path, seed)[: 1 if way == "alone" else 2]
    goal = {"do": "explore", "coordinate": way == "coordinated"}
    goal |= {"map_rate": options.rate} if options.rate else {}
    rover = (SHIPPED / "robots/rover.toml").read_text()
    grid = building(path, FITS).grid
    side = 2 * math.ceil(max(grid.cells.shape) * grid.resolution)  # Wherever it starts.
    (folder / "r.toml").write_text(rover.replace("resolution = 0.05", f"blank = {side}"))
    scenario = write_scenario(
        folder,
        robot="r.toml",
        seed=seed,
        duration=options.duration,
        world={"map": str(path.resolve()), "start": starts[0]},
        team={"starts": starts, "loss": 1.0 if way == "apart" else options.loss},
        goals=[goal],
        faults=[{"sensor": "gps", "mode": "off"}] * options.no_gps,
    )
    mission = TeamMission(load_scenario(scenario))
    summary = mission.run()
    return summary, coverage(path, mission.members)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+", type=Path)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--loss", type=float, default=0.0)
    parser.add_argument("--rate", type=float)
    parser.add_argument("--duration", type=float, default=1200)
    parser.add_argument("--no-gps", action="store_true")
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS)
    options = parser.parse_args()
    for path in options.maps:
        means = {}
        for way in options.ways:
            with tempfile.TemporaryDirectory() as folder:
                seeds = range(options.first, options.first + options.seeds)
                runs = [explore(Path(folder), path, seed, way, options) for seed in seeds]
            times, covered = [run["time"] for run, _ in runs], [share for _, share in runs]
            means[way] = np.mean(times)
            print(
                f"{path.parent.name} {way}: {means[way]:.0f} s",
                f"({' '.join(f'{time:.0f}' for time in times)}),",
                f"coverage {np.mean(covered):.1%} (least {min(covered):.1%}),",
                f"touches {sum(run['touches'] for run, _ in runs)}",
                *(text for run, _ in runs for text in run["complaints"]),
                flush=True,
            )
        if {"shared", "coordinated"} <= means.keys():
            print(f"  coordination saves {1 - means['coordinated'] / means['shared']:.0%}")


if __name__ == "__main__":
    main()
