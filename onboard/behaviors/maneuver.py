"""What `recharge` does with a heading: line up, crawl in, charge, and back out."""

from math import atan2, cos, sin

from onboard.behavior import requests_of
from onboard.behaviors.go_to import GoTo
from onboard.behaviors.steering import turn_to
from onboard.docking.berth import gap_ahead, offsets
from onboard.docking.docking import ASIDE, BACKING, CLEAR
from onboard.docking.flow import Flow
from onboard.geometry import clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from onboard import Robot
    from onboard.behaviors.recharge import Recharge
    from onboard.docking.docking import Docking

_STAGES = (0.6, 0.5, 0.4)  # Metres before the dock at which it lines up: the first with room.
_TOLERANCE, _ROOM = 0.2, 0.1  # Metres about that point; and that should be free there.
_RUN_UP = 0.45  # Metres that it backs out for another try.
# Metres short of the dock, and to its left, at which each try aims. The pose may be a little off.
_AIMS = ((0.01, 0.0), (-0.015, 0.0), (0.0, 0.03), (0.0, -0.03), (0.03, 0.0))
_SPEED, _CRAWL = 0.1, 0.055  # m/s. The crawl is of the inner wheel, to keep it out of a dead band.
_LOOK, _TURN_GAIN, _MOST_TURN = 0.13, 2.5, 0.5  # Metres along the axis; 1/s; and rad/s.
_LAST, _LAST_ASKEW = 0.08, 0.06  # Metres to go within which it stays this many radians from square.
_FACING, _SQUARE = 0.1, 0.07  # Radians off that need no turn: before the run, and after it.
_COAST, _SPARE = 0.25, 0.012  # Seconds that it rolls on; and metres that are left to a wall.
_THERE = 0.06  # Metres short within which the contacts may touch.
_PROGRESS = 0.01  # Metres.
_HALTED, _BLOCKED = 1.2, 10.0  # Seconds without progress: on the contacts, and anywhere else.
_SETTLING, _TURNING = 0.5, 15.0  # Seconds for which it stands, and at most turns on the spot.
_SEEK_REST, _SEEKING = 4.0, 60.0  # Seconds for which a seeking base may stand, and may seek.
_SEEKS = 3  # Tries that are left to the base. The rest are the robot's own.
_OVER_FULL, _BRIM = 0.01, 0.995  # A battery this full has no rise left to show.


class Maneuver:
    _idle: float  # Seconds since it left the mark.
    _mark: "tuple[float, float]"

    def __init__(self, goal: "Recharge", robot: "Robot") -> None:
        host = requests_of(goal).host
        assert host is not None
        self._goal, self._dock = goal, (goal.at[0], goal.at[1], goal.heading)
        self._docking: Docking = host.capability("docking")
        self._docking.notice(self._dock)
        self._is_full = self._is_out = False
        self._tries, self._seeks = 0, _SEEKS if goal.seek else 0
        self._trouble = ""
        self._flow = Flow(goal.slowest)
        self._enter(self._begin, robot)
        if goal.seek and not self._docking.can_seek:
            goal.fail("seek needs a base that can dock by itself, which is a Create 2")

    def is_done(self) -> bool:
        return self._is_full and self._is_out

    def stop(self, robot: "Robot") -> None:
        contact = getattr(robot, "contact", None)
        if contact and contact.pressed:  # Or it would meet a low obstacle for ever.
            self._miss(robot, "the bumper was pressed")
        self._enter(self._begin, robot)

    def act(self, robot: "Robot") -> None:
        self._time += robot.dt
        self._idle += robot.dt
        if robot.pose.distance_to(self._mark) > _PROGRESS:
            self._mark, self._idle = (robot.pose.x, robot.pose.y), 0.0
        robot.drive(0.0, 0.0)
        self._docking.ask(self._dock, False)
        self._phase(robot, *offsets(robot.pose, self._dock))

    def _enter(self, phase: "Callable[[Robot, float, float, float], None]", robot: "Robot") -> None:
        self._phase, self._time, self._idle = phase, 0.0, 0.0
        self._mark = (robot.pose.x, robot.pose.y)

    def _miss(self, robot: "Robot", trouble: str) -> None:
        self._trouble, self._tries = trouble, self._tries + 1
        self._seeks = max(0, self._seeks - 1)
        self._enter(self._back_out, robot)

    def _begin(self, robot: "Robot", ahead: float, aside: float, askew: float) -> None:
        is_at = self._docking.is_at(self._dock)
        if self._is_full or self._tries >= len(_AIMS):
            self._enter(self._back_out, robot)
        elif is_at and (ahead < _THERE or not self._seeks):
            self._enter(self._run_in if ahead > _PROGRESS * 2 else self._settle, robot)
        elif CLEAR < ahead < _STAGES[0] + _TOLERANCE and abs(aside) < min(_TOLERANCE, ahead / 2):
            self._enter(self._line_up, robot)
        else:
            x, y, theta = self._dock
            stages = [(x - back * cos(theta), y - back * sin(theta)) for back in _STAGES]
            roomy = [at for at in stages if robot.map and robot.map.clearance_at(at) > _ROOM]
            self._goal.require(
                GoTo, at=(roomy or stages)[0], tolerance=_TOLERANCE, wait=self._goal.wait
            )

    def _aim(self) -> "tuple[float, float]":
        """The robot's own tries begin at the middle, however many the base has had."""
        return _AIMS[max(0, self._tries - _SEEKS * self._goal.seek)]

    def _course(self, ahead: float, aside: float, askew: float) -> float:
        """Radians to turn, so as to close in on the axis."""
        slant = atan2(self._aim()[1] - aside, _LOOK)
        return wrap((clamp(slant, _LAST_ASKEW) if ahead < _LAST else slant) - askew)

    def _line_up(self, robot: "Robot", ahead: float, aside: float, askew: float) -> None:
        bearing = -askew if self._seeks else self._course(ahead, aside, askew)
        if abs(bearing) < _FACING:
            self._enter(self._seek if self._seeks else self._run_in, robot)
        elif self._time > _TURNING:
            self._miss(robot, "it could not line up")
        else:
            turn_to(robot, bearing)

    def _run_in(self, robot: "Robot", ahead: float, aside: float, askew: float) -> None:
        coast = _COAST * max(_CRAWL, robot.pose.speed)
        is_there = ahead < _THERE + _PROGRESS and (
            self._idle > _HALTED or gap_ahead(robot.obstacles, robot.radius) < _SPARE + coast
        )
        if is_there or ahead < self._aim()[0] + coast / 2 or _says_charging(robot):
            self._enter(self._settle, robot)
        elif self._idle > _BLOCKED:
            self._miss(robot, "something is in the way")
        elif ahead < _LAST and abs(aside) > ASIDE:
            self._miss(robot, "it could not line up")
        elif gap_ahead(robot.obstacles, robot.radius) > _SPARE + coast:
            turn = clamp(_TURN_GAIN * self._course(ahead, aside, askew), _MOST_TURN)
            crawl = _CRAWL + abs(turn) * robot.radius * 0.7  # A wheel is about that far out.
            robot.drive(_SPEED if ahead > CLEAR else min(crawl, _SPEED), turn)

    def _seek(self, robot: "Robot", ahead: float, aside: float, askew: float) -> None:
        if _says_charging(robot) or (self._idle > _SEEK_REST and self._docking.is_at(self._dock)):
            self._start_charging(robot)
        elif self._idle > _SEEK_REST or self._time > _SEEKING:
            self._miss(robot, self._docking.why_not_seek(self._dock) or "the base found no dock")
        elif trouble := self._docking.why_not_seek(self._dock):
            self._miss(robot, trouble)
        else:
            self._docking.ask(self._dock, True)

    def _settle(self, robot: "Robot", ahead: float, aside: float, askew: float) -> None:
        if self._time < _SETTLING:
            return
        if abs(askew) < _SQUARE or self._time > _TURNING or _says_charging(robot):
            self._start_charging(robot)
        else:
            turn_to(robot, -askew)

    def _start_charging(self, robot: "Robot") -> None:
        self._flow = Flow(self._goal.slowest)
        self._enter(self._charge, robot)

    def _charge(self, robot: "Robot", ahead: float, aside: float, askew: float) -> None:
        level, full = robot.battery.level, self._goal.full
        has_failed = self._flow.has_failed(robot.battery, robot.dt)
        if level >= (full if self._flow.is_confirmed else min(_BRIM, full + _OVER_FULL)):
            self._is_full = True
            self._enter(self._back_out, robot)
        elif has_failed:
            self._miss(robot, "the battery is not charging")

    def _back_out(self, robot: "Robot", ahead: float, aside: float, askew: float) -> None:
        is_clear = robot.pose.distance_to(self._dock) > (CLEAR if self._is_full else _RUN_UP)
        if not is_clear and self._idle < _BLOCKED:
            robot.drive(-BACKING, 0.0)
        elif self._is_full:
            self._is_out = True
        elif self._tries >= len(_AIMS):
            self._goal.fail(f"it could not dock in {len(_AIMS)} tries: {self._trouble}")
        else:
            self._enter(self._begin, robot)


def _says_charging(robot: "Robot") -> bool:
    reading = robot.battery.sensors[0].reading or ()
    return len(reading) > 1 and reading[1] > 0
