"""The gate's rule for people: whoever drives, the robot is at rest before someone reaches it."""

from math import cos, sin

from onboard.people.shapes import PERSON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.config import Body
    from onboard.people.people import Walker

_REACTION = 0.35  # Seconds until the next scan is in and the wheels have begun to brake.
_ROOM, _STRAY = 0.04, 0.1  # Metres kept from them, and m/s by which a forecast strays.
_STEP = 0.1  # Seconds.
_SHARES = (1.0, 0.75, 0.5, 0.25)  # Of the speed that is asked for.


def safe_speed(walkers: "Sequence[Walker]", body: "Body", speed: float, curvature: float) -> float:
    """Infinity where `speed`, which has a sign, will do."""
    for share in _SHARES:
        if not any(_meets(walker, body, speed * share, curvature) for walker in walkers):
            return float("inf") if share == 1 else abs(speed) * share
    return 0.0


def _meets(walker: "Walker", body: "Body", speed: float, curvature: float) -> bool:
    """Whether it would still be moving toward them as they touch, if it braked when it next can."""
    x, y, vx, vy, _ = walker
    way, accel = 1 if speed > 0 else -1, body["max_accel"]
    pace, heading, seconds = abs(speed), 0.0, 0.0
    while pace > 0:
        seconds += _STEP
        c, s, travel = cos(heading), sin(heading), way * pace * _STEP
        x, y = x + vx * _STEP - travel * c, y + vy * _STEP - travel * s
        reach = body["radius"] + PERSON + _ROOM + _STRAY * seconds
        if x * x + y * y < reach * reach and way * (x * c + y * s) > 0:
            return True
        heading += travel * curvature
        pace -= accel * _STEP * (seconds > _REACTION)
    return False
