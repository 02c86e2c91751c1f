"""JSON Schemas for the topics of a recording. Without them, plotting tools show nothing."""

import json
from collections.abc import Mapping
from typing import Any

EVENTS = (
    "goal", "mutex", "start", "stop", "waiting", "set_aside", "sensor", "percept", "gate",
    "emergency", "order", "flash", "storage", "dropped", "judge", "plan", "step", "monitor",
    "module", "decision", "anchor", "method", "raised", "way", "lost", "zone", "map", "task",
    "branch", "advice", "chronicle",
    "ration",
)  # fmt: skip


def schema_of(example: Any) -> dict[str, Any]:
    if isinstance(example, dict):
        return {"type": "object", "properties": {k: schema_of(v) for k, v in example.items()}}
    if isinstance(example, list):
        return {"type": "array", "items": schema_of(example[0])}
    return {"type": {bool: "boolean", str: "string"}.get(type(example), "number")}


def schemas_for(config: Mapping[str, Any]) -> dict[str, bytes]:
    """By topic, built from an example of each. Any text or number may also be null."""
    sensors, mutexes, percepts = (config.get(key, ()) for key in ("sensors", "mutexes", "percepts"))
    place = {"x": 0, "y": 0, "theta": 0}
    bid = {"goal": "", "activation": 0, "terms": {"position": 0}, "lost_by": ""}
    examples: dict[str, dict[str, Any]] = {
        "config": {"format": 0, "config": {"name": "", "rate": 0}},
        "tick": {
            "number": 0,
            "elapsed_us": 0,
            "ages": dict.fromkeys(sensors, 0),
            "readings": {name: [0] for name in sensors},
            "commands": {name: [0] for name in mutexes},
            "decisions": [""],
        },
        "pose": place | {"speed": 0, "turn": 0, "uncertainty": 0, "activations": {}},
        "truth": place,
        "state": {
            **dict.fromkeys(("name", "emergency", "gate"), ""),
            **dict.fromkeys(
                ("stopped", "speed", "turn", "tick_us", "worst_tick_us", "overruns", "happiness"), 0
            ),
            "mutexes": {name: {"owner": "", "code": 0, "bids": [bid]} for name in mutexes},
            "percepts": {name: {"sensors": [""], "code": 0, "why": ""} for name in percepts},
            "goals": [{"name": "", "state": "", "code": 0, "standing": True, "why": ""}],
            "faults": dict.fromkeys(sensors, ""),
        },
        "event": {"code": 0}
        | dict.fromkeys(
            ("goal", "state", "mutex", "behavior", "sensor", "fault", "percept", "reason"), ""
        ),
        "scene": {},
        "summary": {"passed": True, "time": 0, "distance": 0, "collisions": 0},
    }
    return {
        topic: json.dumps(schema_of({"topic": "", "ms": 0} | example)).encode()
        for topic, example in examples.items()
    }
