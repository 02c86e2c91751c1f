"""Turns a run into the messages of a recording."""

import hashlib
import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from firmware.behavior_files import find_installed
from firmware.recording.mcap import Message
from firmware.recording.schemas import EVENTS, schemas_for
from firmware.recording.views import sighted
from onboard.controller import Controller
from onboard.snapshot import Snapshot

FORMAT = 1
VERSION = version("outbid")
# What a replay holds the controller to, by topic. Wording is left out, since it may change.
_DECISIONS = {
    "goal": ("goal", "state"),
    "mutex": ("mutex", "goal"),
    "start": ("goal", "behavior"),
    "stop": ("goal", "behavior"),
    "percept": ("percept", "sensors"),
    "emergency": ("stopped",),
    "module": ("goal", "module", "state"),
    "decision": ("goal", "action"),
    "method": ("goal", "method"),
}


def decisions(events: Sequence[Mapping[str, Any]]) -> list[str]:
    return [
        " ".join([event["topic"], *(_word(event[key]) for key in _DECISIONS[event["topic"]])])
        for event in events
        if event["topic"] in _DECISIONS
    ]


def _word(value: object) -> str:
    if isinstance(value, list):
        return "+".join(value) or "none"
    return "none" if value is None else str(value)


def fingerprint(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def without_open_beams(
    config: Mapping[str, Any], readings: Mapping[str, Sequence[float]]
) -> dict[str, Sequence[float]]:
    """JSON could not tell infinity from NaN. From a ranger it means the same as `range`."""
    return {
        name: [spec["range"] if value == math.inf else value for value in reading]
        if (spec := config["sensors"][name])["kind"] == "ranger" and math.inf in reading
        else reading
        for name, reading in readings.items()
    }


def _plain(value: Any) -> Any:
    """JSON has no NaN, and a driver may return anything."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int):
        return value
    try:
        return float(value) if math.isfinite(value) else None
    except (TypeError, ValueError):
        return repr(value)


class Recorder:
    """A listener of the service. Simulated runs set `began_ns` to 0, so that their files repeat."""

    def __init__(
        self, sinks: Sequence[Callable[[Message], None]], installed: Sequence[Path] = ()
    ) -> None:
        self.began_ns = time.time_ns()
        self._sinks = sinks
        self._installed = installed
        self._schemas = schemas_for({})
        self._controller: Controller | None = None

    def write(self, fields: Mapping[str, Any]) -> None:
        topic = fields["topic"]
        if topic == "config":
            self._schemas = schemas_for(fields["config"])
        elif topic not in self._schemas:
            fields = {**fields, "code": EVENTS.index(topic) + 1 if topic in EVENTS else 0}
            topic = "event"
        try:
            text = json.dumps(fields, separators=(",", ":"), allow_nan=False)
        except (TypeError, ValueError):
            text = json.dumps(_plain(fields), separators=(",", ":"))
        time_ns = max(0, self.began_ns + fields["ms"] * 1_000_000)
        message = Message(f"/{topic}", self._schemas[topic], time_ns, text.encode())
        if topic == "pose" and self._controller is not None:
            message = sighted(message, self._controller)
        for sink in self._sinks:
            sink(message)

    def write_config(self, config: Mapping[str, Any], ms: int) -> None:
        paths = (find_installed(name, self._installed) for name in config.get("behaviors", ()))
        files = {str(path.resolve()): fingerprint(path) for path in paths if path}
        origin = {"format": FORMAT, "version": VERSION, "files": files}
        self.write({"topic": "config", "ms": ms, **origin, "config": config})

    def launched(self, controller: Controller) -> None:
        self._controller, self._ticks = controller, 0
        self.write_config(controller.config, controller.events.now_ms)

    def ticked(self, snapshot: Snapshot, telemetry: Sequence[Mapping[str, Any]]) -> None:
        assert self._controller is not None
        tick = {"topic": "tick", "ms": self._controller.events.now_ms, "number": self._ticks}
        inputs = {key: value for key, value in vars(snapshot).items() if value}
        if snapshot.readings:
            inputs["readings"] = without_open_beams(self._controller.config, snapshot.readings)
        commands = {name: values for name, values in self._controller.commands.items() if values}
        self.write(tick | inputs | {"commands": commands, "decisions": decisions(telemetry)})
        self._ticks += 1
        for message in telemetry:
            self.write(message)
