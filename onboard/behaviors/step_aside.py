"""Where a robot of a `share` goal waits, so that it keeps nobody from a place."""

from math import cos, pi, sin

from onboard import Behavior, Robot
from onboard.behaviors.go_to import GoTo
from onboard.geometry import apart, wrap
from onboard.parameters import declare, point
from onboard.team.rules import rule_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.behaviors.share import Share
    from onboard.team.ledger import Point

_BERTH = 0.5  # Metres that it leaves between itself and a robot at a place.
_ASIDE_MS = 15_000  # For getting out of the way.
_TOLERANCE = 0.3  # Metres.


class StepAside(Behavior):
    """A robot that waits on a place would keep the next one from it."""

    share: "Share" = declare(None)
    at = point()

    def setup(self, robot: Robot) -> None:
        self._until_ms = robot.now_ms + _ASIDE_MS
        self.require(GoTo, at=self.at, tolerance=_TOLERANCE, wait=0)

    def done(self, robot: Robot) -> bool:
        return robot.now_ms > self._until_ms or self.share.work.bidder.held() is not None

    def act(self, robot: Robot) -> None:
        self._until_ms = 0


def spot_aside(robot: Robot, share: "Share", tries: int) -> "Point | None":
    """None if it is in nobody's way. `tries` counts from 1."""
    job, here = share.work, (robot.pose.x, robot.pose.y)
    berth = 2 * robot.radius + share.tolerance + _BERTH
    spots = [(task.at, berth) for task in job.ledger.open]
    spots += [(rule["at"], rule["radius"] + 2 * robot.radius) for rule in share.rules]
    inside = [gap - apart(here, at) for at, gap in spots if apart(here, at) < gap]
    if not inside or not (job.bidder.rivals or rule_at(share.rules, here) >= 0):
        return None
    team, reach = job.jobs.team, max(inside) + _BERTH
    for other in team.alive() if team else ():
        pose = team.peers[other].hello.get("pose") if team else None
        spots += [(pose, berth)] if pose else []
    spots = [(at, gap) for at, gap in spots if apart(here, at) < 2 * reach + gap]
    choices = []
    for i in range(16):  # Each try favours another direction, in case the last was blocked.
        bearing, metres = (i + 3 * tries) * pi / 4, reach * (1 + i // 8)
        angle = robot.pose.theta + bearing
        to = (here[0] + metres * cos(angle), here[1] + metres * sin(angle))
        crowding = sum(max(0.0, gap + _BERTH / 2 - apart(to, at)) for at, gap in spots)
        choices.append((not _can_step_to(robot, to, wrap(bearing)), crowding, i, to))
    return min(choices)[3]


def _can_step_to(robot: Robot, to: "Point", bearing: float) -> bool:
    if robot.map is not None and robot.map.clearance_at(to) < robot.radius + _BERTH / 2:
        return False
    return robot.obstacles.clearance(bearing) >= min(robot.pose.distance_to(to), 2 * _BERTH)
