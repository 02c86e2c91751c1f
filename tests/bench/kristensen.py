"""Kristensen's nine runs, and 500 random doors, in the simulator: python -m
tests.bench.kristensen
"""

import math
import random
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from host_tools.config.scenario import load_scenario
from host_tools.sim.mission import Mission
from tests.bench.spread import standard_error
from tests.missions import write_scenario

UNCERTAINTY = {"small": 0.05, "medium": 0.19, "large": 0.3}
PUBLISHED = [  # Table 7.2: the door's angle, the uncertainty, the modules, and the action.
    (5, "small", "pinger", "abort"),
    (45, "small", "pinger estimator", "abort"),
    (90, "small", "pinger estimator", "go"),
    (5, "medium", "estimator", "abort"),
    (45, "medium", "estimator", "abort"),
    (90, "medium", "estimator finder pinger", "go"),
    (5, "large", "finder pinger", "abort"),
    (45, "large", "finder pinger estimator", "abort"),
    (90, "large", "finder pinger estimator", "go"),
]
PROBES = str(Path(__file__).with_suffix(".toml"))  # His models and times.
DELTA = 0.05  # What a second is worth.
POLICIES = {"planner": DELTA, "every module": -1.0, "never sense": 1e6}


def face_door(folder, degrees, uncertainty, error, seed=1, delta=DELTA, flawless=False):
    """Returns the modules that reported, the action, and what that truly earned, net of time."""
    world = {
        "size": [8, 6],
        "start": [0, error, 0],
        "told": [0, 0, 0],
        "uncertainty": uncertainty,
        "walls": [[1, -3, 1, -0.45], [1, 0.45, 1, 3]],
        "doors": [{"hinge": [1, 0.45], "latch": [1, -0.45], "angle": math.radians(degrees)}],
    }
    goals = [{"do": "decide", "task": "door"}]
    scenario = load_scenario(write_scenario(folder, robot=PROBES, world=world, goals=goals))
    config = scenario.config
    config["tasks"]["door"]["delta"] = delta
    config["rate"] = 10
    for name, sensor in config["sensors"].items():
        sensor["rate"] = min(sensor["rate"], 2 if name in ("lidar", "sonar") else 10)
        sensor["timeout"] = 3 / sensor["rate"]
        if flawless and sensor["kind"] == "probe":
            sensor["noise"] = 0
    if delta < 0:
        config["modules"]["finder"]["grants"] = 1
    mission, events = Mission(scenario, seed), []
    mission.watchers.append(lambda _, new: events.extend(new))
    summary = mission.run()
    [action] = [event["action"] for event in events if event["topic"] == "decision"]
    is_open = degrees >= 60
    placed = abs(mission.physics.y - mission.controller.robot.pose.y) <= 0.1
    if action == "go":
        earned = (15 if is_open else -30) + (80 * is_open if placed else -80)
    else:
        earned = (-15 if is_open else 15) + (-20 if placed else 10)
    modules = " ".join(event["module"] for event in events if "report" in event)
    return modules, action, earned - DELTA * summary["time"]


def nine_runs(folder, seed=1, flawless=True):
    return [
        face_door(folder, angle, UNCERTAINTY[size], 0.7 * UNCERTAINTY[size], seed, DELTA, flawless)
        for angle, size, _, _ in PUBLISHED
    ]


def _random_door(seed):
    """Half are open. The robot is anywhere within its uncertainty, which is one of the three."""
    dice = random.Random(seed)
    degrees = dice.uniform(60, 100) if dice.random() < 0.5 else dice.uniform(0, 60)
    uncertainty = dice.choice(list(UNCERTAINTY.values()))
    error = dice.uniform(-uncertainty, uncertainty)
    with tempfile.TemporaryDirectory() as folder:
        door = (Path(folder), degrees, uncertainty, error, seed)
        return [face_door(*door, delta)[2] for delta in POLICIES.values()]


def random_doors(count, each=map):
    return dict(zip(POLICIES, zip(*each(_random_door, range(count)), strict=True), strict=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor() as pool:
        for published, (modules, action, _) in zip(PUBLISHED, nine_runs(Path(name)), strict=True):
            print(*published, "| ours:", modules, action)
        noisy = [
            run[1] == published[3]
            for seed in range(20)
            for published, run in zip(PUBLISHED, nine_runs(Path(name), seed, False), strict=True)
        ]
        print(f"with modules that err, {sum(noisy)} of {len(noisy)} end as published")
        results = random_doors(500, pool.map)
        for policy, values in results.items():
            gaps = [ours - theirs for ours, theirs in zip(results["planner"], values, strict=True)]
            spread = standard_error(gaps)
            print(f"{policy}: {statistics.mean(values):.2f}, behind by", end=" ")
            print(f"{statistics.mean(gaps):.2f} with a standard error of {spread:.2f}")
