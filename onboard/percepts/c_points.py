"""Holds the tables of native/points.c, and calls it as points_twin.py is called."""

from array import array

from onboard.kernels import ffi, lib
from onboard.sensing.c_scan import CScan, checked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

    from onboard.config import SensorSpec
    from onboard.percepts.points_twin import Point
    from onboard.snapshot import Reading


class CPoints:
    def __init__(self, specs: "Mapping[str, SensorSpec]") -> None:
        self._slots = len(specs)
        self._first = ffi.new("int32_t[]", 2 * self._slots + 1)
        self.tables = ffi.new("ob_points *", {"slots": self._slots, "first": self._first})
        self._scans: dict[int, CScan] = {}  # By slot.
        self._flat = array("d")  # x, y, x, y, ...
        self._grow(sum(spec.get("beams", 0) for spec in specs.values()))

    def _grow(self, more: int) -> None:
        """Wide beams, remembered points and users' own sensors can give more than one a beam."""
        self._flat = self._flat + array("d", bytes(16 * more))
        room = len(self._flat) // 2
        self._held = ffi.from_buffer("ob_point[]", self._flat), ffi.new("ob_point[]", room)
        (self.tables.points, self.tables.fresh), self.tables.room = self._held, room

    def clear(self) -> None:
        self._first[0 : len(self._first)] = [0] * len(self._first)

    def listed(self, part: int, end: int) -> "list[Point]":
        values = iter(self._flat[2 * self._first[part] : 2 * self._first[end]])
        return list(zip(values, values))

    def put(self, part: int, points: "list[Point]", keep: bool) -> None:
        while lack := checked(lib.ob_put(self.tables, part, points, len(points), keep)):
            self._grow(lack + self.tables.room)

    def take(self, slot: int, spec: "SensorSpec", reading: "Reading", horizon: float) -> None:
        scan = self._scan_of(slot, spec, reading)
        while lack := checked(lib.ob_take(self.tables, slot, scan.tables, horizon)):
            self._grow(lack + self.tables.room)

    def place(
        self, slot: int, spec: "SensorSpec", reading: "Reading", horizon: float, known: "CPoints"
    ) -> "tuple[Reading, list[Point]]":
        """As `place` in lookout.py."""
        scan, pairs = self._scan_of(slot, spec, reading), array("d", bytes(16 * len(reading)))
        placed = ffi.from_buffer("ob_point[]", pairs)
        count = checked(lib.ob_place(known.tables, scan.tables, horizon, placed, len(reading)))
        values = iter(pairs[: 2 * count])
        return scan.unload(), list(zip(values, values))

    def _scan_of(self, slot: int, spec: "SensorSpec", reading: "Reading") -> CScan:
        if slot not in self._scans:
            self._scans[slot] = CScan(spec)
        return self._scans[slot].load(reading)

    def move(self, travel: float, turn: float) -> None:
        checked(lib.ob_move(self.tables, travel, turn))

    def nearest(self) -> "Point | None":
        i = 2 * checked(lib.ob_nearest(self.tables))
        return (self._flat[i], self._flat[i + 1]) if i < 2 * self._first[self._slots] else None

    # For bad tables these two give -1, which is no room to move.

    def run(self, bearing: float, reach: float, wary: bool) -> float:
        run: float = lib.ob_run(self.tables, bearing, reach, wary)
        return run

    def room(self, direction: int, curvature: float, reach: float) -> float:
        room: float = lib.ob_room(self.tables, 1 if direction > 0 else -1, curvature, reach)
        return room
