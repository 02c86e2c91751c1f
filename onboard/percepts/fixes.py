"""What a pose makes of absolute fixes. Only a robot with a gps loads it."""

from math import cos, sin, sqrt

from onboard.geometry import length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.percepts.pose import Pose
    from onboard.sensing.health import Health

_STEP_NOISE, _FAR_NOISE, _FAR_SLACK = 6, 5, 0.1  # Standard deviations, twice, and metres.
# Variances by which two headings in a row must be off, as from a gyro's bias or a track that is not
# the file's, to count for as much as the pose's own.
_ASKEW = 6
_SURPRISE = 20  # Variances by which a fix must be off for the pose to start afresh from it.


def pull_toward(pose: "Pose", fix: "Sequence[float]", deviation: float) -> float:
    """A step of a scalar Kalman filter. Returns its gain."""
    (x, y, theta), noise = fix, deviation**2
    for gps in pose.sensors:
        if gps.reading is fix and gps.age:  # The robot has moved on since it was made.
            travel, theta = pose.speed * gps.age, theta + pose.turn * gps.age
            midway = theta - pose.turn * gps.age / 2
            x, y = x + travel * cos(midway), y + travel * sin(midway)
    if not pose.is_anchored():  # Even a gain close to 1 would leave it short of a far fix.
        pose.x, pose.y = x, y
    surprise = pose.distance_to((x, y)) ** 2
    if surprise > _SURPRISE * (pose.variance + noise):
        pose.variance = surprise
    before, askew = pose.askew, wrap(theta - pose.theta)
    pose.askew = askew
    if before * askew > 0 and min(before**2, askew**2) > _ASKEW * (pose.theta_variance + noise):
        pose.theta_variance = max(pose.theta_variance, noise)
    floor = noise / 100  # Without it a parked robot would stop listening to its fixes.
    variance, theta_variance = pose.variance + floor, pose.theta_variance + floor
    gain, theta_gain = variance / (variance + noise), theta_variance / (theta_variance + noise)
    pose.x += gain * (x - pose.x)
    pose.y += gain * (y - pose.y)
    pose.theta = wrap(pose.theta + theta_gain * wrap(theta - pose.theta))
    pose.variance, pose.theta_variance = gain * noise, theta_gain * noise
    return gain


def is_beyond_reach(
    pose: "Pose", gps: "Health", last: "Sequence[float] | None", max_speed: float, drift: float
) -> bool:
    """A fix that follows on from the last is believed: it is wheels that slip gradually."""
    if not pose.is_anchored():  # With nothing to hold it against, a first fix can be anywhere.
        return False
    fix, noise = gps.reading or (0.0, 0.0), gps.spec["noise"]
    if last is not None and gps.fault is None:
        step = length(fix[0] - last[0], fix[1] - last[1])
        if step <= max_speed * gps.interval + _STEP_NOISE * noise:
            return False
    spread = _FAR_NOISE * sqrt(pose.variance + noise**2)
    return pose.distance_to(fix) > spread + drift + _FAR_SLACK
