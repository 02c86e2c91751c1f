"""Reactive steering, on nothing but what any behavior can see."""

from math import acos, asin, atan2, pi, sqrt

from onboard.geometry import clamp, length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard import Robot

TURN_GAIN = 3.0  # rad/s per radian off course.
_COAST = 0.15  # Seconds.
_APPROACH_GAIN = 3  # m/s per metre left.
_ON_THE_SPOT = 0.8  # Radians off course, from which it turns without driving.
_REPULSION = 3  # Radians of shadow per metre that an obstacle is too near.


def turn_to(robot: "Robot", bearing: float) -> None:
    """It lets go early where it would coast past, as after a push over the motors' dead band."""
    coasts_past = bearing * (bearing - robot.pose.turn * _COAST) < 0
    robot.drive(0.0, 0.0 if coasts_past else clamp(TURN_GAIN * bearing, robot.max_turn))


def head_for(robot: "Robot", bearing: float, distance: float) -> None:
    """Drive toward a bearing, slowing for turns and so as to stop within `distance`."""
    speed = min(robot.max_speed, sqrt(distance), _APPROACH_GAIN * distance) if distance > 0 else 0.0
    robot.heading_for = bearing, speed
    robot.drive(*steer(robot, bearing, speed))


def steer(robot: "Robot", bearing: float, speed: float) -> "tuple[float, float]":
    """The command that turns to a bearing, and gains that speed as it comes round."""
    off_course = bearing / _ON_THE_SPOT
    speed = speed * (1 - off_course * off_course) if -1 < off_course < 1 else 0.0
    return speed, clamp(TURN_GAIN * bearing, robot.max_turn)


def way_past(
    robot: "Robot", bearing: float, side: int, margin: float, look: float
) -> "tuple[float, tuple[float, float] | None] | None":
    """Sweep left (side 1) or right (-1) from a bearing to the first one that is free for `look`.

    Returns how far it swept and the (distance, bearing) of the last obstacle that it had to
    clear, or None if every direction is blocked.
    """
    reach = robot.radius + margin
    shadows, most = [], look + reach
    least = -most
    for x, y in robot.obstacles.points:
        if least < x < most and least < y < most and (distance := length(x, y)) < most:
            half, toward = _half_shadow(distance, reach, look), atan2(y, x)
            center = wrap(side * (toward - bearing))
            if center + half < 0:
                center += 2 * pi
            shadows.append((center - half, center + half, distance, toward))
    shadows.sort()
    swept, last = 0.0, None
    for begin, end, distance, toward in shadows:
        if begin > swept:
            break
        if end > swept:
            swept, last = end, (distance, toward)
    return None if swept >= 2 * pi else (swept, last)


def _half_shadow(distance: float, reach: float, look: float) -> float:
    """How far to each side of an obstacle a short drive would come within `reach` of it."""
    if distance <= reach:  # Already too near. Blocking over half the circle steers away from it.
        return pi / 2 + _REPULSION * (reach - distance)
    if distance * distance <= look * look + reach * reach:
        return asin(reach / distance)
    return acos(
        min(1.0, (distance * distance + look * look - reach * reach) / (2 * distance * look))
    )
