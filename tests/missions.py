"""Writes scenarios for tests and experiments."""

import json

from host_tools.config.scenario import load_scenario
from host_tools.sim.mission import Mission


def to_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {to_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(value)


def write_scenario(folder, **options):
    options = {"robot": "rover", "world": {"size": [12, 12]}} | options
    path = folder / "scenario.toml"
    path.write_text("".join(f"{key} = {to_toml(value)}\n" for key, value in options.items()))
    return path


def go_to(name, x, y, **options):
    return {"name": name, "do": "go_to", "at": [x, y], **options}


class Flight:
    """A finished mission, with every event and every true state kept."""

    def __init__(self, path, seed=None, core=None):
        self.mission = mission = Mission(load_scenario(path), seed, core)
        self.events, self.track = [], []
        mission.watchers.append(self._watch)
        self.summary = mission.run()
        self.goals = {goal["name"]: goal for goal in self.summary["goals"]}

    def _watch(self, snapshot, events):
        p = self.mission.physics
        self.events += events
        self.track.append((p.time, p.x, p.y, p.theta, p.speed))

    def find(self, topic, **fields):
        return [e for e in self.events if e["topic"] == topic and fields.items() <= e.items()]
