"""What one survey can hold. The limits are meant to keep it within 1 GB."""

import math
from collections.abc import Iterable, Iterator

from host_tools.survey.scan import Scan

KEY = 0.35, 0.4  # Metres and radians from one key scan to the next.
LEAP = 20.0  # Metres between two scans that only a reset of the odometry explains.
MAX_SCANS, MAX_KEYS = 500_000, 20_000
MAX_SPAN = 2000  # Metres along x or y. The map's cells are then 0.8 m wide.
MAX_HELD = 300 << 20  # Bytes of echoes.
CURE = "Survey a part of it"


class TooLarge(Exception):
    """Whoever knows the log's name adds it."""


def check_scans(count: int) -> None:
    if count > MAX_SCANS:
        raise TooLarge(f"it has over {MAX_SCANS:,} scans. {CURE}, or leave out every other scan")


def check_held(keys: int, held: int) -> None:
    if keys > MAX_KEYS:
        way = f"{MAX_KEYS * KEY[0] / 1000:g} km"
        raise TooLarge(f"it needs over {MAX_KEYS:,} key scans, or about {way} of driving. {CURE}")
    if held > MAX_HELD:
        raise TooLarge(f"its key scans hold over {MAX_HELD >> 20} MB of echoes. {CURE}")


def within_limits(scans: Iterable[Scan]) -> Iterator[Scan]:
    """Judged by the odometry alone, which takes no matching."""
    keys, last, key = 0, [math.inf] * 3, [0.0] * 3
    for count, scan in enumerate(scans, 1):
        check_scans(count)
        x, y, theta = pose = scan.odometry.tolist()
        if is_new := scan.after_gap or not math.dist(pose[:2], last[:2]) <= LEAP:
            left, right, bottom, top = x, x, y, y
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
        if max(right - left, top - bottom) > MAX_SPAN:
            cause = f"by scan {count:,} its poses span over {MAX_SPAN:,} m"
            raise TooLarge(f"{cause}, which is too much for one map. Are they in metres? {CURE}")
        turn = abs((theta - key[2] + math.pi) % math.tau - math.pi)
        if is_new or math.dist(pose[:2], key[:2]) > KEY[0] or turn > KEY[1]:
            keys, key = keys + 1, pose
            check_held(keys, 0)
        last = pose
        yield scan
