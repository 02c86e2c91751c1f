"""Dockings from random starts in random rooms, on bodies unlike their files, with no gps.

python -m tests.bench.docking [--runs N] [--first SEED] [--drivers] [--seek]
"""

import argparse
import math
import random
import statistics
import tempfile
from pathlib import Path

import numpy as np

from host_tools.config.scenario import load_scenario
from host_tools.emulators.mission import DrivenMission
from host_tools.files import find
from host_tools.maps.png import encode_png
from host_tools.sim.mission import Mission
from tests.bench.bodies import draw_truth
from tests.missions import write_scenario

RADIUS = 0.175


def robot_file(folder, says_charging):
    """The shipped Create 2, with a map."""
    text = find("robot", "create2").read_text()
    text = text if says_charging else text.replace("values = 2", "")
    (folder / "robot.toml").write_text(text)
    return "robot.toml"


def draw_room(rng, folder):
    """Every other dock is on a wall that cuts off a corner, at any angle."""
    width, height, gap = rng.uniform(3.5, 6), rng.uniform(3.5, 5), rng.uniform(0.02, 0.15)
    gap = rng.choice([0.02, gap, gap, gap])
    theta, out, along = rng.randrange(4) * math.pi / 2, 9.0, rng.uniform(-1, 1)
    if rng.random() < 0.5:
        theta, out, along = rng.uniform(-math.pi, math.pi), 1.2, rng.uniform(-0.3, 0.3)
    c, s = math.cos(theta), math.sin(theta)
    walls = write_room(folder, width, height, lambda x, y: x * c + y * s < out)
    dock = [-along * s, along * c, theta]
    while (spare := walls.nearest(*dock[:2])[0] - RADIUS - gap) > 1e-4:
        dock = [dock[0] + spare * c, dock[1] + spare * s, theta]
    while True:
        x, y = (rng.uniform(-side / 2, side / 2) for side in (width, height))
        if not walls.is_solid(x, y) and walls.nearest(x, y)[0] > 0.3:
            return {"map": "room.yaml", "start": [x, y, rng.uniform(-3.14, 3.14)], "charger": dock}


def write_room(folder, width, height, is_free=lambda x, y: True):
    """A map around zero, in cells of 5 cm. Returns its walls."""
    x, y = np.meshgrid(np.arange(-3.475, 3.5, 0.05), np.arange(3.475, -3.5, -0.05))
    free = (abs(x) < width / 2) & (abs(y) < height / 2) & is_free(x, y)
    (folder / "room.png").write_bytes(encode_png((254 * free).astype(np.uint8)))
    (folder / "room.yaml").write_text(
        "image: room.png\nresolution: 0.05\norigin: [-3.5, -3.5, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return load_scenario(write_scenario(folder, world={"map": "room.yaml"})).world.walls


def mission_for(seed, folder, drivers=False, seek=False):
    rng = random.Random(seed)
    world = draw_room(rng, folder) | {"battery": 0.5, "charge_time": 10}
    *at, heading = world["charger"]
    path = write_scenario(
        folder,
        robot=robot_file(folder, drivers),
        world=world,
        truth=draw_truth(rng, seed) | {"spin": True},
        goals=[{"do": "recharge", "at": at, "heading": heading, "seek": seek}],
        duration=400,
    )
    return (DrivenMission if drivers else Mission)(load_scenario(path), seed)


def fly(mission):
    """The summary, and the least metres between the robot and a wall."""
    truth, gaps = mission.physics, [math.inf]

    def measure(*_):
        if truth.speed and math.dist(truth.world.charger[:2], (truth.x, truth.y)) < 0.1:
            gaps.append(truth.world.walls.nearest(truth.x, truth.y)[0] - truth.radius)

    mission.watchers.append(measure)
    return mission.run() | {"gap": min(gaps)}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--drivers", action="store_true")
    parser.add_argument("--seek", action="store_true")
    given, runs = parser.parse_args(), []
    for seed in range(given.first, given.first + given.runs):
        with tempfile.TemporaryDirectory() as folder:
            run = fly(mission_for(seed, Path(folder), given.drivers or given.seek, given.seek))
        runs.append(run)
        if not run["passed"]:
            print(f"seed {seed}: {'; '.join(run['complaints'])}", flush=True)
    times = [run["time"] for run in runs]
    print(
        f"{sum(run['goals'][0]['state'] == 'done' for run in runs)} of {len(runs)} charged,"
        f" {sum(run['collisions'] for run in runs)} collisions,"
        f" nearest to a wall {100 * min(run['gap'] for run in runs):.1f} cm,"
        f" median {statistics.median(times):.0f} s, longest {max(times):.0f} s"
    )


if __name__ == "__main__":
    main()
