"""What the page shows at one moment, built up from messages."""

import hashlib
import math
from base64 import b64decode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from host_tools.link.odd_replies import ODDITY, not_understood
from host_tools.narration import narrate
from host_tools.teammates import award
from onboard.navigation.cells import unpack_runs
from onboard.navigation.planner import MAX_CELLS

Fields = Mapping[str, Any]

_DECISIONS = 40  # That are kept.
_TRAIL_POINTS, _TRAIL_STEP, _LEAP = 300, 0.1, 1.0  # A leap of this many metres was not driven.
_UNANCHORED = 100.0  # Metres of uncertainty that mean that nobody has told it where it is.
_UNTOLD = ("tick", "truth", "scene", "summary", "config", "start", "stop", "waiting", "gate")


def cell_count(spec: Fields) -> int:
    """Checked, since memory is reserved on its word."""
    width, height = spec["width"], spec["height"]
    if not (type(width) is type(height) is int and width > 0 and 0 < width * height <= MAX_CELLS):
        raise ValueError(f"no map has {width} by {height} cells")
    return width * height


@dataclass(frozen=True)
class Layer:
    """A grid of cells, row by row from the bottom. The page fetches it once, by its `name`."""

    shape: Fields
    cells: bytes

    @classmethod
    def of(cls, spec: Fields, cells: bytes | bytearray | None = None) -> "Layer":
        if cells is None:
            cells = unpack_runs(b64decode(spec["cells"]), cell_count(spec))
        shape = {key: spec[key] for key in ("width", "height", "resolution", "origin")}
        return cls(shape | {"name": hashlib.sha256(cells).hexdigest()[:16]}, bytes(cells))

    def holds(self, point: Sequence[float]) -> bool:
        corner, size = self.shape["origin"], self.shape["resolution"]
        spans = self.shape["width"] * size, self.shape["height"] * size
        return all(0 <= point[i] - corner[i] <= spans[i] for i in (0, 1))


@dataclass
class Picture:
    """Its fields are replaced and never changed, so a shallow copy keeps a moment."""

    config: Fields = field(default_factory=dict)
    map: Layer | None = None
    zones: Layer | None = None
    places: Fields = field(default_factory=dict)
    state: Fields | None = None
    pose: Fields | None = None  # The last that was known.
    is_placed: bool = True  # Whether the last pose message had one.
    lost: str | None = None  # Why, if the robot has said so apart from its state.
    battery: float | None = None
    clock: float | None = None  # In a black box: seconds since 1970.
    scan: tuple[Fields, Fields] | None = None  # As thinned, and the pose that it was seen from.
    path: Sequence[Sequence[float]] = ()
    trail: tuple[tuple[float, float], ...] = ()
    decisions: tuple[tuple[int, str], ...] = ()
    mates: Sequence[tuple[int, Sequence[float] | None, bool]] = ()  # Id, pose, and if heard lately.
    tasks: tuple[tuple[int, str], ...] = ()

    def configure(self, config: Fields) -> None:
        given, drawn = config.get("map") or {}, config.get("drawn") or {}
        if given.get("cells"):
            if given != self.config.get("map"):
                self.map = Layer.of(given)
        elif drawn.get("cells"):
            corner = [drawn["origin"][i] + drawn["counted_from"][i] for i in (0, 1)]
            self.map = Layer.of({**drawn, "origin": corner})
        else:
            self.map = None
        if (zones := config.get("keep_out")) != self.config.get("keep_out"):
            self.zones = Layer.of(zones) if zones else None
        self.config, self.scan, self.path, self.battery = config, None, (), None
        self.mates = ()

    def sensors(self, kind: str) -> list[str]:
        """The working ones, those with the most beams first."""
        specs, faults = self.config.get("sensors", {}), self.state["faults"] if self.state else ()
        names = [name for name in specs if specs[name]["kind"] == kind and name not in faults]
        return sorted(names, key=lambda name: -specs[name].get("beams", 0))

    def take(self, message: Fields) -> None:
        if message["topic"] == "state":
            self.state = message
        elif message["topic"] == "pose":
            self.is_placed = message["x"] is not None
            if self.is_placed:
                self.move(message)
        elif message["topic"] == "task":
            self.tasks = (*self.tasks[1 - _DECISIONS :], (message["ms"], award(message)))
        elif message["topic"] not in _UNTOLD:
            self.tell(message["ms"], narrate(message))

    def tell(self, ms: int, text: str) -> None:
        self.decisions = (*self.decisions[1 - _DECISIONS :], (ms, text))

    def move(self, pose: Fields) -> None:
        self.pose, here = pose, (pose["x"], pose["y"])
        step = math.dist(here, self.trail[-1]) if self.trail else math.inf
        if step > _TRAIL_STEP:
            self.trail = (*(self.trail[1 - _TRAIL_POINTS :] if step < _LEAP else ()), here)

    def _doubt(self) -> str | None:
        feed = self.state["percepts"].get("pose", {}) if self.state else {}
        if self.lost:
            return f"the robot is lost: {self.lost}"
        return None if self.is_placed else feed.get("why")

    def _echoes(self) -> list[tuple[float, float]]:
        if self.scan is None:
            return []
        (scan, pose), points = self.scan, []
        (ahead, left), theta = scan["at"], pose["theta"]
        x = pose["x"] + ahead * math.cos(theta) - left * math.sin(theta)
        y = pose["y"] + ahead * math.sin(theta) + left * math.cos(theta)
        for beam in range(len(scan["cm"]) // 3):
            if metres := int(scan["cm"][3 * beam : 3 * beam + 3], 16) / 100:
                angle = theta + scan["first"] + beam * scan["step"]
                points.append((x + metres * math.cos(angle), y + metres * math.sin(angle)))
        return points

    def frame(self) -> dict[str, Any]:
        try:
            return self._frame()
        except ODDITY as error:  # Messages are kept as they came, and first used here.
            rest = Picture(map=self.map, zones=self.zones, decisions=self.decisions)
            return rest._frame() | {"state": self.state, "lost": not_understood(error)}

    def _frame(self) -> dict[str, Any]:
        pose = self.pose and {k: self.pose.get(k) for k in ("x", "y", "theta", "uncertainty")}
        if pose and (pose["uncertainty"] or 0) > _UNANCHORED:
            pose = {**pose, "uncertainty": None}
        return {
            "radius": self.config.get("body", {}).get("radius"),
            "map": self.map and self.map.shape,
            "zones": self.zones and self.zones.shape,
            "places": sorted(self.places.items()),
            "state": self.state,
            "pose": pose,
            "lost": self._doubt(),
            "battery": self.battery,
            "clock": self.clock,
            "scan": self._echoes(),
            "path": self.path,
            "trail": self.trail,
            "decisions": self.decisions,
            "id": self.config.get("team", {}).get("id"),
            "mates": self.mates,
            "tasks": self.tasks,
        }
