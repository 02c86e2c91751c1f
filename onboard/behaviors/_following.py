"""Follows a planned path, for go_to and explore."""

from onboard.behaviors._steering import head_for, way_past
from onboard.geometry import length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard import Robot
    from onboard.navigation.atlas import Atlas

    Point = tuple[float, float]

_LOOK_AHEAD = 0.7  # Metres.
_MARGIN = 0.04
_STALL, _BACKING = 5.0, 2.0  # Seconds without getting anywhere, and then of backing out.
_MOST_STALLS = 6  # In a row.
_WAIT = 4.0  # Seconds for which no way is put down to something that may move.
_RETRIES = 2


class Follower:
    def __init__(self, atlas: "Atlas") -> None:
        self._atlas = atlas
        self._milestone: Point | None = None
        self._stalled_at: Point = (1e9, 1e9)
        self._idle = self._backing = self._wayless = 0.0
        self._stalls = self._retries = 0

    def follow(
        self, robot: "Robot", target: "Sequence[float] | None", tolerance: float
    ) -> "str | None":
        """Drive for one tick. Returns why it cannot go on, if so."""
        path = self._atlas.path_to(target, tolerance)
        if self._backing > 0:
            self._backing -= robot.dt
            robot.drive(-0.12, 0.0)
        elif path:
            self._wayless = 0.0
            self._steer(robot, path, target)
            return self._watch_progress(robot)
        else:
            robot.drive(0.0, 0.0)
            self._wayless += 0.0 if path is None else robot.dt
        if self._wayless > _WAIT:
            self._wayless, self._retries = 0.0, self._retries + 1
            if self._retries > _RETRIES:
                return "there is no way there on the map"
            self._atlas.forget_obstacles()
        return None

    def _steer(
        self, robot: "Robot", path: "Sequence[Point]", target: "Sequence[float] | None"
    ) -> None:
        pose = robot.pose
        aim: Sequence[float] = self._aim(robot, path)
        if (
            target is not None
            and aim == path[-1]
            and length(target[0] - aim[0], target[1] - aim[1]) < 0.1
        ):
            aim = target
        bearing, left = pose.bearing_to(aim), pose.distance_to(path[-1])
        look = min(0.2 + robot.stop_zone, pose.distance_to(aim))
        # The map and the pose are both a little off, so what the rangers see has the last word.
        if robot.obstacles.clearance(bearing, _MARGIN) < look:
            ways = [
                (way_past(robot, bearing, side, _MARGIN + 0.005, look), side) for side in (1, -1)
            ]
            courses = [wrap(bearing + side * way[0]) for way, side in ways if way and way[0] < 1.3]
            bearing = min(courses, key=abs) if courses else bearing
        ends_soon = target is not None and len(path) < 20
        head_for(
            robot,
            bearing,
            min(left + 0.05 if ends_soon else 9.0, robot.obstacles.clearance(bearing)),
        )

    def _aim(self, robot: "Robot", path: "Sequence[Point]") -> "Point":
        """The farthest point ahead that a straight line reaches with no less room than the path."""
        pose, room_at = robot.pose, self._atlas.clearance_at
        ahead, room = [], min(room_at((pose.x, pose.y)), robot.radius + 0.15)
        for point in path:
            there = room_at(point)
            room = there if there < room else room
            ahead.append((point, room))
            if pose.distance_to(point) > _LOOK_AHEAD:
                break
        for i in range(len(ahead) - 1, 0, -2):
            (x, y), room = ahead[i]
            least = max(room, robot.radius) - 0.02
            if pose.distance_to((x, y)) < 0.25 or all(
                room_at((pose.x + (x - pose.x) * k / 6, pose.y + (y - pose.y) * k / 6)) >= least
                for k in range(1, 6)
            ):
                return x, y
        return ahead[min(2, len(ahead) - 1)][0]

    def _watch_progress(self, robot: "Robot") -> "str | None":
        pose = robot.pose
        self._idle += robot.dt
        if self._milestone is None or pose.distance_to(self._milestone) > 0.25:
            self._milestone, self._idle = (pose.x, pose.y), 0.0
        if self._idle < _STALL:
            return None
        self._stalls = self._stalls + 1 if pose.distance_to(self._stalled_at) < 1.5 else 1
        self._stalled_at, self._idle, self._backing = (pose.x, pose.y), 0.0, _BACKING
        nearest = robot.obstacles.nearest()
        seen = nearest is not None and nearest[0] < 0.15 + robot.stop_zone
        gap, bearing = nearest if nearest and seen else (0.03, 0.0)
        self._atlas.block(pose.point_at(robot.radius + gap, bearing))
        return "it is stuck" if self._stalls > _MOST_STALLS else None
