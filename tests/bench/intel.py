"""Localization on the Intel Research Lab log: a map from the even scans, then the odd ones.

python -m tests.bench.intel FOLDER
"""

import base64
import math
import statistics
import sys
from pathlib import Path

import numpy as np

from onboard.navigation.cells import FREE, WALL, pack_runs, runs_of
from onboard.navigation.grid import Grid
from onboard.navigation.matcher import Match

BEARINGS = np.radians(np.arange(180) - 90)


def points_of(ranges, pose=(0, 0, 0)):
    angles = BEARINGS + pose[2]
    return np.column_stack([pose[0] + ranges * np.cos(angles), pose[1] + ranges * np.sin(angles)])[
        ranges < 80
    ]


def errors(folder):
    lines = [line.split() for line in (folder / "intel-corrected.log").read_text().splitlines()]
    scans = [np.array(words[2:182], float) for words in lines if words[0] == "FLASER"]
    table = np.loadtxt(folder / "intel-raw-odometry.csv", delimiter=",", skiprows=1)
    raw, true = table[:, 2:5], table[:, 5:8]
    hits = np.vstack([points_of(scans[i], true[i]) for i in range(0, len(scans), 2)])
    origin = hits.min(axis=0) - 1
    width, height = ((hits.max(axis=0) + 1 - origin) / 0.05).astype(int).tolist()
    cells = np.full((height, width), FREE, np.uint8)
    cells[tuple(((hits - origin) / 0.05).astype(int).T[::-1])] = WALL
    spec = {"width": width, "height": height, "resolution": 0.05, "origin": origin.tolist()}
    grid = Grid(spec | {"cells": base64.b64encode(pack_runs(runs_of(cells.tobytes())))}, 0.2, None)
    for tile in range(len(grid.stale)):
        grid.kernel.inflate(tile, True)

    pose, found = tuple(true[1]), []
    for i in range(3, len(scans), 2):
        (dx, dy, turn), offset = raw[i] - raw[i - 2], pose[2] - raw[i - 2][2]
        c, s = math.cos(offset), math.sin(offset)
        guess = (pose[0] + dx * c - dy * s, pose[1] + dx * s + dy * c, pose[2] + turn)
        match = Match(grid, grid.set_scan(points_of(scans[i]).tolist()), guess, (0.15**2, 0.15**2))
        for _ in match.work():
            pass
        pose = match.pose
        found.append(math.dist(pose[:2], true[i][:2]))
    return statistics.median(found), max(found)


if __name__ == "__main__":
    print("median error {:.3f} m, worst {:.3f} m".format(*errors(Path(sys.argv[1]))))
