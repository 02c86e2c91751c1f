"""What go_to does at its target, while the pose is too uncertain to say that it is there."""

from math import pi

from onboard.behaviors.following import Follower
from onboard.behaviors.steering import head_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from onboard import Robot

_NEAREST = 0.015  # Metres. It cannot park more exactly.
_PATIENCE = 12.0  # Seconds at the target. A fix may come, or a scan from another side.
_SURER = 0.25  # Of the tolerance: an uncertainty with which it turns back from a vantage.
_THERE = 0.3  # Metres from a vantage.
_TURN = 0.8  # rad/s.


class Check:
    def __init__(
        self, at: "Sequence[float]", tolerance: float, fail: "Callable[[str], None]"
    ) -> None:
        self._at, self._tolerance, self._fail = at, tolerance, fail
        self._waited = self._turned = 0.0
        self._detour: tuple[Follower, Sequence[float]] | None = None
        self._may_leave = True

    def act(self, robot: "Robot", has_arrived: bool) -> bool:
        """Drives for a tick, unless it is sure by now or has the way back before it."""
        pose, leeway = robot.pose, robot.pose.leeway(self._tolerance)
        if self._detour is not None:
            follower, vantage = self._detour
            is_over = (
                pose.uncertainty < _SURER * self._tolerance or pose.distance_to(vantage) < _THERE
            )
            if is_over or follower.follow(robot, vantage, _THERE):
                self._detour = None
            return True
        distance = pose.distance_to(self._at)
        if not has_arrived or distance <= leeway:
            return False
        self._waited += robot.dt
        if leeway > _NEAREST:  # Nearer to the middle, the same uncertainty fits.
            head_for(robot, pose.bearing_to(self._at), distance)
        elif robot.map is not None and self._turned < 2 * pi:
            self._turned += min(_TURN, robot.max_turn) * robot.dt
            robot.drive(0.0, _TURN)
        if self._waited > _PATIENCE:
            self._give_up(robot)
        return True

    def _give_up(self, robot: "Robot") -> None:
        vantage = robot.map.vantage() if robot.map is not None and self._may_leave else None
        if robot.map is not None and vantage is not None:
            self._detour, self._waited, self._may_leave = (Follower(robot.map), vantage), 0.0, False
        else:
            self._fail(
                f"its position is uncertain by {robot.pose.uncertainty:.2f} m, so it cannot know"
                f" that it is within {self._tolerance:g} m of the target"
            )
