"""The gate's rules at a dock: who may crawl past the stop zone, and how the dock is left."""

from onboard.capability import Capability
from onboard.docking.berth import gap_ahead, offsets
from onboard.geometry import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.controller import Controller
    from onboard.percepts.obstacles import Obstacles

CLEAR = 0.25  # Metres before the dock at which the robot is off it.
BACKING = 0.1  # m/s.
ASIDE, ASKEW = 0.08, 0.35  # Metres off the dock's axis, and radians off its heading, at most.
_BEYOND = 0.04  # Metres past the dock.
_CRAWL, _FASTEST = 0.08, 0.12  # m/s; and the most that a dead band can raise it to.
_SHORT = 0.04  # Metres. What it would touch this far before the dock is not the dock.
_NOISE = 3  # Standard deviations by which the nearest single echo may be too near.
_NEAREST = 0.01  # Metres to anything at all.
_LEAVING = 6.0  # Seconds of backing off, after which whoever drives may try another way.
_SEEK = (0.0, 0.0, 1.0)  # The drive command that lends the wheels to the base, for one tick.
_SEEK_REACH, _SEEK_ROOM = 1.0, 0.2  # Metres from the dock; and free ahead, besides the stop zone.
_SEEKING = 0.2  # m/s at which a base drives itself, at most.
_SEEKERS = ("create2",)  # The drivers that know that command.


class Docking(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._gate, self._robot, self._wishes = controller.gate, controller.robot, controller.wishes
        self._perception = controller.perception
        config = controller.config
        base = config["devices"].get(config["mutexes"]["motor"]["device"] or "")
        self.can_seek = base is not None and base["driver"] in _SEEKERS
        self.entered: Sequence[float] | None = None  # The dock that it has yet to back off.
        # The dock, and whether the base is to seek it: as asked in this tick, and as in force.
        self._asked: tuple[Sequence[float], bool] | None = None
        self._granted: tuple[Sequence[float], bool] | None = None
        self._left_for = 0.0
        self._gate.dock = self

    def is_at(self, dock: "Sequence[float]") -> bool:
        ahead, aside, askew = offsets(self._robot.pose, dock)
        is_near = -_BEYOND < ahead < CLEAR + self._robot.stop_zone
        return is_near and abs(aside) < ASIDE and abs(askew) < ASKEW

    def notice(self, dock: "Sequence[float]") -> None:
        """The robot may be standing on it."""
        if self.is_at(dock):
            self.entered, self._left_for = dock, 0.0

    def ask(self, dock: "Sequence[float]", seek: bool) -> None:
        """From the act of the motor's holder. It lasts for this tick, so no rival inherits it."""
        if "motor" in self._wishes.held:
            self._asked = (dock, seek and self.can_seek)
            self.notice(dock)

    def review(self) -> None:
        wishes, pose = self._wishes.commands, self._robot.pose
        self._granted, self._asked = self._asked if "motor" in wishes else None, None
        if self.entered is None:
            return
        if pose.distance_to(self.entered) > CLEAR or self._left_for > _LEAVING:
            self.entered = None
        elif self._granted is None and any(wishes.get("motor", ())):
            # Turning would wrench the contacts, and no planner starts well from against a wall.
            self._left_for += self._robot.dt
            wishes["motor"] = (-BACKING, 0.0)

    def crawl(self, seen: "Obstacles") -> float:
        """The forward speed that is allowed although `seen` has something in the stop zone."""
        if self._granted is None or not self.is_at(self._granted[0]):
            return 0.0
        free = offsets(self._robot.pose, self._granted[0])[0] - _SHORT
        noise = max([sensor.spec["noise"] for sensor in seen.sensors] or [0.0])
        if seen.room(1, 0.0, 0.0) < free - _NOISE * noise:
            return 0.0
        if gap_ahead(seen, self._robot.radius) < max(_NEAREST, free):
            return 0.0
        return min(_FASTEST, max(_CRAWL, self._perception.traction.least))

    def command(self) -> "Sequence[float]":
        """What the gate sends to the motor."""
        gate, granted = self._gate, self._granted
        may_seek = granted and granted[1] and not (gate.emergency or gate.speed or gate.turn)
        if granted and may_seek and not self.why_not_seek(granted[0]):
            return _SEEK
        return gate.speed, gate.turn

    def why_not_seek(self, dock: "Sequence[float]") -> "str | None":
        """The gate cannot slow a base that drives itself. It can only take the wheels back."""
        robot, perception = self._robot, self._perception
        distance = length(*offsets(robot.pose, dock)[:2])
        if distance > _SEEK_REACH:
            return "the base strayed from the dock"
        if perception.has("contact") and robot.contact.pressed:
            return "the bumper was pressed"
        free = min(_SEEK_ROOM + robot.stop_zone, distance - _SHORT)
        if gap_ahead(robot.obstacles, robot.radius) < max(_NEAREST, free):
            return "something is in the way"
        for limit in self._gate.limits:
            speed, cause = limit(1, 0.0)
            if speed < min(_SEEKING, robot.max_speed):
                return "the gate holds it back: " + cause
        return None
