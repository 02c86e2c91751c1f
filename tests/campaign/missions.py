"""Draws a mission and its troubles from a seed, and flies it."""

import math
import random
import tempfile
from pathlib import Path

from host_tools.config.scenario import FAULT_MODES, load_scenario
from host_tools.files import SHIPPED
from tests.buildings import building
from tests.campaign.trial import LEASE_MS, MISHAPS, Trial
from tests.missions import go_to, write_scenario

SENSORS = ["lidar", "sonar"] * 2 + ["encoders", "imu", "gps", "bumper", "camera", "battery"]
DURATION = 400


def _arena(dice):
    places = []
    while len(places) < 10:
        place = [round(dice.uniform(-3.3, 3.3), 2) for _ in "xy"]
        if all(math.dist(place, other) > 1.4 for other in places):
            places.append(place)
    things = [{"at": at, "radius": round(dice.uniform(0.1, 0.5), 2)} for at in places[3:]]
    return {"size": [8, 8], "objects": things}, places[:3]


def draw(seed, folder, both_rangers):
    """In the house with a map, or among pillars without. One to three sensors fail."""
    dice = random.Random(seed)
    world, places = _arena(dice)
    if seed % 2:
        world, places = (
            {"map": "house/map.yaml"},
            building(SHIPPED / "maps/house/map.yaml").places(3, seed),
        )
    world["start"] = [*places[0], round(dice.uniform(-3, 3), 2)]
    faults = []
    for i in range(2 if both_rangers else dice.choice([1, 1, 2, 3])):
        time = round(dice.uniform(0, 10), 2)
        sensor = SENSORS[i] if both_rangers else dice.choice(SENSORS)
        faults.append({"sensor": sensor, "mode": dice.choice(FAULT_MODES), "time": time})
        if dice.random() < 0.4:
            faults[-1]["until"] = round(time + dice.uniform(0.5, 10), 2)
    goals = [go_to(f"g{i}", *place) for i, place in enumerate(places[1:])]
    goals.append({"name": "scan", "do": "camera_sweep", "standing": True})
    path = write_scenario(folder, seed=seed, world=world, goals=goals, faults=faults)
    others = [name for name in ("link loss", "raising", "late ticks") if dice.random() < 0.35]
    return load_scenario(path), others, dice


def _troubles(trial, others, dice):
    """Yields, for each tick, by how much the next is late."""
    now = trial.physics
    bug, joins = dice.uniform(0, 10), dice.uniform(0, 10)
    cut = joins + dice.uniform(0.5, 4)
    back, turn = cut + dice.uniform(0.1, 3), dice.uniform(-0.5, 0.5)
    while True:
        if "raising" in others and now.time >= bug:
            bug, arguments = math.inf, {"mishap": dice.choice(MISHAPS), "fuse": dice.uniform(0, 4)}
            goal = {"do": "buggy", "priority": dice.choice([0, 50, 500]), "arguments": arguments}
            trial.service.loop.orders.append(("add", goal))
        if "link loss" in others and now.time >= joins:
            joins = math.inf
            trial.send(
                op="join", name="remote", mutexes="motor", priority=50, lease=LEASE_MS / 1000
            )
        elif "link loss" in others and joins == math.inf and now.time < back + 1:
            trial.is_cut = cut <= now.time < back
            trial.drive(dice.choice([0.5, 0.5, 5.0]), turn)
        is_late = "late ticks" in others and dice.random() < 0.02
        yield dice.choice([0.01, 0.05, 0.1, 0.24, 0.3, 1.0]) if is_late else 0.0


def fly(seed, both_rangers=False):
    """The outcome is done, stopped (at rest, with goals unmet), misplaced or
    roaming.
    """
    with tempfile.TemporaryDirectory() as folder:
        scenario, others, dice = draw(seed, Path(folder), both_rangers)
    trial, moved = Trial(scenario), 0.0
    physics, judge, hit = trial.physics, trial.judge, None
    for late in _troubles(trial, others, dice):
        trial.tick(late)
        if physics.collisions and hit is None:
            hit = physics.time
        moved = physics.time if physics.speed or physics.turn else moved
        rested = physics.time - moved > (0.5 if judge.all_ended() else 15)
        if (rested and physics.time > 18) or physics.time > DURATION:
            break
    trial.audit.close()
    goals = list(judge.goals.values())
    outcome = "done" if all(goal["state"] == "done" for goal in goals) else "stopped"
    if any("called it done" in (goal["reason"] or "") for goal in goals):
        outcome = "misplaced"
    faults = [f"{fault['sensor']} {fault['mode']}" for fault in scenario.faults]
    return {
        "seed": seed,
        "troubles": faults + others,
        "outcome": outcome if rested else "roaming",
        "collisions": physics.collisions,
        "hit": hit,
    }
