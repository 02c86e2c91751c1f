"""Where a charger charges."""

import math
from collections.abc import Sequence

from onboard.geometry import wrap

_REACH = 0.3  # Metres, of one without a heading.
_CONTACTS, _ASKEW = 0.04, 0.15  # Metres and radians, of one with.


def reaches(charger: Sequence[float] | None, pose: Sequence[float]) -> bool:
    if charger is None:
        return False
    distance = math.dist(charger[:2], pose[:2])
    if len(charger) == 2:
        return distance < _REACH
    return distance <= _CONTACTS and abs(wrap(pose[2] - charger[2])) <= _ASKEW
