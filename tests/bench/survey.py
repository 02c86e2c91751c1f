"""`outbid survey` on real logs, by the relation error of Kuemmerle and others.

python -m tests.bench.survey [--harder]
"""

import gzip
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from host_tools.survey.drawing import draw
from host_tools.survey.logs import read_scans
from host_tools.survey.poses import between, compose
from host_tools.survey.surveyor import Surveyor

SAME_TIME = 0.002  # Seconds. Relations give their times with fewer digits than logs.


def read_relations(path):
    """Rows of t1, t2, x, y, yaw: the scan at t2, seen from that at t1."""
    with gzip.open(path, "rt") as file:
        return np.loadtxt(file)[:, [0, 1, 2, 3, 7]]


def relation_errors(relations, times, poses):
    """Metres and radians, for each relation whose two scans are among the times."""
    times = np.asarray(times)
    ends = np.array([[abs(times - t).argmin() for t in row[:2]] for row in relations])
    found = (abs(times[ends] - relations[:, :2]) < SAME_TIME).all(1)
    errors = between(relations[:, 2:], between(poses[ends[:, 0]], poses[ends[:, 1]]))[found]
    return np.hypot(errors[:, 0], errors[:, 1]), abs(errors[:, 2])


def survey(scans):
    surveyor = Surveyor()
    for scan in scans:
        surveyor.take(scan)
    return surveyor, surveyor.finish()[0]


def worsened(scans):
    """Wheels 10% too large, a veer of 0.05 rad a metre, and noise of a fifth of each step."""
    dice, pose = np.random.default_rng(1), scans[0].odometry
    for before, scan in zip([scans[0], *scans], scans, strict=False):
        step = between(before.odometry, scan.odometry)
        step = step * dice.normal(1.1, 0.2, 3) + [0, 0, 0.05 * np.hypot(*step[:2])]
        pose = compose(pose, step)
        yield replace(scan, odometry=pose)


HARDER = {
    "every third scan": lambda scans: scans[::3],
    "reversed": lambda scans: scans[::-1],
    "echoes to 6 m": lambda scans: [
        replace(scan, ranges=np.where(scan.ranges > 6, np.inf, scan.ranges)) for scan in scans
    ],
    "worse odometry": worsened,
}


def main():
    folder = Path(__file__).resolve().parents[3] / "shared" / "data" / "slam"
    if not folder.is_dir():
        sys.exit("the public test data is not in ../shared/data")
    for name in ("csail", "intel5"):
        relations = read_relations(folder / f"{name}.relations.gz")
        for label, change in (
            {"as it is": list} | (HARDER if "--harder" in sys.argv else {})
        ).items():
            began = time.process_time()
            surveyor, poses = survey(change(list(read_scans(folder / f"{name}.clf.gz"))))
            draw([(poses[number], scan) for number, scan in surveyor.views])
            seconds = time.process_time() - began
            metres, radians = relation_errors(relations, surveyor.times, poses)
            print(
                f"{name}, {label}: {metres.mean():.3f} m (worst {metres.max():.2f}) and"
                f" {np.degrees(radians.mean()):.2f} degrees over {len(metres)} relations,"
                f" {seconds:.0f} s of CPU",
                flush=True,
            )


if __name__ == "__main__":
    main()
