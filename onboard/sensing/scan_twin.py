"""What the checks and the witnesses ask of a scan. The specification of native/scan.c."""

from math import isfinite

from onboard.geometry import wrap
from onboard.sensing.beams import bearing_of
from onboard.sensing.scan import AWAY, BACK, STEADY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import SensorSpec
    from onboard.snapshot import Reading

_MOST = 0.9  # The share of echoes that must leap.
_SAMPLED = 64  # Beams of a scan, at most, among which a leap is looked for.


class ScanTwin:
    def __init__(self, spec: "SensorSpec") -> None:
        self.spec = spec
        self.ranges: Reading = ()
        self._sample: list[float] = []  # Of the last scan in which it looked for a leap.

    @property
    def tables(self) -> "ScanTwin":
        """What other kernels are handed."""
        return self

    def load(self, reading: "Reading") -> "ScanTwin":
        self.ranges = reading
        return self

    def is_plain(self, reading: "Reading") -> bool:
        """It has no flaw, and no beam that marks "no echo" in any way but by `range`."""
        spec = self.spec
        try:
            if len(reading) != spec["beams"] or not isfinite(sum(reading)):
                return False
            return spec.get("min_range", 0) < min(reading) and max(reading) <= spec["range"]
        except (TypeError, ValueError, OverflowError):
            return False

    def shortest(self) -> int:
        """The first beam with the least range."""
        return self.ranges.index(min(self.ranges))

    def hears(self, limit: float, bearing: float, width: float) -> bool:
        """Whether it has an echo as near as `limit`, within `width` to either side of a bearing."""
        for beam in range(len(self.ranges)):
            if (
                self.ranges[beam] <= limit
                and abs(wrap(bearing_of(self.spec, beam) - bearing)) <= width
            ):
                return True
        return False

    def leap(self, metres: float) -> int:
        """Whether its echoes, nearest first, have moved this far since it was last asked."""
        ranges = self.ranges
        now = sorted(ranges[i] for i in range(0, len(ranges), len(ranges) // _SAMPLED + 1))
        if now:
            now[0] = min(ranges)
        then, self._sample = self._sample or now, now
        if _draws_back(then, now, metres, self.spec["range"]):
            return AWAY
        return BACK if _draws_back(now, then, metres, self.spec["range"]) else STEADY


def _draws_back(near: "list[float]", far: "list[float]", leap: float, reach: float) -> bool:
    limit, able, leaps = reach - 2 * leap, 0, 0
    for i in range(len(near)):
        if near[i] < limit:
            able += 1
            leaps += far[i] > near[i] + leap
    # Thin posts come and go between the sampled beams, but some beam always meets the nearest.
    if 2 * able < len(near) and far[0] <= near[0] + leap:
        return False
    return able >= max(3, len(near) // 8) and leaps >= _MOST * able
