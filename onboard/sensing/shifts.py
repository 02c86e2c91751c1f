"""Notices that every echo of an all-round lidar has moved by the same small distance.

Driving lengthens one beam as it shortens the opposite one, so their sum tells of the lidar alone.
"""

from onboard.geometry import wrap
from onboard.sensing.beams import spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.sensing.health import Health

_PAIRS, _FEWEST = 20, 10  # Of opposite beams: those tried, and those that must have four echoes.
_LEAST, _MOST = 0.025, 0.5  # Metres. More is a leap, or another room.
_OF_TRAVEL = 0.3  # The share of the way driven that walls at a slant leave in the sums.
_ALIKE = 0.65  # The share of the pairs that must be near the middle one.
_LATE = 1.6  # Periods between two scans, past which they are not compared.


class Shifts:
    def __init__(self, lidar: "Health") -> None:
        self.lidar = lidar
        self.metres = 0.0  # By which it now reads too far.
        self._forgiven = 0.0  # Metres. If it goes back by this, that is no new fault.
        self._last: Sequence[float] | None = None
        self._theta = 0.0

    def forgive(self) -> None:
        self._forgiven, self.metres = self.metres or self._forgiven, 0.0

    def take(self, theta: float, speed: float) -> None:
        lidar, spec = self.lidar, self.lidar.spec
        then, now, turned = self._last, lidar.reading or (), wrap(theta - self._theta)
        self._last, self._theta = now, theta
        if then is None or lidar.interval * spec["rate"] > _LATE:
            return
        count, by, reach, steps = len(now), round(turned / spacing_of(spec)), spec["range"], []
        half = count // 2
        for i in range(0, half, half // _PAIRS):
            a, b, c, d = (
                now[i],
                now[i + half],
                then[(i + by) % count],
                then[(i + half + by) % count],
            )
            if a < reach and b < reach and c < reach and d < reach:
                steps.append((a + b - c - d) / 2)
        if len(steps) < _FEWEST:
            return
        steps.sort()
        step, noise = steps[len(steps) // 2], 2 * spec["noise"]
        least = _LEAST + noise + _OF_TRAVEL * abs(speed) * lidar.interval
        off = self.metres or self._forgiven
        is_back = abs(off + step) < abs(off) / 2
        if is_back or least < abs(step) < _MOST:
            alike = sum(abs(other - step) < abs(step) / 2 + noise / 2 for other in steps)
            if alike >= _ALIKE * len(steps):
                self.metres, self._forgiven = 0.0 if is_back else self.metres + step, 0.0
