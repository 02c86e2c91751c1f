"""Drive to a point: along a planned path where there is a map, and else by following walls."""

from onboard import Behavior, Robot
from onboard.behaviors.steering import head_for, turn_to
from onboard.behaviors.wander_round import WanderRound
from onboard.geometry import wrap
from onboard.parameters import number, point

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import ClassVar

    from onboard.behaviors.making_sure import Check

_LOOK = 0.26  # Metres past the stop zone. Anything nearer on the straight line starts a detour.
_MARGIN = 0.04
_DITHER = 5.0  # Seconds without getting nearer before it tries a detour.
_DETOURS = 8  # In a row that get it no nearer.
_WALLED_IN = 0.75  # Of the tolerance: near enough, where a wall keeps it from going nearer.
_MUST_CLEAR = 0.7  # Of the tolerance: an obstacle this near the target is not in the way.
_FACING = 0.05  # Radians off its heading that count as none.
_PROGRESS = 0.05  # Metres nearer that count as getting somewhere.
_ELSEWHERE = 1.5  # Metres farther off than where it was blocked.
_HELD_MS, _DETOUR_MS = 500, 2000  # That it must have driven; and between two detours that count.
_UNREACHABLE = 1000  # Metres added to its bid while the map has no way.
WAIT = 90.0  # Seconds. Long enough for a chat in a doorway.


class GoTo(Behavior):
    mutexes = ("motor",)
    percepts: "ClassVar[Sequence[str]]" = ("pose", "obstacles")
    distances = ("position", "yaw")
    at = point()
    tolerance = number(0.2, above=0)
    heading = number(None)  # To face on arrival.
    wait = number(WAIT, least=0)

    def setup(self, robot: Robot) -> None:
        self._follower = None
        self._check: Check | None = None
        if robot.map is not None:
            from onboard.behaviors.waiting import Waiter

            self._follower = Waiter(self, robot.map, self.wait)
        self._blocked_at = float("inf")
        self._detours = self._detour_ms = self._blocked_ms = 0

    def _yaw(self, robot: Robot) -> "float | None":
        return None if self.heading is None else wrap(self.heading - robot.pose.theta)

    def _has_arrived(self, robot: Robot, distance: float) -> bool:
        """Half of the tolerance is kept for error in the pose, unless a wall is in the way."""
        if distance > self.tolerance:
            return False
        if self.tolerance / 2 < distance <= _WALLED_IN * self.tolerance:
            if robot.map is not None and not robot.map.clearance_at(self.at):
                return True
            return (
                robot.obstacles.clearance(robot.pose.bearing_to(self.at), _MARGIN) < robot.stop_zone
            )
        return distance <= self.tolerance / 2

    def done(self, robot: Robot) -> bool:
        distance = robot.pose.distance_to(self.at)
        if distance > self.tolerance or distance > robot.pose.leeway(self.tolerance):
            return False
        return self._has_arrived(robot, distance) and abs(self._yaw(robot) or 0.0) < _FACING

    def bid(self, robot: Robot) -> "tuple[float, float | None] | float | None":
        distance = robot.map.distance_to(self.at) if robot.map else robot.pose.distance_to(self.at)
        if distance is None:
            return self.abstain("it is measuring the way")
        if distance > _UNREACHABLE:
            distance = min(distance, _UNREACHABLE + robot.pose.distance_to(self.at))
        if robot.bids_bearing and (self.heading is None or distance > self.tolerance):
            return distance, abs(robot.pose.bearing_to(self.at))
        return distance, None if self.heading is None else abs(self._yaw(robot) or 0.0)

    def start(self, robot: Robot) -> None:
        self._closest, self._idle = robot.pose.distance_to(self.at), 0.0
        self._started_ms = robot.now_ms
        if self._closest > self._blocked_at + _ELSEWHERE:  # A rival has taken it somewhere else.
            self._blocked_at = float("inf")

    def stop(self, robot: Robot, reason: str) -> None:
        # A reflex that turns it back at the same spot again and again is an obstacle too.
        if self.was_outbid() and robot.now_ms - self._started_ms > _HELD_MS and not robot.map:
            self._detour(robot.pose.distance_to(self.at), robot.now_ms)

    def act(self, robot: Robot) -> None:
        distance = robot.pose.distance_to(self.at)
        has_arrived = self._has_arrived(robot, distance)
        if has_arrived and not self._check and distance > robot.pose.leeway(self.tolerance):
            from onboard.behaviors.making_sure import Check

            self._check = Check(self.at, self.tolerance, self.fail)
        if self._check and self._check.act(robot, has_arrived):
            return
        if has_arrived:
            turn_to(robot, self._yaw(robot) or 0.0)
            return
        if self._follower is not None:
            trouble = self._follower.follow(robot, self.at, self.tolerance)
            if trouble:
                self.fail(trouble)
            return
        bearing = robot.pose.bearing_to(self.at)
        self._idle += 0.0 if robot.gives_way else robot.dt
        if distance < self._closest - _PROGRESS:
            self._closest, self._idle = distance, 0.0
        free = robot.obstacles.clearance(bearing, _MARGIN)
        if not robot.gives_way and (
            free < min(_LOOK + robot.stop_zone, distance - _MUST_CLEAR * self.tolerance)
            or self._idle > _DITHER
        ):
            # While it may wait, a detour that fails ends nothing: the way may open meanwhile.
            kinds = [WanderRound, Behavior] if self._detour(distance, robot.now_ms) else WanderRound
            retry = min(self._detours, _DETOURS)
            self.require(kinds, at=self.at, tolerance=self.tolerance, retry=retry)
        head_for(robot, bearing, min(distance, free + _MARGIN))

    def _detour(self, distance: float, now_ms: int) -> bool:
        """Counts one. True while `wait` has not run out."""
        if distance < self._blocked_at - _PROGRESS:
            self._blocked_at, self._detours, self._detour_ms = distance, 0, now_ms
            self._blocked_ms = now_ms
        if now_ms - self._detour_ms >= _DETOUR_MS:  # A noisy edge starts and ends several at once.
            self._detours, self._detour_ms = self._detours + 1, now_ms
        may_wait = now_ms - self._blocked_ms < 1000 * self.wait
        if self._detours > _DETOURS and not may_wait:
            self.fail("it is getting no nearer")
        return may_wait
