"""Gaps with little to spare, anywhere on the grid and at any angle, on given and blank maps.

python -m tests.bench.doors [--runs N] [--spare METRES] [--depth METRES] [--radius METRES]
    [--rough]
"""

import argparse
import math
import random
import tempfile
from pathlib import Path

import numpy as np

from tests.missions import Flight, go_to, write_scenario

PIXEL = 0.01
ROUGH = {"spin": True, "dropout": 0.1, "wheel": 1.04, "deadband": 0.03}
ROBOT = """
format = 1
name = "tight"
rate = 25
body = {{ radius = {}, max_speed = 0.5, max_turn = 1.5, max_accel = 0.5, max_turn_accel = 4.0 }}
mutexes.motor = {{ kind = "drive" }}
sensors.encoders = {{ kind = "encoders", rate = 25, track = 0.25, resolution = 0.0004 }}
sensors.lidar = {{ kind = "ranger", rate = 10, range = 8.0, beams = 180, capacity = 2 }}
percepts.pose = {{ choices = [["lidar", "encoders"], "encoders"] }}
percepts.obstacles = {{ choices = ["lidar"] }}
map = {}
"""


def save_floor(path, floor, pixel, yaw=0.0):
    """As a ROS map, from its bottom row up."""
    header = b"P5 %d %d 255\n" % floor.shape[::-1]
    path.with_suffix(".pgm").write_bytes(header + floor[::-1].tobytes())
    path.with_suffix(".yaml").write_text(
        f"image: {path.name}.pgm\nresolution: {pixel}\norigin: [0, 0, {yaw}]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )


def cross(folder, seed, spare=0.04, depth=0.1, radius=0.17, blank=False, other=None, truth=None):
    """Two rooms with a gap between them, and perhaps a door of 1 m that is `other` metres aside."""
    dice = random.Random(seed)
    yaw = dice.uniform(-3, 3) if seed % 4 else seed // 4 % 2 * math.pi / 4
    wall, low, thick = dice.randrange(150, 160), dice.randrange(100, 110), round(depth / PIXEL)
    floor = np.zeros((360 + round((other or 0) / PIXEL), 310 + thick), np.uint8)
    floor[10:-10, 10:wall] = floor[10:-10, wall + thick : -10] = 254
    floor[low : low + round(2 * (radius + spare) / PIXEL), wall : wall + thick] = 254
    if other:
        floor[low + round(other / PIXEL) :][:100, wall : wall + thick] = 254
    save_floor(folder / "floor", floor, PIXEL, yaw)
    (folder / "robot.toml").write_text(ROBOT.format(radius, "{ blank = 14 }" if blank else "{}"))

    def place(x):
        y = dice.uniform(0.7, 1.8)
        return [x * math.cos(yaw) - y * math.sin(yaw), x * math.sin(yaw) + y * math.cos(yaw)]

    world = {"map": "floor.yaml", "start": [*place(0.7), dice.uniform(-3, 3)]}
    world["withhold"] = ["map"] * blank
    goals = [go_to("go", *place(2.4 + depth))]
    options = {"robot": "robot.toml", "seed": seed, "truth": truth or {}}
    return Flight(write_scenario(folder, world=world, goals=goals, **options))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    for name, default in (("spare", 0.04), ("depth", 0.1), ("radius", 0.17)):
        parser.add_argument(f"--{name}", type=float, default=default)
    parser.add_argument("--rough", action="store_const", const=ROUGH, dest="truth")
    options = vars(parser.parse_args())
    runs = options.pop("runs")
    for blank in (False, True):
        times, passed, collisions = [], 0, 0
        for seed in range(runs):
            with tempfile.TemporaryDirectory() as folder:
                flight = cross(Path(folder), seed, blank=blank, **options)
            goal = flight.goals["go"]
            if goal["state"] != "done":
                print(f"  seed {seed}: {goal['reason']}")
            times.append(flight.track[-1][0])
            passed += goal["state"] == "done"
            collisions += flight.summary["collisions"]
        print(
            f"{'blank' if blank else 'given'} map: {passed} of {runs}, {collisions} collisions,"
            f" {np.median(times):.0f} s at the median and {max(times):.0f} s at worst"
        )


if __name__ == "__main__":
    main()
