"""What a report needs to remember of a run, gathered from its messages."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from firmware.recording.schemas import EVENTS
from host_tools.clock import Clocks
from host_tools.report.crew import Crew
from host_tools.report.site import Site
from host_tools.report.whereabouts import Whereabouts

_MOST_SAMPLES = 4000
_MOST_NOTES = 2000
_VITAL = ("lost", "gap", "emergency", "raised")  # As many again of these are kept.
_TOP_SPEED = 2.0  # Metres a second, where no config says.

Changes = list[tuple[int, str | None]]  # From this many ms on, this label holds.


@dataclass(frozen=True)
class Sample:
    ms: int
    place: tuple[float, float] | None
    activations: Mapping[str, float]
    driver: str | None  # The user's goal that the motor works for.
    leg: int  # No line joins two legs.
    is_lost: bool


class History:
    """Its times count from the first message."""

    def __init__(self) -> None:
        self.end_ms = 0
        self.scene: Mapping[str, Any] = {}  # The world, where the run was simulated.
        self.summary: Mapping[str, Any] = {}  # Likewise the verdict.
        self.goals: dict[str, dict[str, Any]] = {}
        self.samples: list[Sample] = []  # Thinned evenly as a run grows long.
        self.owners: dict[str, Changes] = defaultdict(list)  # By mutex.
        self.servers: dict[str, Changes] = defaultdict(list)  # By percept; "" while none can serve.
        self.faults: dict[str, Changes] = defaultdict(list)  # By sensor.
        self.happiness: list[tuple[int, float]] = []
        self.notes: list[Mapping[str, Any]] = []
        self.notes_left_out = 0
        self.site, self.whereabouts, self.clocks = Site(), Whereabouts(), Clocks()
        self.crew = Crew(self.site.point)
        self.gaps: list[tuple[int, str]] = []
        self._began_ms: int | None = None
        self._spacing_ms = 50
        self._truth: tuple[float, float] | None = None

    def add(self, *messages: Mapping[str, Any]) -> None:
        for message in messages:
            self._add(message)

    def _add(self, message: Mapping[str, Any]) -> None:
        if self._began_ms is None:
            self._began_ms = message["ms"]
        ms = max(0, message["ms"] - self._began_ms)
        before_ms, self.end_ms = self.end_ms, max(self.end_ms, ms)
        self.clocks.note(ms, message)
        self.crew.hear(ms, message)
        if message["topic"] == "gap":
            self._add_gap(ms, before_ms, message["reason"])
        self.whereabouts.hear(before_ms if message["topic"] == "gap" else ms, message)
        match message["topic"]:
            case "config":
                self.site.take(message["config"])
            case "scene":
                self.scene = message
            case "summary":
                self.summary = message
            case "truth":
                self._truth = (message["x"], message["y"])
            case "pose":
                self._add_sample(ms, message)
            case "state":  # It fills in what came before a tail began, and what was dropped.
                self._add_state(ms, message)
            case "goal" if "standing" in message or message["goal"] in self.goals:
                goal = self._goal(message["goal"])
                goal.update({key: message[key] for key in goal if key in message})
                goal["time"] = None if goal["state"] == "pending" else ms / 1000
            case "mutex":
                _note(self.owners, message["mutex"], ms, message.get("root"))
            case "percept":
                self._add_server(ms, message["percept"], message["sensors"], message["reason"])
                self.happiness.append((ms, message["happiness"]))
            case "sensor":
                _note(self.faults, message["sensor"], ms, message["fault"])
        if message["topic"] in (*EVENTS, "link", "gap") and message["topic"] not in (
            "start",
            "gate",
        ):
            if len(self.notes) < _MOST_NOTES * (1 + (message["topic"] in _VITAL)):
                self.notes.append({**message, "ms": ms})
            else:
                self.notes_left_out += 1

    def _add_gap(self, ms: int, since_ms: int, reason: str) -> None:
        self.gaps.append((ms, reason))
        self._truth = None
        for rows in (self.owners, self.servers, self.faults):
            for name in rows:
                _note(rows, name, since_ms, None)

    def _goal(self, name: str) -> dict[str, Any]:
        blank: dict[str, Any] = {
            "state": "pending",
            "time": None,
            "reason": None,
            "standing": False,
            "arguments": {},
        }
        return self.goals.setdefault(name, {"name": name, **blank})

    def _add_server(self, ms: int, percept: str, sensors: list[str], why: str | None) -> None:
        _note(self.servers, percept, ms, " + ".join(sensors) or ("" if why else None))

    def _add_state(self, ms: int, state: Mapping[str, Any]) -> None:
        for name, mutex in state["mutexes"].items():
            _note(self.owners, name, ms, mutex["owner"])
        for name, percept in state["percepts"].items():
            self._add_server(ms, name, percept["sensors"], percept["why"])
        for name in {*self.faults, *state["faults"]}:
            _note(self.faults, name, ms, state["faults"].get(name))
        for row in state["goals"]:
            if (goal := self._goal(row["name"]))["time"] is None:
                goal.update(state=row["state"], standing=row["standing"], reason=row["why"])
        if not self.happiness or abs(self.happiness[-1][1] - state["happiness"]) > 1e-3:
            self.happiness.append((ms, state["happiness"]))

    def _add_sample(self, ms: int, pose: Mapping[str, Any]) -> None:
        is_known, where = pose["x"] is not None, self.whereabouts
        place = self._truth or ((pose["x"], pose["y"]) if is_known else None)
        place = place and self.site.point(place)
        where.move(
            ms, place, is_known, self.site.config.get("body", {}).get("max_speed", _TOP_SPEED)
        )
        if self.samples and ms - self.samples[-1].ms < self._spacing_ms:
            return
        driver = motor[-1][1] if (motor := self.owners.get("motor")) else None
        self.samples.append(
            Sample(ms, place, pose["activations"], driver, where.leg, where.is_lost)
        )
        if len(self.samples) > _MOST_SAMPLES:
            self.samples = self.samples[::2]
            self._spacing_ms = ms // len(self.samples)


def _note(rows: dict[str, Changes], name: str, ms: int, label: str | None) -> None:
    if label != (rows[name][-1][1] if name in rows else None):
        rows[name].append((ms, label))
