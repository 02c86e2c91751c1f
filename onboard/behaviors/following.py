"""Follows a planned path, for go_to and explore."""

from onboard.behaviors.squeezing import Squeezer
from onboard.behaviors.steering import head_for, way_past
from onboard.geometry import length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard import Robot
    from onboard.robot import Map

    Point = tuple[float, float]

_MARGIN = 0.04
_STALL, _BACKING = 5.0, 2.0  # Seconds without getting anywhere, and then of backing out.
_CRAWLING = 0.75  # The share of the time in a tight place that does not count toward a stall.
_MOST_STALLS = 6  # In a row.
_WAIT = 4.0  # Seconds for which no way is put down to something that may move.
_RETRIES = 2
_BACKING_SPEED = 0.12
_SAME_END = 0.1  # Metres between the path's end and the target, within which it aims at the target.
_LOOK = 0.2  # Metres past the stop zone that its course must be free for.
_WIDER, _WIDEST_TURN = 0.005, 1.3  # Metres wider that a way past is, and its most radians off.
_LAST_CELLS, _OVERSHOOT, _FAR = 20, 0.05, 9.0  # Near the end, it brakes for just beyond it.
_NEAR = 0.25  # Metres. Driving this far is progress.
_SAME_PLACE = 1.5  # Metres between two stalls that count as in a row.
_CULPRIT, _UNSEEN_GAP = 0.15, 0.03  # Metres: an obstacle this near caused a stall; else one there.


class Follower:
    def __init__(self, atlas: "Map") -> None:
        self._atlas, self._squeezer = atlas, Squeezer(atlas)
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

    def _steer(self, robot: "Robot", path: "list[Point]", target: "Sequence[float] | None") -> None:
        if self._squeezer.steer(robot, path):
            self._idle -= _CRAWLING * robot.dt
            return
        pose, obstacles = robot.pose, robot.obstacles
        aim: Sequence[float] = self._atlas.short_cut(path)
        if (
            target is not None
            and aim == path[-1]
            and length(target[0] - aim[0], target[1] - aim[1]) < _SAME_END
        ):
            aim = target
        bearing = pose.bearing_to(aim)
        free = obstacles.clearance(bearing, _MARGIN)
        # The map and the pose are both a little off, so what the rangers see has the last word.
        if free < _LOOK + robot.stop_zone and free < pose.distance_to(aim):
            bearing = _round(robot, bearing, min(_LOOK + robot.stop_zone, pose.distance_to(aim)))
        ends_soon = target is not None and len(path) < _LAST_CELLS
        left = pose.distance_to(path[-1]) + _OVERSHOOT if ends_soon else _FAR
        free = obstacles.clearance(bearing)
        head_for(robot, bearing, free if free < left else left)

    def _watch_progress(self, robot: "Robot") -> "str | None":
        pose = robot.pose
        self._idle += 0.0 if robot.gives_way else robot.dt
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


def _round(robot: "Robot", bearing: float, look: float) -> float:
    """The way past what blocks a bearing that needs the least turn, or else that bearing."""
    courses = []
    for side in (1, -1):
        way = way_past(robot, bearing, side, _MARGIN + _WIDER, look)
        if way and way[0] < _WIDEST_TURN:
            courses.append(wrap(bearing + side * way[0]))
    return min(courses, key=abs) if courses else bearing
