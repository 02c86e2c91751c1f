"""The channels that only viewers read. They are derived as a recording is written."""

import json
import math
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any

from firmware.recording import well_known
from firmware.recording.mcap import Message, Writer
from onboard.controller import Controller

if TYPE_CHECKING:  # A robot with no map never loads it.
    from firmware.recording.picture import Cells

VIEWER = "/viewer/"
MAP, PATH = VIEWER + "map", VIEWER + "path"
# What a message that is damaged, or a driver's nonsense, can raise.
UNSOUND = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)
_MAP_MS, _CELLS_PER_MS = 1000, 1000  # How often a map is looked at for changes; less, if large.
_PATH_STRIDE = 4  # Cells of a path for each pose.

Points = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Detail:
    frame_ms: int  # The least time between two transforms.
    scan_ms: int  # Between two scans, and two poses.
    path_ms: int
    most_cells: int
    map_bytes_per_ms: float  # That a changing map may take, on average.


FULL = Detail(0, 0, 200, 1 << 20, 30)
LEAN = Detail(150, 1000, 2000, 1 << 17, 1)  # For the black box. Its ticks still hold every scan.


@dataclass(frozen=True)
class Sighted(Message):
    """A pose, with what no message tells. The cells are the robot's own, not a copy."""

    cells: "Cells | None"
    path: Points


def planned_path(controller: Controller) -> Points:
    navigation = controller.capabilities.get("navigation")
    return navigation.planned_path() if navigation else ()


def sighted(message: Message, controller: Controller) -> Sighted:
    navigation = controller.capabilities.get("navigation")
    cells = navigation.grid if navigation else None
    return Sighted(**vars(message), cells=cells, path=planned_path(controller))


class ViewingWriter(Writer):
    """Follows each message with what viewers draw of it, but for the topics `left_out`."""

    def __init__(
        self, file: IO[bytes], detail: Detail = FULL, left_out: Sequence[str] = ()
    ) -> None:
        super().__init__(file)
        self._detail, self._left_out = detail, left_out
        self._ms = self._time_ns = 0  # Of the message being followed.
        self._path: Points = ()
        self._config: Mapping[str, Any] = {}
        self._rangers: dict[str, Any] = {}
        self._due_ms: dict[str, float] = {}  # By topic.
        self._cells: Cells | None = None
        self._shown: int | None = None  # The checksum of the cells last shown.

    def write(self, message: Message) -> None:
        super().write(message)
        with suppress(*UNSOUND):  # The message itself is kept, and its readers will complain.
            if message.topic == "/config":
                self._configure(message)
            elif message.topic == "/tick":
                self._show_scans(message)
            elif message.topic == "/pose":
                self._show_robot(message)

    def finish(self) -> None:
        with suppress(*UNSOUND):
            self._show_map()
        super().finish()

    def _configure(self, message: Message) -> None:
        self._config, self._rangers, self._due_ms = {}, {}, {}
        self._cells = self._shown = None
        self._config = json.loads(message.data)["config"]
        sensors = self._config["sensors"].items()
        self._rangers = {name: spec for name, spec in sensors if spec["kind"] == "ranger"}

    def _follow(self, message: Message) -> Any:
        fields = json.loads(message.data)
        self._ms, self._time_ns = fields["ms"], message.time_ns
        return fields

    def _is_due(self, topic: str, time_ns: int) -> bool:
        return topic not in self._left_out and time_ns / 1e6 >= self._due_ms.get(topic, 0)

    def _show(
        self,
        topic: str,
        schema: bytes,
        fields: Mapping[str, Any],
        rest_ms: float = 0,
        age: float = 0,
        data: Sequence[bytes] = (),
    ) -> None:
        sec, nsec = divmod(max(0, self._time_ns - round(age * 1e9)), 10**9)
        # With a topic and ms, earlier versions pass it over without a warning.
        head = {"topic": "viewer", "ms": self._ms, "timestamp": {"sec": sec, "nsec": nsec}}
        text = json.dumps({**head, **fields}, separators=(",", ":"), allow_nan=False).encode()
        if data:
            text = b"".join([text[:-1], b',"data":"', *data, b'"}'])
        super().write(Message(topic, schema, self._time_ns, text))
        self._due_ms[topic] = self._time_ns / 1e6 + rest_ms

    def _show_scans(self, message: Message) -> None:
        tick = None
        for name, spec in self._rangers.items():
            topic = f"{VIEWER}scan/{name}"
            if self._is_due(topic, message.time_ns) and json.dumps(name).encode() in message.data:
                tick = tick or self._follow(message)
                if len(reading := tick.get("readings", {}).get(name, ())) == spec["beams"]:
                    age = max(0, tick.get("ages", {}).get(name) or 0)
                    scan = well_known.scan(spec, reading)
                    self._show(topic, well_known.SCAN, scan, self._detail.scan_ms, age)

    def _show_robot(self, message: Message) -> None:
        fields, now_ns = self._follow(message), message.time_ns
        place = [fields[key] for key in ("x", "y", "theta")]
        if None not in place and all(map(math.isfinite, place)):
            if self._is_due(topic := VIEWER + "tf", now_ns):
                frame = well_known.transform(*place)
                self._show(topic, well_known.TRANSFORM, frame, self._detail.frame_ms)
            if self._is_due(topic := VIEWER + "pose", now_ns):
                self._show(topic, well_known.POSE, well_known.pose(*place), self._detail.scan_ms)
        if isinstance(message, Sighted):
            self._cells = message.cells or self._cells
            points = [*message.path[:-1:_PATH_STRIDE], *message.path[-1:]]
            if points != list(self._path) and self._is_due(PATH, now_ns):
                self._path = points
                self._show(PATH, well_known.PATH, well_known.path(points), self._detail.path_ms)
        if self._is_due(MAP, now_ns):
            self._due_ms[MAP] = math.inf  # If the map is damaged, it is tried once.
            if self._cells is None and (self._config.get("map") or {}).get("cells"):
                from firmware.recording.picture import cells_of

                self._cells = cells_of(self._config["map"])
            self._due_ms[MAP] = now_ns / 1e6 + _MAP_MS + self._show_map()

    def _show_map(self) -> float:
        """If it has changed. Returns the milliseconds of rest that this has earned."""
        cells = self._cells
        if cells is None or MAP in self._left_out or not (cells.blank or self._shown is None):
            return 0
        rest_ms = len(cells.state) / _CELLS_PER_MS
        if (checksum := zlib.crc32(cells.state)) == self._shown:
            return rest_ms
        from firmware.recording.picture import picture

        self._shown = checksum
        fields, data = picture(cells, self._detail.most_cells)
        self._show(MAP, well_known.GRID, fields, data=data)
        return max(rest_ms, sum(map(len, data)) / self._detail.map_bytes_per_ms)
