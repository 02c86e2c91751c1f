"""Missions with headings, through each shipped base's driver, on bodies unlike their files.

python -m tests.bench.bodies [--seeds N]
"""

import argparse
import math
import random
import tempfile
from pathlib import Path

from host_tools.config.scenario import load_scenario
from host_tools.emulators.mission import DrivenMission
from host_tools.files import find
from onboard.geometry import wrap
from tests.missions import go_to, write_scenario
from tests.pin_mission import PinMission


def draw_truth(rng, seed):
    """Every fourth has all at its worst."""

    def size(most):
        return most if seed % 4 == 0 else rng.uniform(0, most)

    return {
        "deadband": size(0.05),
        "lag": max(0.04, size(0.2)),
        "wheel": 1 + rng.choice([-1, 1]) * size(0.05),
        "track": 1 + rng.choice([-1, 1]) * size(0.1),
    }


def mission_for(robot, seed, folder, mapped=True, deadband=None, calibrated=False):
    """Three goals with headings in the house's living room, each at least half a metre away."""
    rng, text = random.Random(seed), find("robot", robot).read_text()
    text = text.replace("[body]", f"[body]\ndeadband = {deadband or 0}")
    text = text.replace("\n[map]", "\n") + "\n[map]\n" * bool(mapped)
    (folder / "robot.toml").write_text(text + "blank = 24" * (mapped == "blank"))
    world = {"map": "house/map.yaml", "start": [1.5, 0.8, 0], "slip": 0.004}
    walls, goals, here = (
        load_scenario(write_scenario(folder, world=world)).world.walls,
        [],
        (1.5, 0.8),
    )
    while len(goals) < 3:
        x, y = rng.uniform(0.5, 4), rng.uniform(0.5, 3)
        if not walls.is_solid(x, y) and walls.nearest(x, y)[0] > 0.6 < math.dist(here, (x, y)):
            after = [goal["name"] for goal in goals[-1:]]
            goals.append(go_to(f"g{len(goals)}", x, y, heading=rng.uniform(-3, 3), after=after))
            here = (x, y)
    options = {"world": world, "goals": goals, "truth": draw_truth(rng, seed), "duration": 120}
    options["truth"] |= {"wheel": 1, "track": 1} if calibrated else {}
    scenario = load_scenario(write_scenario(folder, robot="robot.toml", **options))
    return (PinMission if robot == "pico" else DrivenMission)(scenario, seed)


def fly(mission):
    """`finished` is by the robot's own account, and `passed` by the simulator's."""
    events = []
    mission.watchers.append(lambda _, new: events.extend(new))
    summary, truth = mission.run(), mission.physics
    pose = mission.controller.robot.pose
    return {
        "passed": summary["passed"],
        "finished": sum(goal.state == "done" for goal in mission.controller.agenda.goals) == 3,
        "collisions": summary["collisions"],
        "faults": sum(e["topic"] in ("sensor", "emergency") for e in events),
        "metres off": math.dist((pose.x, pose.y), (truth.x, truth.y)),
        "radians off": abs(wrap(pose.theta - truth.theta)),
    }


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    rows = [(robot, {"mapped": m}) for robot in ("create2", "arduino") for m in (True, "blank")]
    rows += [("create2", {"deadband": 0.05})]
    for robot in ("create2", "arduino", "pico"):
        rows += [(robot, {"mapped": False, "calibrated": c}) for c in (False, True)]
    for robot, options in rows:
        with tempfile.TemporaryDirectory() as folder:
            runs = [fly(mission_for(robot, seed, Path(folder), **options)) for seed in seeds]
        totals = {key: (max if "off" in key else sum)(run[key] for run in runs) for key in runs[0]}
        print(robot, options, {key: round(n, 2) for key, n in totals.items()}, flush=True)


if __name__ == "__main__":
    main()
