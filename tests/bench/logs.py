"""The onboard localizer on real logs: python -m tests.bench.logs DATA

The whole controller runs, at 50 Hz of the log's time, on the odometry as encoder counts.
"""

import base64
import gzip
import math
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

from host_tools.config.robot import load_robot
from onboard.catalog import assemble
from onboard.geometry import wrap
from onboard.navigation.cells import FREE, UNKNOWN, WALL, pack_runs, runs_of
from onboard.navigation.frames import step_between
from onboard.snapshot import Snapshot
from tests.missions import to_toml

TRACK, COUNT, PERIOD = 0.4, 0.0002, 0.02


def robot_with(lidar, **options):
    options = {
        "format": 1,
        "name": "logged",
        "rate": 50,
        "body": {"radius": 0.2, "max_speed": 3, "max_turn": 6},
        "sensors": {
            "encoders": {"kind": "encoders", "rate": 50, "track": TRACK, "resolution": COUNT},
            "lidar": {"kind": "ranger", "capacity": 2, "timeout": 10, **lidar},
        },
        "percepts": {
            "pose": {"choices": [["lidar", "encoders"]]},
            "obstacles": {"choices": ["lidar"], "max_travel": 100},
        },
    } | options
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "robot.toml")
        path.write_text("".join(f"{key} = {to_toml(value)}\n" for key, value in options.items()))
        return load_robot(path).config


def fan(beams, rate, reach=30.0):
    """Of a CARMEN log: the first beam points right."""
    step = math.pi / (beams - beams % 2)
    facing = (beams - 1) / 2 * step - math.pi / 2
    return {"beams": beams, "fov": beams * step, "facing": facing, "range": reach, "rate": rate}


def play(config, times, odometry, scans):
    """Yields the controller after each scan has had its time, and the pose for that scan."""
    controller, wheels, reach = assemble(config), np.zeros(2), config["sensors"]["lidar"]["range"]

    def tick(scan=None):
        snapshot = Snapshot()
        snapshot.elapsed_us = round(PERIOD * 1e6)
        snapshot.readings = {"encoders": tuple((wheels // COUNT % 65536).tolist())}
        if scan is not None:
            snapshot.readings["lidar"] = tuple(
                np.where(scan > 0, scan, reach).clip(0, reach).tolist()
            )
        controller.tick(snapshot)
        controller.think()
        controller.events.drain()

    for i in range(400):  # The map is made ready.
        tick(scans[0] if i % 5 == 0 and i > 380 else None)
    for i, scan in enumerate(scans):
        before = max(0, i - 1)
        x, y, turn = step_between(odometry[before], odometry[i])
        travel = math.copysign(math.hypot(x, y), x)
        aside = wrap(2 * (math.atan2(y, x) - turn / 2)) / 2 if abs(travel) > 0.01 else 0.0
        ticks = max(2, min(100, round((times[i] - times[before]) / PERIOD)))
        ticks = max(ticks, math.ceil((abs(travel) + abs(turn) + abs(aside)) / 0.06))
        for k in range(ticks):
            swerve = aside * ((k == 0) - (k == ticks - 1)) + turn / ticks
            wheels += travel / ticks + np.array([-1, 1]) * swerve * TRACK / 2
            tick(scan if k == ticks - 1 else None)
        for _ in range(2):  # As it stands, so that the pose is that of this scan.
            tick()
        yield controller


def drawing(data, name, count=None, backward=False, reach=30.0):
    """On a blank map. The mean error of relations within 60 s, and the share of honest revisits."""
    with gzip.open(data / f"slam/{name}.clf.gz", "rt") as file:
        rows = [line.split() for line in file if line.startswith("FLASER")][:count]
    scans = [np.array(row[2:-9], float) for row in rows]
    times = np.array([float(row[-3]) for row in rows])
    odometry = [tuple(map(float, row[-6:-3])) for row in rows]
    lidar = fan(len(scans[0]), 1 / np.median(np.diff(times)) / 2, reach)
    way = -1 if backward else 1
    times, odometry, scans = times[::way], odometry[::way], scans[::way]
    config = robot_with(lidar, start=[0, 0, 0], map={"blank": 120, "max_memory": 400})
    poses, lost = [], 0
    for controller in play(config, times * way, odometry, scans):
        pose = controller.robot.pose
        poses.append((pose.x, pose.y, pose.theta, pose.uncertainty))
        lost += pose.lost is not None
    near, far = [], []
    for first, second, x, y in np.loadtxt(data / f"slam/{name}.relations.gz")[:, :4]:
        i, j = (np.abs(times - t).argmin() for t in (first, second))
        if max(abs(times[i] - first), abs(times[j] - second)) < 0.01:
            error = math.dist(step_between(poses[i], poses[j])[:2], (x, y))
            (near if abs(first - second) <= 60 else far).append((error, poses[max(i, j)][3]))
    near, far = np.array(near), np.array(far or [(0, 1)])
    return {
        "within 60 s": near[:, 0].mean(),
        "revisits": far[:, 0].mean(),
        "stated": far[:, 1].mean(),
        "honest": np.mean(far[:, 0] <= 3 * far[:, 1]),
        "scans lost": lost,
    }


@cache
def intel(data):
    """A map from the even scans at their corrected poses, and the odd ones with raw odometry."""
    lines = [
        line.split() for line in (data / "carmen/intel-corrected.log").read_text().splitlines()
    ]
    scans = np.array([words[2:182] for words in lines if words[0] == "FLASER"], float)
    table = np.loadtxt(data / "carmen/intel-raw-odometry.csv", delimiter=",", skiprows=1)
    raw, true = table[:, 2:5], table[:, 5:8]
    origin, side = true[:, :2].min(axis=0) - 8, 900
    hits, passes = np.zeros((2, side, side))
    for ranges, pose in zip(scans[::2], true[::2], strict=True):
        angles = (np.radians(np.arange(180) - 90) + pose[2])[ranges < 30]
        rays, ranges = np.stack([np.cos(angles), np.sin(angles)], 1), ranges[ranges < 30]
        along = np.arange(0, 30, 0.05)
        beam, step = np.nonzero(along < ranges[:, None] - 0.08)
        for counts, ends in (
            (hits, rays * ranges[:, None]),
            (passes, rays[beam] * along[step, None]),
        ):
            x, y = ((pose[:2] + ends - origin) / 0.05).astype(int).clip(0, side - 1).T
            np.add.at(counts, (y, x), 1)
    cells = np.select([hits > 0.25 * (hits + passes), passes > 0], [WALL, FREE], UNKNOWN)
    config = robot_with(fan(180, 0.2), map={})
    config["map"] |= {"width": side, "height": side, "origin": origin.tolist()}
    config["map"]["cells"] = base64.b64encode(pack_runs(runs_of(cells.ravel().tolist()))).decode()
    return config, scans[1::2], raw[1::2].tolist(), true[1::2].tolist()


def _drive(config, scans, raw):
    """At 0.4 m/s, as the log has no times of use."""
    steps = [math.dist(a[:2], b[:2]) for a, b in zip(raw, raw[:1] + raw, strict=False)]
    return play(config, np.cumsum([max(1.0, step / 0.4) for step in steps]), raw, scans)


def tracking(data):
    config, scans, raw, true = intel(data)
    errors = [
        controller.robot.pose.distance_to(pose)
        for controller, pose in zip(
            _drive(config | {"start": true[0]}, scans, raw), true, strict=True
        )
    ]
    return np.median(errors), max(errors)


VARIANTS = {"as it is": {}, "backward": {"backward": True}, "echoes to 8 m": {"reach": 8.0}}


def main(data):
    with ProcessPoolExecutor() as pool:
        runs = {
            f"{name}, {variant}": pool.submit(drawing, data, name, **options)
            for variant, options in VARIANTS.items()
            for name in ("csail", "intel5")
        }
        for name, run in runs.items():
            print(name, {key: round(float(value), 3) for key, value in run.result().items()})
    print("on the Intel map: median error {:.3f} m, worst {:.3f}".format(*tracking(data)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
