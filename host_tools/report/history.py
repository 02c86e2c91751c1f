"""What a report needs to remember of a run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

_MOST_SAMPLES = 4000
_MOST_NOTES = 2000

Changes = list[tuple[int, str | None]]  # From this many ms on, this label holds.


@dataclass(frozen=True)
class Sample:
    ms: int
    place: tuple[float, float] | None
    activations: Mapping[str, float]
    driver: str | None  # The user's goal that the motor works for.


class History:
    def __init__(self) -> None:
        self.end_ms = 0
        self.samples: list[Sample] = []  # Thinned evenly as a run grows long.
        self.owners: dict[str, Changes] = defaultdict(list)  # By mutex.
        self.servers: dict[str, Changes] = defaultdict(list)  # By percept; "" while none can serve.
        self.faults: dict[str, Changes] = defaultdict(list)  # By sensor.
        self.happiness: list[tuple[int, float]] = []
        self.notes: list[Mapping[str, Any]] = []
        self.notes_left_out = 0
        self._spacing_ms = 100

    def add_events(self, events: Iterable[Mapping[str, Any]]) -> None:
        for event in events:
            ms, topic = event["ms"], event["topic"]
            self.end_ms = max(self.end_ms, ms)
            if topic == "mutex":
                changes = self.owners[event["mutex"]]
                if not changes or changes[-1][1] != event.get("root"):
                    changes.append((ms, event.get("root")))
            elif topic == "percept":
                label = " + ".join(event["sensors"]) or ("" if event["reason"] else None)
                self.servers[event["percept"]].append((ms, label))
                self.happiness.append((ms, event["happiness"]))
            elif topic == "sensor":
                self.faults[event["sensor"]].append((ms, event["fault"]))
            if topic not in ("start", "gate"):
                if len(self.notes) < _MOST_NOTES:
                    self.notes.append(event)
                else:
                    self.notes_left_out += 1

    def add_sample(
        self, ms: int, place: tuple[float, float] | None, activations: Mapping[str, float]
    ) -> None:
        self.end_ms = max(self.end_ms, ms)
        if self.samples and ms - self.samples[-1].ms < self._spacing_ms:
            return
        motor = self.owners.get("motor")
        self.samples.append(Sample(ms, place, activations, motor[-1][1] if motor else None))
        if len(self.samples) > _MOST_SAMPLES:
            self.samples = self.samples[::2]
            self._spacing_ms *= 2
