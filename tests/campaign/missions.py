"""Flies one drawn mission, helps the robot as its operator would, and says what went wrong."""

import tempfile
from pathlib import Path

from tests.campaign.draws import draw
from tests.campaign.trial import LEASE_MS, MISHAPS, Trial

_PATIENCE, _LONGEST = 4.0, 45.0  # Seconds at rest, and in all, before the operator steps in.
_LAST = 150.0  # Seconds after the last help. A goal waits for 90 on a blocked way.
_SUDDEN = 1.0  # Seconds.
_BY_EYE = 0.1  # Metres and radians by which the operator misjudges the pose.


def _troubles(trial, troubles, dice):
    """Yields, for each tick, by how much the next is late."""
    now = trial.physics
    due = {name: dice.uniform(0.5, 6) for name in troubles}
    cut = due.get("link loss", 0) + dice.uniform(0.5, 4)
    back, turn = cut + dice.uniform(0.1, 3), dice.uniform(-0.5, 0.5)
    while True:
        for name in [name for name, time in due.items() if time <= now.time]:
            del due[name]
            orders = trial.service.loop.orders
            if name == "raising":
                arguments = {"mishap": dice.choice(MISHAPS), "fuse": dice.uniform(0, 4)}
                priority = dice.choice([0, 50, 500])
                orders.append(
                    ("add", {"do": "buggy", "priority": priority, "arguments": arguments})
                )
            elif name == "ramming":
                arguments = {"seconds": dice.uniform(3, 6), "way": dice.choice([1, 1, -1])}
                arguments["aside"] = dice.choice([0.0, dice.uniform(-1, 1)])
                priority = dice.choice([50, 500])
                orders.append(("add", {"do": "ram", "priority": priority, "arguments": arguments}))
            elif name == "link loss":
                lease = LEASE_MS / 1000
                trial.send(op="join", name="remote", mutexes="motor", priority=50, lease=lease)
        if "link loss" in troubles and "link loss" not in due and now.time < back + 1:
            trial.is_cut = cut <= now.time < back
            trial.drive(dice.choice([0.5, 0.5, 5.0]), turn)
        is_late = "late ticks" in troubles and dice.random() < 0.02
        yield dice.choice([0.01, 0.05, 0.1, 0.24, 0.3, 1.0]) if is_late else 0.0


def _help(trial, scenario, dice, helps):
    """Mends the sensors, resumes, and posts a failed goal again. Once, it also sets the pose."""
    truth, orders = trial.physics, trial.service.loop.orders
    trial.faults[:] = trial.lacks
    if helps == 2:
        told = [value + dice.uniform(-1, 1) * _BY_EYE for value in (truth.x, truth.y, truth.theta)]
        orders.append(("place", told))
    orders.append(("resume",))
    if trial.judge.all_ended():
        orders += [order for _, order in scenario.orders]
        trial.judge.expect(scenario.goals[-1])


def _struck(trial, faults, sensors):
    """Those of the sensors that have had a fault so far, each with its modes."""
    begun = [f for f in faults if f["sensor"] in sensors and f["time"] <= trial.physics.time]
    return " and ".join(sorted({f"{f['sensor']} {f['mode']}" for f in begun})) or "no such fault"


def _kind_of_collision(trial, faults):
    for touch in trial.physics.crowd.touches:
        if touch.is_collision:
            set_off = trial.scenario.world.people.people[touch.person][1][0]
            who = "a person who had just set off" if touch.time < set_off + _SUDDEN else "a person"
            return f"{who}, with " + _struck(trial, faults, ("lidar",))
    return "a thing, with " + _struck(trial, faults, ("lidar", "sonar"))


def fly(seed, both_rangers=False, helps=3, watch=None):
    """The outcome is done, helped (and then done), hit, misplaced or stranded."""
    with tempfile.TemporaryDirectory() as folder:
        drawn = draw(seed, Path(folder), both_rangers)
    scenario, lacks = drawn.scenario, ["gps"] * ("no gps" in drawn.setting)
    trial, moved, began, helped = Trial(scenario, lacks), 0.0, 0.0, 0
    truth, controller = trial.physics, trial.service.controller
    outcome = kind = None
    for late in _troubles(trial, drawn.troubles, drawn.dice):
        trial.tick(late)
        if watch:
            watch(trial)
        goal = trial.judge.goals["trip"]
        moved = truth.time if truth.speed or truth.turn else moved
        is_ended = goal["state"] != "pending"
        rest, longest = (_PATIENCE, _LONGEST) if helped < 2 else (_LAST, _LAST)
        if truth.collisions:
            outcome, kind = "hit", _kind_of_collision(trial, scenario.faults)
        elif "called it done" in (goal["reason"] or ""):
            outcome = "misplaced"
            kind = _struck(trial, scenario.faults, ("gps", "lidar", "encoders", "imu"))
        elif truth.time - moved > (0.3 if is_ended else rest) or truth.time > began + longest:
            if goal["state"] == "done":
                outcome = "helped" if helped else "done"
            elif helped == helps or (helped == 2 and not is_ended):
                trip = controller.agenda.find("trip")
                outcome, kind = "stranded", goal["reason"] or controller.standings.explain(trip)
            else:
                helped, moved, began = helped + 1, truth.time, truth.time
                _help(trial, scenario, drawn.dice, helped)
        if outcome:
            break
    trial.audit.close()
    faults = [[f[key] for key in ("sensor", "mode", "amount", "time")] for f in scenario.faults]
    return {
        "seed": seed,
        "outcome": outcome,
        "kind": kind,
        "time": round(truth.time, 2),
        "speed": round(truth.speed, 2),
        "setting": drawn.setting,
        "faults": faults,
        "troubles": drawn.troubles,
    }
