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


def mission_for(robot, seed, folder, mapped=True, deadband=None):
    """Three goals with headings in the house's living room, each at least half a metre away."""
    rng, text = random.Random(seed), find("robot", robot).read_text()
    text = text.replace("[body]", f"[body]\ndeadband = {deadband or 0}")
    (folder / "robot.toml").write_text(text + "\n[map]\n" * mapped)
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
    for robot, mapped in [
        ("create2", 1),
        ("arduino", 1),
        ("create2", 0),
        ("arduino", 0),
        ("pico", 0),
    ]:
        for deadband in (None, 0.05):
            with tempfile.TemporaryDirectory() as folder:
                runs = [fly(mission_for(robot, s, Path(folder), mapped, deadband)) for s in seeds]
            totals = [
                f"{key} {max(r[key] for r in runs):.2f}"
                if "off" in key
                else f"{key} {sum(r[key] for r in runs)}"
                for key in runs[0]
            ]
            print(
                robot,
                "with a map" if mapped else "by odometry",
                f"deadband={deadband}:",
                ", ".join(totals),
                flush=True,
            )


if __name__ == "__main__":
    main()
