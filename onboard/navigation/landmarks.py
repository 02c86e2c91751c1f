"""What scans are matched to: the tables of the landmarks kernel and its twin.

On a given map those are its walls. On a blank one they are marks, which scans leave.
"""

from onboard.kernels import c_kernel, ffi, floats, lib, zeros
from onboard.sensing.scan import scan_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.navigation.grid import Grid
    from onboard.sensing.health import Health

BYTES_PER_CELL = 3  # Of a blank map.
# In `sums`, after `align`: the normal equations' six terms and three, the weight of the echoes
# that were paired, and the mean doubt of their marks. After `look`: the echoes, those that fit,
# those that come from behind a wall, and the silent beams that a wall should have answered.
WEIGHT, DOUBT, ECHOES, FITTING, THROUGH, UNHEARD = range(9, 15)


class Landmarks:
    def __init__(self, grid: "Grid") -> None:
        self.width, self.height, self.blank = grid.width, grid.height, grid.blank
        self.left, self.bottom, self.resolution = grid.left, grid.bottom, grid.resolution
        self.state, self.evidence, self.field = grid.state, grid.evidence, grid.field
        self.unit, self.core = grid.unit, grid.core
        cells = grid.width * grid.height if grid.blank else 1
        self.marks = zeros(cells, grid.core, 1)  # The way that it faces, and its evidence.
        self.spots = zeros(cells, grid.core, 1)  # Where it is in its cell, in sixteenths.
        self.doubts = zeros(cells, grid.core, 1)  # The robot's own, when it drew it.
        self.sums = floats(UNHEARD + 1)
        if grid.core == "c":
            self.kernel: Any = c_kernel("ob_landmarks", self)
        else:
            from onboard.navigation.landmarks_twin import LandmarksTwin

            self.kernel = LandmarksTwin(self)

    def outline_of(
        self, sensor: "Health", sweep: int, seam: float, travel: float, turn: float
    ) -> "Any":
        scan = scan_of(sensor, self.core).tables
        if self.core == "c":
            outline = ffi.new("ob_outline *")
            lib.ob_outline_of(outline, scan, sweep, seam, travel, turn)
            return outline
        from onboard.navigation.outline_twin import Outline, trace

        outline = Outline()
        trace(outline, scan, sweep, seam, travel, turn)
        return outline

    def runs(self, first: int, count: int) -> bytes:
        """Those cells as they are flashed, without what only passed by."""
        count = max(0, min(count, len(self.state) - first))
        packed = bytearray(count)
        lent = ffi.from_buffer("uint8_t[]", packed) if self.core == "c" else packed
        return bytes(packed[: self.kernel.pack(first, count, lent)]) if count else b""
