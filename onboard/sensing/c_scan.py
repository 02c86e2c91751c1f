"""Holds the tables of native/scan.c, and calls it as scan_twin.py is called."""

import struct
from array import array

from onboard.kernels import ffi, lib
from onboard.sensing.beams import mount_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import SensorSpec
    from onboard.snapshot import Reading


def checked(result: int) -> int:
    if result < 0:
        raise ValueError("a ranger's kernel was given a count or index out of range")
    return result


class CScan:
    def __init__(self, spec: "SensorSpec") -> None:
        self._beams = spec["beams"]
        self._ranges = array("d", bytes(8 * self._beams))
        self._held = ffi.from_buffer("double[]", self._ranges)
        self._pack = struct.Struct(f"{self._beams}d").pack_into
        self._loaded: Reading | None = None
        self.tables = t = ffi.new("ob_scan *", {"beams": self._beams, "ranges": self._held})
        t.facing, t.fov, t.cone, t.range = spec["facing"], spec["fov"], spec["cone"], spec["range"]
        t.min_range, (t.ahead, t.left) = spec.get("min_range", 0), mount_of(spec)

    def load(self, reading: "Reading") -> "CScan":
        if reading is not self._loaded:
            self._loaded = None
            if len(reading) != self._beams:  # A user's percept may pass on only the first beams.
                struct.pack_into(f"{len(reading)}d", self._ranges, 0, *reading)
            else:
                self._pack(self._ranges, 0, *reading)
            self.tables.count = len(reading)
            self._loaded = reading if isinstance(reading, tuple) else None
        return self

    def unload(self) -> "Reading":
        """The ranges, which a kernel has changed."""
        self._loaded = tuple(self._ranges[: self.tables.count])
        return self._loaded

    def is_plain(self, reading: "Reading") -> bool:
        if len(reading) != self._beams:
            return False
        try:
            self.load(reading)
        except (struct.error, OverflowError):
            return False
        return checked(lib.ob_is_plain(self.tables)) == 1

    def shortest(self) -> int:
        return checked(lib.ob_shortest(self.tables))

    def hears(self, limit: float, bearing: float, width: float) -> bool:
        return checked(lib.ob_hears(self.tables, limit, bearing, width)) == 1

    def leap(self, metres: float) -> int:
        return checked(lib.ob_leap(self.tables, metres))
