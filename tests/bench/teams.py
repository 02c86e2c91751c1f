"""Teams in trouble: python -m tests.bench.teams [--runs 100] [--first 0] [--meetings]

Each run shares four places among three robots, with 30% of messages lost, a death and a split.
Even seeds are in the open, and odd ones in the house. --meetings runs pairs that are in each
other's way instead.
"""

import argparse
import itertools
import math
import random
import statistics
import tempfile
from pathlib import Path

import numpy as np

from host_tools.config.scenario import load_scenario
from host_tools.maps.png import encode_png
from host_tools.sim.team import TeamMission
from onboard.arbitration.goal import check_goal
from tests.missions import write_scenario

HOUSE, OPEN = {"map": "house/map.yaml"}, {"size": [7, 7]}
HOUSE_DOORS = [(3.45, 4.8), (6.45, 4.8), (9.55, 4.8), (8.55, 3.2), (7.0, 1.45)]
ROOM = {"size": [7, 4]}
DOOR = ROOM | {"walls": [[0, -2, 0, -0.4], [0, 0.4, 0, 2]]}
PASSAGE = ROOM | {
    "walls": [[-1, side * 0.4, 1, side * 0.4] for side in (-1, 1)]
    + [[x, side * 0.4, x, side * 2] for x in (-1, 1) for side in (-1, 1)]
}
WEST, EAST = (-2.2, 0), (2.2, 0)
MEETINGS = {  # The world, and each robot's start and target.
    "open": (ROOM, [(WEST, EAST), (EAST, WEST)]),
    "crossing": (OPEN, [(WEST, EAST), (EAST, WEST), ((0, 2.2), (0, -2.2)), ((0, -2.2), (0, 2.2))]),
    "door": (DOOR, [(WEST, EAST), (EAST, WEST)]),
    "passage": (PASSAGE, [(WEST, EAST), (EAST, WEST)]),
    "same target": (DOOR, [((-2.2, 1), EAST), ((-2.2, -1), EAST)]),
    "idle in the door": (DOOR, [(WEST, EAST), ((0, 0), None)]),
    "idle on the target": (ROOM, [(WEST, EAST), (EAST, None)]),
}


def team_in(folder, **options):
    return TeamMission(load_scenario(write_scenario(folder, **options)))


def with_map(folder, world):
    """The same walls, as a map that the robots are given."""
    (width, height), size = world["size"], 0.05
    columns, rows = round(width / size) + 2, round(height / size) + 2
    left, bottom = -width / 2 - size, -height / 2 - size
    cells = np.zeros((rows, columns), np.uint8)
    cells[1:-1, 1:-1] = 254
    for x1, y1, x2, y2 in world.get("walls", ()):
        xs, ys = (
            sorted(round((v - low) / size) for v in ends)
            for ends, low in (((x1, x2), left), ((y1, y2), bottom))
        )
        cells[ys[0] : ys[1] + 1, xs[0] : xs[1] + 1] = 0
    (folder / "map.png").write_bytes(encode_png(cells[::-1]))
    keys = f"resolution: {size}\norigin: [{left}, {bottom}, 0]\nnegate: 0\n"
    (folder / "map.yaml").write_text(
        f"image: map.png\n{keys}occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return {"map": "map.yaml"}


def meeting(folder, name, seed, mapped=True, **team):
    (world, trips), dice = MEETINGS[name], random.Random(seed)
    starts = [
        [x + dice.uniform(-0.1, 0.1), y + dice.uniform(-0.1, 0.1), math.atan2(-y, -x)]
        for (x, y), _ in trips
    ]
    world = with_map(folder, world) if mapped else world
    mission = team_in(folder, seed=seed, duration=120, world=world, team={"starts": starts} | team)
    for member, (_, target) in zip(mission.members, trips, strict=True):
        if target:
            goal = check_goal({"name": "go", "do": ["go_to"], "arguments": {"at": target}})
            member.give(goal)
    return mission


def spots(dice, walls, count):
    """Clear of the walls, and of each other."""
    (left, bottom, right, top), found = walls.bounds(), []
    while len(found) < count:
        x, y = round(dice.uniform(left, right), 2), round(dice.uniform(bottom, top), 2)
        is_free = not walls.is_solid(x, y) and walls.nearest(x, y)[0] > 0.45
        if is_free and all(math.dist((x, y), other) > 1 for other in found):
            found.append([x, y])
    return found


def job(folder, seed):
    """Two places need two visits, and two need one.

    The death is put off while that robot is on a place or in a door, where its body would make
    the job impossible for any controller.
    """
    dice, world = random.Random(seed), HOUSE if seed % 2 else OPEN
    probe = load_scenario(write_scenario(folder, world=world | {"start": [1.5, 0.8, 0]}))
    points = spots(dice, probe.world.walls, 7)
    places = [{"at": at, "visits": 1 + i % 2} for i, at in enumerate(points[3:])]
    alone, victim, parts, dies = (
        dice.randrange(3),
        dice.randrange(3),
        *(dice.uniform(1, 10) for _ in "ab"),
    )
    groups = [[alone], [i for i in range(3) if i != alone]]
    team = {
        "starts": [[x, y, dice.uniform(-3, 3)] for x, y in points[:3]],
        "loss": 0.3,
        "splits": [{"groups": groups, "time": parts, "until": parts + dice.uniform(5, 15)}],
    }
    goals = [{"name": "job", "do": "share", "places": places}]
    mission = team_in(folder, seed=seed, duration=300, world=world, team=team, goals=goals)
    member, vital = mission.members[victim], points[3:] + (HOUSE_DOORS if seed % 2 else [])

    def kill():
        here = (member.physics.x, member.physics.y)
        is_due = member.state == "alive" and mission.time >= dies
        if is_due and all(math.dist(here, point) > 0.7 for point in vital):
            member.die()

    mission.after_step.append(kill)
    return mission


def tally(title, make, seeds):
    summaries = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            summaries.append(summary := make(Path(folder), seed).run())
        if not summary["passed"]:
            print(f"  seed {seed}: {'; '.join(summary['complaints'])}", flush=True)
    times, touches = [s["time"] for s in summaries], sum(s["touches"] for s in summaries)
    deaths = sum(row["state"] == "dead" for s in summaries for row in s["robots"])
    print(
        f"{title}: {sum(s['passed'] for s in summaries)} of {len(times)} passed, {touches} touches,"
        f" {deaths} deaths,"
        f" {statistics.median(times):.0f} s at the median and {max(times):.0f} s at worst",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--meetings", action="store_true")
    parser.add_argument("--only", choices=["open", "house"])
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.runs)
    if options.meetings:
        for name, loss in itertools.product(MEETINGS, (0.3, 1)):
            tally(
                f"{name}, loss {loss}", lambda f, s, n=name, p=loss: meeting(f, n, s, loss=p), seeds
            )
        return
    for parity, title in enumerate(("open", "house")):
        if options.only in (None, title):
            tally(title, job, [seed for seed in seeds if seed % 2 == parity])


if __name__ == "__main__":
    main()
