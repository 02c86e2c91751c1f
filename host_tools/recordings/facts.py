"""Answers a formula's questions from telemetry alone, for a recording that cannot be replayed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from host_tools.files import at
from host_tools.recordings.reading import read_recording
from onboard.formulas.expressions import terms_of, tree_of
from onboard.formulas.progression import Progression

_KNOWN = ("time", "stopped", "drive", "state", "holds", "free", "working", "uses", "decided")
_LONGEST_GAP_MS = 60_000  # Between messages. Nothing is known of a longer one.


class _Telemetry:
    def __init__(self) -> None:
        self.ms = self._restarted_ms = 0
        self.values: dict[tuple[str, ...], Any] = {}

    def take(self, message: Mapping[str, Any]) -> None:
        values = self.values
        self._restarted_ms = message["ms"] - message.get("up_ms", message["ms"])
        match message["topic"]:
            case "state":
                values["stopped",] = bool(message["stopped"])
                values.update({("drive", key): message[key] for key in ("speed", "turn")})
                values.update({("goal", row["name"]): row["state"] for row in message["goals"]})
                values.update({("mutex", n): m["owner"] for n, m in message["mutexes"].items()})
                values.update({("by", n): p["sensors"] for n, p in message["percepts"].items()})
                values["faults",] = set(message["faults"])
            case "pose":
                values.update({("percept", "pose", key): v for key, v in message.items()})
            case "goal":
                values["goal", message["goal"]] = message["state"]
            case "mutex":
                values["mutex", message["mutex"]] = message.get("root")
            case "percept":
                values["by", message["percept"]] = message["sensors"]
            case "sensor":
                faults = values.setdefault(("faults",), set())
                (faults.add if message["fault"] else faults.discard)(message["sensor"])
            case "emergency":
                values["stopped",] = message["stopped"]
            case "decision":
                values["decided", message["task"]] = message["action"]

    def lookup(self, fact: Sequence[Any]) -> Any:
        values = self.values
        match fact[1:]:
            case ["time"]:
                return (self.ms - self._restarted_ms) / 1000
            case ["state", state, goal]:
                return values.get(("goal", goal)) == state
            case ["holds", goal, mutex]:
                return values.get(("mutex", mutex)) == goal
            case ["free", mutex]:
                return values.get(("mutex", mutex)) is None
            case ["working", sensor]:
                return sensor not in values["faults",]
            case ["uses", percept, sensor]:
                return sensor in values.get(("by", percept), ())
            case ["decided", task, action]:
                return values.get(("decided", task)) == action
        return values.get(tuple(fact[1:]))

    def knows(self, facts: Sequence[Any]) -> bool:
        return ("drive", "speed") in self.values and all(self.lookup(f) is not None for f in facts)


def _facts_of(formula: Any, path: Path) -> list[Any]:
    facts = [t for t in terms_of(tree_of(formula)) if isinstance(t, list) and t[0] == "fact"]
    for fact in facts:
        if fact[1] not in _KNOWN and fact[1:3] != ["percept", "pose"]:
            name = ".".join(fact[2:]) if fact[1] == "percept" else fact[1]
            cause = (
                f'"{name}" cannot be known without a replay,'
                " and outbid replay says why there is none"
            )
            raise at(path, None, cause)
    return facts


def follow_telemetry(
    path: Path, parsed: Callable[[Mapping[str, Any]], list[Any]]
) -> Iterator[dict[str, Any]]:
    """A monitor's events. The formulas are called by their index, and begin anew with a config."""
    telemetry, period_ms = _Telemetry(), 0.0
    watches: list[tuple[Progression, list[Any]]] = []
    states: dict[int, str] = {}
    due_ms = 0.0

    def sample() -> Iterator[dict[str, Any]]:
        telemetry.ms = round(due_ms)
        for i, (monitor, facts) in enumerate(watches):
            if i in states or telemetry.knows(facts):
                verdict = monitor.step(telemetry.lookup)
                state = "overdue" if monitor.is_overdue() else "open"
                state = state if verdict is None else "settled" if verdict else "violated"
                if states.get(i) != state:
                    states[i] = state
                    yield {"monitor": i, "state": state, "ms": telemetry.ms}

    for message in read_recording(path):
        if abs(message["ms"] - due_ms) > _LONGEST_GAP_MS or message["topic"] == "gap":
            due_ms = message["ms"]
        while watches and due_ms < message["ms"]:
            yield from sample()
            due_ms += period_ms
        if message["topic"] == "config":
            config, telemetry, due_ms = message["config"], _Telemetry(), message["ms"]
            period_ms = 1000 / min(config["rate"], 1000)
            formulas = parsed(config) if config["name"] else []
            watches = [
                (Progression(tree_of(f), period_ms / 1000), _facts_of(f, path)) for f in formulas
            ]
            states.clear()
        telemetry.take(message)
    yield from sample()
