"""Holds the tables of native/lidar.c. The lidars' own `decode` methods are its twins."""

from onboard.kernels import ffi, lib
from onboard.sensing.c_scan import checked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import SensorSpec


class CLidar:
    def __init__(
        self, model: str, spec: "SensorSpec", first: float, per_radian: float, own: float
    ) -> None:
        self._decode = getattr(lib, "ob_" + model)
        self._held = [ffi.new("double[]", spec["beams"]) for _ in range(2)]
        self._buffer = b""
        self.tables = t = ffi.new("ob_lidar *", {"beams": spec["beams"], "range": spec["range"]})
        t.first, t.per_radian, t.own, (t.ranges, t.turn) = first, per_radian, own, self._held

    def decode(self, data: bytes) -> "list[float] | None":
        """The last whole turn that these bytes end, if any."""
        data, t = self._buffer + data, self.tables
        self._buffer = data[checked(self._decode(t, data, len(data))) :]
        if not t.has_turn:
            return None
        t.has_turn = 0
        turn: list[float] = ffi.unpack(t.turn, t.beams)
        return turn
