"""Samples of the controller's state, as plain data. Events say what changed; these say what is."""

from onboard.arbitration.goal import DONE, FAILED, PENDING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from onboard.arbitration.goal import Goal
    from onboard.controller import Controller
    from onboard.loop import Loop

_PERIODS_MS = (("state", 500), ("pose", 100))  # On a busy line, the first has the better chance.
_MOST_VALUES = 4  # Users' percepts whose values a state message has room for.
_MOST_GOALS = 16  # In a state message. The goals command pages through them all.
_POSE = ("x", "y", "theta", "speed", "turn", "uncertainty")
_CODES = {PENDING: 0, DONE: 1, FAILED: 2}  # Plotting tools drop text, so states have numbers too.


def _short(text: "str | None") -> "str | None":
    return text if text is None or len(text) <= 200 else text[:197] + "..."


def goal_row(controller: "Controller", goal: "Goal") -> "dict[str, Any]":
    return {
        "name": goal.name,
        "state": goal.state,
        "code": _CODES[goal.state],
        "standing": goal.standing,
        "why": _short(controller.standings.explain(goal) if goal.state == PENDING else goal.reason),
    }


def pose_message(controller: "Controller") -> "dict[str, Any]":
    message = {"topic": "pose", "ms": controller.events.now_ms, "x": None, "y": None, "theta": None}
    if "pose" in controller.perception.feeds:
        pose = controller.perception.feeds["pose"].summary() or {}
        message.update({key: pose[key] for key in _POSE if key in pose})
    activations = controller.standings.activations()
    best = sorted(activations, key=lambda name: (-activations[name], name))[:_MOST_GOALS]
    return dict(message, activations={name: round(activations[name], 3) for name in best})


def state_message(loop: "Loop") -> "dict[str, Any]":
    controller = loop.controller
    gate, perception, goals = controller.gate, controller.perception, controller.agenda.goals
    pending = [goal for goal in goals if goal.state == PENDING][:_MOST_GOALS]
    ended = [goal for goal in goals if goal.state != PENDING]
    shown = pending + ended[max(0, len(ended) + len(pending) - _MOST_GOALS) :]
    mutexes = {}
    for name, owner in controller.standings.owners.items():
        root = owner.root if owner and owner.root in goals else None
        mutexes[name] = {
            "owner": root and root.name,
            "code": goals.index(root) + 1 if root else 0,
            "bids": controller.standings.bids_for(name),
        }
    percepts: dict[str, dict[str, Any]] = {}
    shown_values = 0
    for name, feed in sorted(perception.feeds.items()):
        sensors = [sensor.name for sensor in feed.sensors]
        choices = [list(choice) for choice, _ in feed.choices]
        percepts[name] = {
            "sensors": sensors,
            "code": choices.index(sensors) + 1 if sensors else 0,
            "why": _short(feed.problem) if feed.wanted else None,
        }
        if "arguments" in feed.spec and shown_values < _MOST_VALUES:
            percepts[name]["values"], shown_values = feed.summary(), shown_values + 1
    return {
        "topic": "state",
        "ms": controller.events.now_ms,
        "name": controller.config["name"],
        "stopped": int(gate.emergency is not None),
        "emergency": _short(gate.emergency),
        "gate": _short(gate.limit),
        "speed": round(gate.speed, 3),
        "turn": round(gate.turn, 3),
        "tick_us": loop.tick_us,
        "worst_tick_us": loop.worst_tick_us,
        "overruns": loop.overruns,
        "happiness": round(perception.allocator.happiness(), 4),
        "mutexes": mutexes,
        "goals": [goal_row(controller, goal) for goal in shown],
        "goals_left_out": len(goals) - len(shown),
        "percepts": percepts,
        "faults": {n: _short(h.fault) for n, h in perception.health.items() if h.fault},
    }


class Sampler:
    def __init__(self) -> None:
        self._due_ms = {"pose": 0, "state": 0}

    def sample(self, loop: "Loop", wanted: "Callable[[str], bool]") -> "list[dict[str, Any]]":
        now_ms, samples = loop.controller.events.now_ms, []
        for topic, period_ms in _PERIODS_MS:
            if now_ms >= self._due_ms[topic] and wanted(topic):
                self._due_ms[topic] = now_ms - now_ms % period_ms + period_ms
                samples.append(
                    pose_message(loop.controller) if topic == "pose" else state_message(loop)
                )
        return samples
