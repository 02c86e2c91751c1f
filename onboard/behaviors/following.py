"""Follows a planned path, for go_to and explore."""

from onboard.behaviors.steering import head_for, way_past
from onboard.geometry import length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard import Robot
    from onboard.robot import Map

    Point = tuple[float, float]

_LOOK_AHEAD = 0.7  # Metres.
_MARGIN = 0.04
_STALL, _BACKING = 5.0, 2.0  # Seconds without getting anywhere, and then of backing out.
_MOST_STALLS = 6  # In a row.
_WAIT = 4.0  # Seconds for which no way is put down to something that may move.
_RETRIES = 2
_BACKING_SPEED = 0.12
_SAME_END = 0.1  # Metres between the path's end and the target, within which it aims at the target.
_LOOK = 0.2  # Metres past the stop zone that its course must be free for.
_WIDER, _WIDEST_TURN = (
    0.005,
    1.3,
)  # Metres wider that a way past is, and its most radians off.
_LAST_CELLS, _OVERSHOOT, _FAR = (
    20,
    0.05,
    9.0,
)  # Near the end, it brakes for just beyond it.
_ENOUGH_ROOM, _ROOM_SLACK = 0.15, 0.02  # Metres beside it that a short cut keeps, and may give up.
_NEAR = 0.25  # Metres. A point this near needs no check, and driving this far is progress.
_SAME_PLACE = 1.5  # Metres between two stalls that count as in a row.
_CULPRIT, _UNSEEN_GAP = 0.15, 0.03  # Metres: an obstacle this near caused a stall; else one there.


class Follower:
    def __init__(self, atlas: "Map") -> None:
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
            robot.drive(-_BACKING_SPEED, 0.0)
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
            and length(target[0] - aim[0], target[1] - aim[1]) < _SAME_END
        ):
            aim = target
        bearing, left = pose.bearing_to(aim), pose.distance_to(path[-1])
        look = min(_LOOK + robot.stop_zone, pose.distance_to(aim))
        # The map and the pose are both a little off, so what the rangers see has the last word.
        if robot.obstacles.clearance(bearing, _MARGIN) < look:
            ways = [
                (way_past(robot, bearing, side, _MARGIN + _WIDER, look), side) for side in (1, -1)
            ]
            courses = [
                wrap(bearing + side * way[0]) for way, side in ways if way and way[0] < _WIDEST_TURN
            ]
            bearing = min(courses, key=abs) if courses else bearing
        ends_soon = target is not None and len(path) < _LAST_CELLS
        head_for(
            robot,
            bearing,
            min(left + _OVERSHOOT if ends_soon else _FAR, robot.obstacles.clearance(bearing)),
        )

    def _aim(self, robot: "Robot", path: "Sequence[Point]") -> "Point":
        """The farthest point ahead that a straight line reaches with no less room than the path."""
        pose, room_at = robot.pose, self._atlas.clearance_at
        ahead, room = [], min(room_at((pose.x, pose.y)), robot.radius + _ENOUGH_ROOM)
        for point in path:
            there = room_at(point)
            room = there if there < room else room
            ahead.append((point, room))
            if pose.distance_to(point) > _LOOK_AHEAD:
                break
        for i in range(len(ahead) - 1, 0, -2):
            (x, y), room = ahead[i]
            least = max(room, robot.radius) - _ROOM_SLACK
            if pose.distance_to((x, y)) < _NEAR or all(
                room_at((pose.x + (x - pose.x) * k / 6, pose.y + (y - pose.y) * k / 6)) >= least
                for k in range(1, 6)
            ):
                return x, y
        return ahead[min(2, len(ahead) - 1)][0]

    def _watch_progress(self, robot: "Robot") -> "str | None":
        pose = robot.pose
        self._idle += robot.dt
        if self._milestone is None or pose.distance_to(self._milestone) > _NEAR:
            self._milestone, self._idle = (pose.x, pose.y), 0.0
        if self._idle < _STALL:
            return None
        self._stalls = self._stalls + 1 if pose.distance_to(self._stalled_at) < _SAME_PLACE else 1
        self._stalled_at, self._idle, self._backing = (pose.x, pose.y), 0.0, _BACKING
        nearest = robot.obstacles.nearest()
        seen = nearest is not None and nearest[0] < _CULPRIT + robot.stop_zone
        gap, bearing = nearest if nearest and seen else (_UNSEEN_GAP, 0.0)
        self._atlas.block(pose.point_at(robot.radius + gap, bearing))
        return "it is stuck" if self._stalls > _MOST_STALLS else None
