"""Holds the tables of native/points.c, and calls it as points_twin.py is called."""

from array import array

from onboard.kernels import ffi, lib
from onboard.sensing.c_scan import CScan, checked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any

    from onboard.config import SensorSpec
    from onboard.percepts.points_twin import Point
    from onboard.snapshot import Reading


class CPoints:
    def __init__(self, specs: "Mapping[str, SensorSpec]") -> None:
        self._slots = len(specs)
        self._first = ffi.new("int32_t[]", 2 * self._slots + 1)
        self.tables = ffi.new("ob_points *", {"slots": self._slots, "first": self._first})
        # Bound like this, a call costs no Python frame. For bad tables they give -1: no room.
        from functools import partial

        self.run: Callable[[float, float, bool], float] = partial(lib.ob_run, self.tables)
        self.room: Callable[[int, float, float], float] = partial(lib.ob_room, self.tables)
        self.scans: dict[int, Any] = {}  # By slot. Shared with the checks, where they have one.
        self._flat = array("d")  # x, y, x, y, ...
        self._grow(sum(spec.get("beams", 0) for spec in specs.values()))

    def _grow(self, more: int) -> None:
        """Wide beams, remembered points and users' own sensors can give more than one a beam."""
        self._flat = self._flat + array("d", bytes(16 * more))
        self._fresh = self._flat[:]
        self._held = [ffi.from_buffer("ob_point[]", each) for each in (self._flat, self._fresh)]
        self.tables.points, self.tables.fresh = self._held
        self.tables.room = len(self._flat) // 2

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
        scan, room = self._scan_of(slot, spec, reading), self.tables.room
        count = checked(lib.ob_place(known.tables, scan.tables, horizon, self.tables.fresh, room))
        values = iter(self._fresh[: 2 * count])
        return scan.unload(), list(zip(values, values))

    def _scan_of(self, slot: int, spec: "SensorSpec", reading: "Reading") -> CScan:
        scan: CScan = self.scans.get(slot) or self.scans.setdefault(slot, CScan(spec))
        return scan.load(reading)

    def move(self, travel: float, turn: float) -> None:
        if failure := lib.ob_move(self.tables, travel, turn):
            checked(failure)

    def nearest(self) -> "Point | None":
        i = 2 * checked(lib.ob_nearest(self.tables))
        return (self._flat[i], self._flat[i + 1]) if i < 2 * self._first[self._slots] else None
