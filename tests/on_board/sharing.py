"""Whole controllers that share a job, on either interpreter. Each has a perfect fix."""

import json
from math import cos, sin

from onboard.catalog import assemble
from onboard.snapshot import Snapshot


def share_out(config):
    """Returns each task event's robot, state and place, and how the goals ended."""
    controllers, poses, told, air = [], [[-1.0, 0.0, 0.0], [1.0, 0.0, 0.0]], [], []
    for number in (0, 1):
        own = dict(config, team={"id": number}, start=tuple(poses[number]))
        controllers.append(assemble(own, core="python"))
    for tick in range(1500):
        heard, air = air, []
        for number, controller in enumerate(controllers):
            pose, gate, snapshot = poses[number], controller.gate, Snapshot()
            pose[0] += 0.02 * gate.speed * cos(pose[2])
            pose[1] += 0.02 * gate.speed * sin(pose[2])
            pose[2] += 0.02 * gate.turn
            snapshot.elapsed_us = 20_000
            snapshot.readings = {"gps": (pose[0] + 1e-4 * sin(tick), pose[1], pose[2])}
            snapshot.readings["sonar"] = (2.5,) * 16
            snapshot.orders = [["heard", i, json.loads(text)] for i, text in heard if i != number]
            controller.tick(snapshot)
            controller.think()
            team = controller.capability("team")
            air, team.outbox = air + [(number, json.dumps(body)) for body in team.outbox], []
            events = [e for e in controller.events.drain() if e["topic"] == "task"]
            told += [[e["robot"], e["state"], e["place"]] for e in events]
        states = [controller.agenda.goals[0].state for controller in controllers]
        if "pending" not in states:
            break
    return told, states
