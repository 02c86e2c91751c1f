"""Watches for what moves, and bends the commands of the behaviors that travel. The gate follows."""

from math import cos, sin

from onboard.behaviors.go_to import GoTo
from onboard.behaviors.steering import steer
from onboard.capability import Capability
from onboard.catalog import can_track
from onboard.geometry import length, wrap
from onboard.people.closing import Closing
from onboard.people.meeting import safe_speed
from onboard.people.movers import follow
from onboard.people.shapes import OWN_ECHO, Shapes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.controller import Controller
    from onboard.navigation.grid import Grid
    from onboard.people.movers import Mover
    from onboard.sensing.health import Health

    Walker = tuple[float, float, float, float, float]  # x, y, vx, vy, and the velocity's variance.
    Aim = tuple[float, float, float]  # A behavior's bearing and speed, and the metres left.
    Course = tuple[float, float]  # A bearing and a speed.

_TRAVELERS = ("wander_round", "explore")  # Besides go_to.
_STALE_MS = 1000  # Without a scan, after which it starts afresh.
_COMPANY_MS = 10_000  # After someone was seen, in which others may be about.
_FAR = 100.0  # Metres.
_CREEP = 0.05  # m/s: the least that is tried against the walkers.


class People(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._controller, self._robot = controller, controller.robot
        self._perception = controller.perception
        self._lidars = [
            (sensor, Shapes(sensor.spec, controller.core))
            for _, sensor in sorted(self._perception.health.items())
            if can_track(sensor.spec)
        ]
        self._method: Any = None  # One that only brakes still must not blame its lidar for people.
        avoid = controller.config.get("people", {}).get("avoid")
        if avoid == "fuzzy":
            from onboard.people.fuzzy import Fuzzy

            self._method = Fuzzy(controller)
        elif avoid != "none":
            from onboard.people.courses import Courses

            self._method = Courses(controller)
        # Tracks are kept by dead reckoning alone, since a corrected pose jumps.
        self._x = self._y = self._theta = 0.0
        self._tracks: list[Mover] = []
        self.movers: list[Mover] = []  # Those of the tracks that are believed.
        self._scanned_ms = -_STALE_MS
        self._company_ms = -_COMPANY_MS  # When it last saw someone walk.
        if self._method is not None:
            controller.gate.limits += (self._limit,)
        if self._perception.witnesses is not None:
            self._perception.witnesses.excuses = self._explains_leap
        self._obstacles: Any = self._perception.feeds.get("obstacles")
        self._closings = [
            Closing(sensor, controller.config["body"])
            for sensor in self._perception.sensors
            if self._method and self._obstacles and sensor.spec["kind"] == "ranger"
        ]
        self._is_news = False
        self._course: Course | None = None  # Its heading is in the frame of the tracks.

    def sense(self) -> None:
        robot, perception = self._robot, self._perception
        if robot.now_ms - self._scanned_ms > _STALE_MS:
            self._tracks, self.movers, self._course = [], [], None
            self._x = self._y = 0.0  # A board's floats are coarse far from the origin.
            for _, shapes in self._lidars:
                shapes.forget()
        if not perception.has("pose"):
            self._scanned_ms, self.movers = -_STALE_MS, []
            return
        travel, turn = robot.pose.speed * robot.dt, robot.pose.turn
        if travel or turn:
            midway = self._theta + turn * robot.dt / 2
            self._x, self._y = self._x + travel * cos(midway), self._y + travel * sin(midway)
            self._theta = wrap(self._theta + turn * robot.dt)
        for sensor, shapes in self._lidars:
            if sensor.fresh and not sensor.fault and sensor.reading:
                here = (self._x, self._y, self._theta)
                pieces = shapes.take(sensor.reading, here, turn, bool(self._tracks))
                dt, self._scanned_ms = (robot.now_ms - self._scanned_ms) / 1000, robot.now_ms
                if pieces or self._tracks:
                    self._tracks = follow(self._tracks, pieces, dt, here, shapes.blur)
                    self.movers = [mover for mover in self._tracks if mover.is_believed]
                    self._is_news = True
                    self._company_ms = robot.now_ms if self.movers else self._company_ms
        for closing in self._closings:
            if closing.ranger.fresh and closing.ranger in self._obstacles.sensors:
                closing.take(robot.now_ms, self._theta, robot.pose.speed, self.walkers)

    def _explains_leap(self, sensor: "Health") -> bool:
        """In the open, people are most of the echoes. Their going is no fault of the lidar's."""
        if self._robot.now_ms - self._company_ms >= _COMPANY_MS:
            return False
        places = [(mover.x, mover.y) for mover in self._tracks]
        return any(
            shapes.has_kept_the_rest(sensor.reading or (), self._theta, places)
            for lidar, shapes in self._lidars
            if lidar is sensor
        )

    def review(self) -> None:
        robot, controller = self._robot, self._controller
        heading_for, robot.heading_for, robot.gives_way = robot.heading_for, None, False
        wish = controller.wishes.commands.get("motor") if self.movers else None
        goal: Any = wish and controller.standings.owners["motor"]
        if not (
            wish
            and self._method
            and goal
            and goal.behavior
            and (isinstance(goal.behavior, GoTo) or goal.behavior_name() in _TRAVELERS)
            and self._perception.has("obstacles")
        ):
            self._course = None
            return
        course = self._course and (wrap(self._course[0] - self._theta), self._course[1])
        if self._is_news:
            aim = self._aim(wish[0], heading_for, getattr(goal.behavior, "at", None))
            course, self._is_news = self._method.choose(self.walkers(), aim, course), False
            self._course = course and (course[0] + self._theta, course[1])
        if course:
            controller.wishes.commands["motor"] = steer(robot, course[0], course[1])
            robot.gives_way = True

    def _limit(self, direction: int, curvature: float) -> "tuple[float, str]":
        allowed, controller = _FAR, self._controller
        if self.movers:
            speed = direction * max(abs(controller.gate.speed), _CREEP)
            allowed = safe_speed(self.walkers(), controller.config["body"], speed, curvature)
        for closing in self._closings:
            allowed = min(allowed, closing.allowed(direction, self._robot.now_ms))
        return allowed, "someone is walking into its way"

    def _aim(self, speed: float, heading_for: "Course | None", target: "Any") -> "Aim":
        robot = self._robot
        if heading_for is None:  # It stands, turns on the spot or backs out.
            return 0.0, speed, 0.0 if speed <= 0 else _FAR
        left = robot.pose.distance_to(target) if target else _FAR
        return heading_for[0], heading_for[1], left

    def walkers(self) -> "list[Walker]":
        """In the robot's frame, nearest first."""
        c, s, found = cos(self._theta), sin(self._theta), []
        since = (self._robot.now_ms - self._scanned_ms) / 1000
        for m in self.movers:
            x, y = m.x + m.vx * since - self._x, m.y + m.vy * since - self._y
            vx, vy = m.vx * c + m.vy * s, m.vy * c - m.vx * s
            found.append((length(x, y), (x * c + y * s, y * c - x * s, vx, vy, m.pace_variance)))
        return [walker for _, walker in sorted(found)]

    def set_aside(self, grid: "Grid", hits: int) -> int:
        """Puts movers' echoes last among a scan's hits on the grid. Returns how many are left."""
        pose, xs, ys, reach = self._robot.pose, grid.xs, grid.ys, OWN_ECHO / grid.resolution
        c, s = cos(pose.theta), sin(pose.theta)
        for ahead, left, _, _, _ in self.walkers():
            x, y = grid.place((pose.x + ahead * c - left * s, pose.y + ahead * s + left * c))
            for i in range(hits - 1, -1, -1):
                if -reach < xs[i] - x < reach and length(xs[i] - x, ys[i] - y) < reach:
                    hits -= 1
                    xs[i], ys[i], xs[hits], ys[hits] = xs[hits], ys[hits], xs[i], ys[i]
        return hits

    def report(self) -> "Mapping[str, Any]":
        return {"movers": len(self.movers)}
