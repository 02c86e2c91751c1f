"""The BARN worlds (Perille, Xiao and others): cross a field of posts, with a blank map.

python -m tests.bench.barn DATA [--worlds N...] [--jobs N]

DATA is the folder that holds barn/worlds.csv.
"""

import argparse
import csv
import itertools
import math
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.missions import Flight, go_to, write_scenario

START, GOAL, NEAR, SECONDS = [-2.25, 3, 1.57], [-2.25, 13], 1.0, 100
POST, CORNER, SIDES = 0.075, (-4.425, 0.075), 12
ROBOT = f"""
format = 1
name = "barn"
rate = 20
body = {{ radius = 0.33, max_speed = 2.0, max_turn = 2.0, max_accel = 2.0, max_turn_accel = 6.0 }}
mutexes.motor = {{ kind = "drive" }}
sensors.encoders = {{ kind = "encoders", rate = 20, track = 0.4, resolution = 0.0004 }}
percepts.pose = {{ choices = [["lidar", "encoders"], "encoders"] }}
percepts.obstacles = {{ choices = ["lidar"] }}
map.blank = 26

[sensors.lidar]
kind = "ranger"
rate = 10
range = 10.0
beams = 270
fov = {math.radians(270)}
capacity = 2
"""


def posts(rows_hex):
    """As walls, which are quicker to simulate than discs: polygons that just enclose the posts."""
    rows = [int(rows_hex[i : i + 8], 16) for i in range(0, len(rows_hex), 8)]
    reach, walls = POST / math.cos(math.pi / SIDES), []
    turns = [(2 * k + 1) * math.pi / SIDES for k in range(SIDES + 1)]
    for j, row in enumerate(rows):
        for i in (i for i in range(32) if row >> i & 1):
            x, y = CORNER[0] + 2 * POST * i, CORNER[1] + 2 * POST * j
            ring = [[x + reach * math.cos(turn), y + reach * math.sin(turn)] for turn in turns]
            walls += [a + b for a, b in itertools.pairwise(ring)]
    return walls


def fly(row):
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "robot.toml").write_text(ROBOT)
        # The arena's own walls are out of the lidar's range.
        world = {"size": [60, 60], "start": START, "walls": posts(row["rows_hex"])}
        options = {"robot": "robot.toml", "seed": int(row["world"]), "duration": SECONDS}
        goals = [go_to("go", *GOAL, tolerance=NEAR)]
        world["withhold"] = ["map"]
        return Flight(write_scenario(Path(name), world=world, goals=goals, **options))


def judge(row):
    """The seconds to come near the goal, or None; the collisions; and whether it said so."""
    flight = fly(row)
    time = next((t for t, x, y, *_ in flight.track if math.dist((x, y), GOAL) <= NEAR), None)
    goal, collisions = flight.goals["go"], flight.summary["collisions"]
    if goal["state"] != "done" or collisions:
        x, y = flight.track[-1][1:3]
        end = f"{goal['state']} at {x:.2f}, {y:.2f} ({goal['reason']})"
        print(f"  world {row['world']}: {end}, {collisions} collisions", flush=True)
    return time, collisions, goal["state"] == "done"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--worlds", type=int, nargs="+")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with (options.data / "barn/worlds.csv").open() as file:
        rows = list(csv.DictReader(file))
    rows = [row for row in rows if not options.worlds or int(row["world"]) in options.worlds]
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = list(pool.map(judge, rows))
    times = [time for time, collisions, _ in runs if time is not None and not collisions]
    print(
        f"{len(times)} of {len(runs)} worlds, {sum(run[2] for run in runs)} called done,"
        f" {sum(run[1] for run in runs)} collisions, {statistics.median(times or [math.nan]):.1f} s"
        f" at the median and {max(times, default=math.nan):.1f} s at worst"
    )


if __name__ == "__main__":
    main()
