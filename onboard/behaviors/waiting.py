"""go_to's drive on a map: it follows the path, and waits where the way is blocked."""

from onboard.behavior import requests_of
from onboard.behaviors.following import Follower
from onboard.behaviors.steering import turn_to

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard import Behavior, Robot
    from onboard.navigation.blockage import Blockage, Point
    from onboard.robot import Map

_PASSING = 2.0  # Seconds with no way that are put down to a passer-by, or to backing out.
_NO_WAY = 6.0  # Seconds for which the pose may come right, where the map itself has no way.
_RENEW = 0.5  # Seconds between two looks for the first obstacle.
# Seconds of standing before it doubts what is out of sight.
_FIRST_DOUBT, _RAREST_DOUBT = 2.0, 16.0
_RESCAN = 1.2  # Seconds for the rangers to put back what is still there.
_WATCHED = 1.0  # Metres round the obstacle, within which the rangers will see it go.
_THERE, _MOVED = 0.15, 0.4  # Metres from the place to wait: to stop, and to set off again.
_FACING = 0.3  # Radians.
_BEYOND = 1.0  # Metres farther along the way, from which an obstacle gets a wait of its own.
_AWAY_MS = 500  # Without the motor, after which it may be somewhere else.


class Waiter:
    def __init__(self, behavior: "Behavior", atlas: "Map", seconds: float) -> None:
        self._requests, self._atlas, self._seconds = requests_of(behavior), atlas, seconds
        self._follower, self._usher = Follower(atlas), Follower(atlas)
        self._blockage: Blockage | None = None
        self._found: tuple[Point, Point, float] | None = None
        self._least_left = float("inf")  # Metres of the way beyond an obstacle.
        self._wayless = self._renew = self._rescan = 0.0
        self._is_parked = False
        self._last_ms = 0
        self._begin_wait()

    def _begin_wait(self) -> None:
        self._waited = self._stood = 0.0
        self._doubt = _FIRST_DOUBT
        self._has_looked_last = False

    def follow(self, robot: "Robot", target: "Sequence[float]", tolerance: float) -> "str | None":
        """Drive, or wait, for one tick. Returns why it gives up, if so."""
        if robot.now_ms - self._last_ms > _AWAY_MS:
            self._blockage = None
        self._last_ms = robot.now_ms
        if self._waited:  # The clock runs on while it tries another way.
            self._waited += robot.dt
        if self._blockage is None:
            path = self._atlas.path_to(target, tolerance)
            if path:
                self._go_on()
            elif path is not None:
                self._wayless += robot.dt
            if self._wayless < _PASSING:
                return self._follower.follow(robot, target, tolerance)
            self._blockage = self._atlas.blockage(target, tolerance)
            self._found, self._renew, self._is_parked = None, 0.0, False
        robot.drive(0.0, 0.0)
        is_known = self._blockage.is_known()
        if is_known and self._blockage.has_way:
            self._watch(robot, self._blockage)
            if self._approach(robot):
                return None
        path = self._atlas.path_to(target, tolerance)
        self._rescan -= robot.dt
        if path and self._rescan <= 0:
            self._go_on()
        elif not self._blockage.has_way:
            self._wayless += robot.dt
            if self._wayless > _NO_WAY:
                self._tell("none", None)
                return "there is no way there on the map"
        elif is_known and self._rescan <= 0:
            return self._wait(robot, path is not None)
        return None

    def _go_on(self) -> None:
        self._blockage, self._wayless = None, 0.0
        if self._requests.note is not None:
            self._tell("clear", None)

    def _tell(self, state: str, note: "str | None") -> None:
        requests, at = self._requests, list(self._found[0]) if note and self._found else None
        requests.note = note
        if requests.host is not None:
            requests.host.tell("way", requests.goal, state=state, at=at, wait=self._seconds)

    def _watch(self, robot: "Robot", blockage: "Blockage") -> None:
        self._renew -= robot.dt
        if self._renew > 0:
            return
        self._found, self._renew = blockage.find(), _RENEW
        if self._found is not None and self._found[2] < self._least_left - _BEYOND:
            self._least_left = self._found[2]
            self._begin_wait()
        if self._requests.note is None:
            self._tell(
                "blocked", f"blocked: it waits up to {self._seconds:g} s for the way to clear"
            )

    def _approach(self, robot: "Robot") -> bool:
        """Drives to the place to wait. False once it is there, or can get no nearer."""
        if self._found is None:
            return False
        spot, place, _ = self._found
        is_late = self._waited > self._seconds and self._is_parked
        if not is_late and robot.pose.distance_to(place) > (_MOVED if self._is_parked else _THERE):
            if self._atlas.path_to(place, _THERE) != [] and not self._usher.follow(
                robot, place, _THERE
            ):
                self._is_parked = False
                return True
            self._found = None
        self._is_parked, bearing = True, robot.pose.bearing_to(spot)
        turn_to(robot, bearing if abs(bearing) > _FACING else 0.0)
        return False

    def _wait(self, robot: "Robot", is_closed: bool) -> "str | None":
        self._waited = self._waited or robot.dt
        self._stood += robot.dt
        is_over = self._waited > self._seconds
        if is_over and self._has_looked_last:
            if not is_closed:
                return None
            self._requests.goal.was_blocked = True
            doubt = ", or there is none on the map that it has drawn" if self._atlas.blank else ""
            return f"the way is still blocked after {self._seconds:g} s{doubt}"
        if is_over or self._stood > self._doubt:
            # Only another bump shows whether what was felt is still there, so it tries that twice.
            felt = is_over or self._doubt == _FIRST_DOUBT
            watched = self._found[0] if self._found and self._atlas.drawing else None
            self._atlas.forget_obstacles(felt, watched, _WATCHED)
            self._has_looked_last, self._rescan = is_over, _RESCAN
            self._stood, self._doubt = 0.0, min(2 * self._doubt, _RAREST_DOUBT)
        return None
