"""Finds out whether a lidar's scans are skewed by the robot's motion while its head spins."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from host_tools.survey.matching import FEWEST, Submap
from host_tools.survey.poses import between
from host_tools.survey.scan import Scan, cloud_of

_SEAMS = (None, 0.0, 0.25, 0.5, 0.75)  # No skew, or a turn that begins at each quarter.
_PAIRS, _SCANS = 30, 6000  # The most that are compared, and that are read to find them.
_APART = 6  # Scans between the two of a pair.
_TELLING = 0.03  # Radians by which their sweeps must differ, since like skews cancel.


def find_seam(scans: Iterable[Scan]) -> float | None:
    """The `seam` under which scans taken at different rates of turn agree best."""
    recent: deque[Scan] = deque(maxlen=_APART)
    fits, pairs = np.zeros(len(_SEAMS)), 0
    for scan in islice(scans, _SCANS):
        if scan.after_gap:
            recent.clear()
        if recent and abs(scan.sweep[2] - recent[0].sweep[2]) > _TELLING:
            fits += [_fit(recent[0], scan, seam) for seam in _SEAMS]
            recent.clear()
            if (pairs := pairs + 1) == _PAIRS:
                break
        recent.append(scan)
    return _SEAMS[fits.argmax()]


def _fit(first: Scan, second: Scan, seam: float | None) -> float:
    one, other = (cloud_of(replace(scan, seam=seam)) for scan in (first, second))
    if min(len(one), len(other)) < FEWEST:
        return 0.0
    return Submap(one).refine(other, between(first.odometry, second.odometry)).fit
