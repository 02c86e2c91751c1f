"""The cases that both simulators run, and the one judge of both. Nothing here needs MuJoCo."""

import math
import random
import tempfile
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from host_tools.config.scenario import Scenario, load_scenario
from host_tools.files import InputError, find
from host_tools.maps.ros_map import FREE
from tests.bench import barn
from tests.buildings import building
from tests.missions import go_to, to_toml, write_scenario

TOLERANCE, HOUSE_SECONDS = 0.2, 300  # Metres from a goal in a house, and the time for three.
AT_REST = 0.01  # m/s.


@dataclass
class Case:
    scenario: Scenario
    posts: list = field(default_factory=list)
    boxes: list = field(default_factory=list)


def rover():
    """The shipped rover, with only the devices that the MuJoCo body has."""
    robot = tomllib.loads(find("robot", "rover").read_text())
    kept = {key: robot[key] for key in ("format", "name", "rate", "body", "map")}
    kept["mutexes"] = {"motor": robot["mutexes"]["motor"]}
    kept["sensors"] = {name: robot["sensors"][name] for name in ("encoders", "imu", "lidar")}
    kept["percepts"] = {}
    for name in ("pose", "obstacles"):
        percept = robot["percepts"][name]
        fused = ([c] if isinstance(c, str) else c for c in percept["choices"])
        choices = [choice for choice in fused if set(choice) <= set(kept["sensors"])]
        kept["percepts"][name] = percept | {"choices": choices}
    return "".join(f"{key} = {to_toml(value)}\n" for key, value in kept.items())


def scenario_of(robot, **options):
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "robot.toml").write_text(robot)
        return load_scenario(write_scenario(Path(name), robot="robot.toml", **options))


def boxes_of(grid):
    """Rectangles that cover exactly the cells not known to be free, and a rim round the map."""
    if grid.origin[2]:
        raise InputError("the origin of this map has a yaw. Use a map whose yaw is 0")
    boxes, growing = [], {}  # The row at which each run of columns began.
    for row, solid in enumerate([*np.pad(grid.cells != FREE, 1, constant_values=True), []], -1):
        edges = (np.flatnonzero(np.diff([0, *solid, 0])) - 1).tolist()
        runs = {run: growing.pop(run, row) for run in zip(edges[::2], edges[1::2], strict=True)}
        for (left, right), bottom in growing.items():
            halves = (right - left) * grid.resolution / 2, (row - bottom) * grid.resolution / 2
            boxes.append((*grid.to_world((left + right) / 2, (bottom + row) / 2), *halves))
        growing = runs
    return boxes


def barn_case(row, truth):
    walls = barn.posts(row["rows_hex"])
    world = {"size": [60, 60], "start": barn.START, "walls": walls, "withhold": ["map"]}
    goals = [go_to("go", *barn.GOAL, tolerance=barn.NEAR)]
    options = {"seed": int(row["world"]), "duration": barn.SECONDS, "truth": truth}
    centers = np.reshape(walls, (-1, 2 * barn.SIDES, 2)).mean(axis=1)
    posts = [(x, y, barn.POST) for x, y in centers.tolist()]
    return Case(scenario_of(barn.ROBOT, world=world, goals=goals, **options), posts=posts)


def house_case(path, seed, truth):
    place = building(path)
    start, *places = place.places(4, seed)
    world = {"map": str(path.resolve()), "start": [*start, random.Random(seed).uniform(-3, 3)]}
    goals = [go_to(f"g{i}", *at, tolerance=TOLERANCE) for i, at in enumerate(places)]
    options = {"seed": seed, "duration": HOUSE_SECONDS, "truth": truth}
    scenario = scenario_of(rover(), world=world, goals=goals, **options)
    return Case(scenario, boxes=boxes_of(place.grid))


@dataclass
class Run:
    goals: int
    reached: int = 0  # Called done, and truly within tolerance then.
    false: int = 0  # Called done elsewhere.
    collisions: int = 0
    alarms: int = 0  # Sensors declared faulty, and emergency stops. Nothing is broken on purpose.
    seconds: float = math.nan  # Until the last goal was reached, if all were.
    error: float = 0.0  # Metres: the most by which the robot mistook its place.
    troubles: list = field(default_factory=list)


def judged(scenario, loop, body):
    """`body` is the truth: its time, x, y, speed and collisions."""
    pending = {goal["name"]: goal["arguments"] for goal in scenario.goals}
    run, controller = Run(len(pending)), loop.controller
    loop.orders += [order for _, order in scenario.orders]

    def note(trouble):
        run.troubles.append(f"{body.time:.2f} s, at {body.x:.2f}, {body.y:.2f}: {trouble}")

    # A robot that is still rolling may yet hit something.
    while body.time < scenario.duration and (pending or abs(body.speed) > AT_REST):
        loop.step()
        here, pose = (body.x, body.y), controller.robot.pose
        run.error = max(run.error, math.dist(here, (pose.x, pose.y)))
        for event in controller.events.drain():
            topic, state = event["topic"], event.get("state")
            if topic == "goal" and event["goal"] in pending and state in ("done", "failed"):
                asked = pending.pop(event["goal"])
                if state == "failed":
                    note(f"{event['goal']} failed: {event['reason']}")
                elif (miss := math.dist(here, asked["at"])) > asked["tolerance"]:
                    run.false += 1
                    note(f"{event['goal']} was called done {miss:.3f} m from its target")
                else:
                    run.reached += 1
                    run.seconds = body.time if run.reached == run.goals else math.nan
            elif event.get("fault") or event.get("stopped"):
                run.alarms += 1
                note(f"{event.get('sensor', topic)}: {event.get('fault') or event['reason']}")
        loop.wait()
        if body.collisions > run.collisions:
            run.collisions = body.collisions
            note("a collision")
    for name in pending:
        note(f"{name} ran out of time")
    loop.halt("the mission ended")
    return run
