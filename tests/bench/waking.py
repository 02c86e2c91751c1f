"""Waking with no pose, on real logs: python -m tests.bench.waking DATA [PART...] [--runs N]

intel: a map from the even scans, and the odd ones played. halves: a map from the first half of the
run, and every scan of the second. unmapped: the map lacks all within 6 m of where the robot is.
turtlebot: another robot's drive. cost: the rover's CPU time while it searches willow_garage.
"""

import argparse
import base64
import gzip
import math
import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

from host_tools.config.scenario import load_scenario
from host_tools.sim.mission import Mission
from onboard.geometry import wrap
from onboard.navigation.cells import FREE, UNKNOWN, WALL, pack_runs, runs_of
from tests.bench.logs import fan, play, robot_with
from tests.buildings import building

SIDE, CELL, GAP, WRONG = 900, 0.05, 6.0, 0.5


@cache
def intel_log(data):
    lines = map(str.split, (data / "carmen/intel-corrected.log").read_text().splitlines())
    scans = np.array([words[2:182] for words in lines if words[0] == "FLASER"], float)
    table = np.loadtxt(data / "carmen/intel-raw-odometry.csv", delimiter=",", skiprows=1)
    return scans, table[:, 2:5], table[:, 5:8]


@cache
def intel_cells(data, first, last, stride):
    scans, _, true = intel_log(data)
    origin, (hits, passes) = true[:, :2].min(axis=0) - 8, np.zeros((2, SIDE, SIDE))
    for ranges, pose in zip(scans[first:last:stride], true[first:last:stride], strict=True):
        angles = (np.radians(np.arange(180) - 90) + pose[2])[ranges < 30]
        rays, ranges = np.stack([np.cos(angles), np.sin(angles)], 1), ranges[ranges < 30]
        along = np.arange(0, 30, CELL)
        beam, step = np.nonzero(along < ranges[:, None] - 0.08)
        for counts, ends in (
            (hits, rays * ranges[:, None]),
            (passes, rays[beam] * along[step, None]),
        ):
            x, y = ((pose[:2] + ends - origin) / CELL).astype(int).clip(0, SIDE - 1).T
            np.add.at(counts, (y, x), 1)
    return np.select([hits > 0.25 * (hits + passes), passes > 0], [WALL, FREE], UNKNOWN), origin


def wake(data, part, seed):
    """The metres driven until it knew, or None; and how far off it was then, and for 2 m more."""
    scans, raw, true = intel_log(data)
    half, chance = len(scans) // 2, random.Random(seed)
    if part == "halves":
        cells, origin = intel_cells(data, 0, half, 1)
        played = slice(chance.randrange(half, len(scans) - 40), None)
    else:
        cells, origin = intel_cells(data, 0, None, 2)
        played = slice(1 + 2 * chance.randrange(half - 40), None, 2)
    scans, raw, true = scans[played], raw[played].tolist(), true[played]
    driven = np.cumsum(np.hypot(*np.diff(true[:, :2], axis=0, prepend=true[:1, :2]).T))
    if part == "unmapped":
        rows, columns = np.indices(cells.shape) * CELL
        for x, y in true[driven <= 12, :2] - origin:
            cells = np.where(np.hypot(columns - x, rows - y) < GAP, UNKNOWN, cells)
    config = robot_with(fan(180, 0.2), map={})
    config["map"] |= {"width": SIDE, "height": SIDE, "origin": origin.tolist()}
    config["map"]["cells"] = base64.b64encode(pack_runs(runs_of(cells.ravel().tolist()))).decode()
    times = np.cumsum(np.maximum(1.0, np.diff(driven, prepend=0) / 0.4))  # It has none of use.
    found, errors = None, []
    for i, controller in enumerate(play(config, times, raw, scans)):
        if controller.perception.has("pose"):
            found = driven[i] if found is None else found
            errors.append(controller.robot.pose.distance_to(true[i]))
        if driven[i] > (10 if found is None else found + 2):
            break
    return found, errors


def turtlebot(data):
    with gzip.open(data / "turtlebot4/drive.txt.gz", "rt") as file:
        rows = [line.split() for line in file]
    wheels = np.array([row[1:] for row in rows if row[0] == "ODOM"], float)
    wheels[:, 3] = np.unwrap(wheels[:, 3])
    scans = np.array([row[1:] for row in rows if row[0] == "SCAN"], float)
    times, (first, step), beams = scans[:, 0], scans[0, 1:3], scans.shape[1] - 3
    odometry = np.array([np.interp(times, wheels[:, 0], wheels[:, i]) for i in (1, 2, 3)]).T
    facing = wrap(first + (beams - 1) / 2 * step + math.pi / 2)
    lidar = {"beams": beams, "fov": min(math.tau, beams * step), "facing": facing, "range": 12.0}
    file = str((data / "turtlebot4/mac_1st_floor_final.yaml").resolve())
    config = robot_with(lidar | {"rate": 4}, map={"file": file})
    for i, controller in enumerate(play(config, times, odometry.tolist(), scans[:, 3:] / 1000)):
        pose = controller.robot.pose
        if i % 15 == 0:
            where = f"{pose.x:.2f} {pose.y:.2f} {pose.theta:.2f} within {pose.uncertainty:.3f} m"
            print(f"{times[i] - times[0]:4.0f} s: {pose.lost or where}")


def cost(data, seed):
    """Seconds of this thread's CPU time in each tick and each slice after one, until it knows."""
    place = building(next(data.glob("maps/willow_garage/*.yaml")))
    with tempfile.TemporaryDirectory() as folder:
        mission = Mission(load_scenario(place.mission(Path(folder), seed, withhold=["start"])))
    controller, spent = mission.controller, {"tick": [], "think": []}

    def timed(name, call, *arguments):
        began = time.thread_time()
        result = call(*arguments)
        spent[name].append(time.thread_time() - began)
        return result

    for name in spent:
        setattr(controller, name, partial(timed, name, getattr(controller, name)))
    while not (controller.perception.has("pose") or mission.is_over()):
        mission.step()
    ticks, slices = spent.values()
    share = (sum(ticks) + sum(slices)) / mission.physics.time
    return mission.physics.time, share, 1000 * max(slices), 1000 * max(ticks[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--runs", type=int, default=100)
    options = parser.parse_args()
    for part in options.parts or ("intel", "halves", "unmapped", "turtlebot", "cost"):
        if part == "turtlebot":
            turtlebot(options.data)
        elif part == "cost":
            for seed in range(min(5, options.runs)):
                line = "found in {:.1f} s, {:.1%} of a core, longest slice {:.1f} ms, tick {:.1f}"
                print(line.format(*cost(options.data, seed)))
        else:
            with ProcessPoolExecutor() as pool:
                runs = list(pool.map(partial(wake, options.data, part), range(options.runs)))
            ways = [math.inf if found is None else found for found, _ in runs]
            wrong = {i: round(e[0], 2) for i, (_, e) in enumerate(runs) if e and e[0] > WRONG}
            later = {i: round(max(e), 2) for i, (_, e) in enumerate(runs) if e and max(e) > WRONG}
            print(
                f"{part}: {sum(way <= 10 for way in ways)} of {len(runs)} within 10 m,"
                f" median {np.median(ways):.1f} m; wrong: {wrong}; off within 2 m more: {later}",
                flush=True,
            )


if __name__ == "__main__":
    main()
