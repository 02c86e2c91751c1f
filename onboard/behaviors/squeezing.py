"""Through a tight place, slowly, along the middle of what the lidar sees.

The map and the pose are each off by more than the room there is. So the path only says which
gap to take, and each of a few stations along it slides sideways to the middle of the echoes.
"""

from math import atan2, cos, sin, sqrt

from onboard.behaviors.steering import TURN_GAIN
from onboard.geometry import clamp, length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard import Robot
    from onboard.robot import Map

    Point = tuple[float, float]

_TIGHT = 0.07  # Metres beside the robot, on the map, under which a place is tight.
_ON_THE_LINE = 0.4  # Radians off course, from which it turns without driving.
_STATIONS, _SPACING = 4, 0.12  # And the metres between them.
_WANTED, _WANTED_AT_END = 0.12, 0.05  # Metres beside it, past which more room is of no use.
_SLIDES, _MOST_SLIDE = 3, 0.15  # Rounds, and metres from the path.
_FLANK = 0.18  # Metres beside it within which the walls of a squeeze on the map must be seen.
_CUT = 0.004  # Metres of room that going straight to a later station may give up.
_CRAWL, _HASTE = 0.1, 5.0  # m/s with the least room, and m/s more for each metre more.
_LEAST = 0.04  # Metres beside it that it is sure to pass with.
_NO_FIT, _SURE = 0.005, 0.6  # Metres to spare on each side; seconds for which it must look so.
_PROGRESS, _PATIENCE = 0.04, 6.0  # Metres that it must gain in so many seconds.
_AGAIN, _AGAIN_MS = 0.06, 120  # Metres or ms, after which it looks again at a way that was open.


class Squeezer:
    def __init__(self, atlas: "Map") -> None:
        self._atlas = atlas
        self._milestone: Point = (1e9, 1e9)
        self._idle = self._misfit = 0.0
        self._open_at, self._open_ms = self._milestone, 0  # Where the way was open, and until when.

    def steer(self, robot: "Robot", path: "list[Point]") -> bool:
        """Drive for one tick if the way ahead is tight. False leaves it to the caller."""
        pose = robot.pose
        if robot.now_ms < self._open_ms and pose.distance_to(self._open_at) < _AGAIN:
            return False
        stretch = _stretch(robot, path) if self._atlas.drawing else []
        if len(stretch) < 3 or not self._is_tight(stretch, robot.radius + _TIGHT):
            self._idle = self._misfit = 0.0
            self._open_at, self._open_ms = (pose.x, pose.y), robot.now_ms + _AGAIN_MS
            return False
        wanted = robot.radius + (_WANTED_AT_END if stretch[-1] == path[-1] else _WANTED)
        near = wanted + _MOST_SLIDE + _STATIONS * _SPACING
        points = [(x, y) for x, y in robot.obstacles.points if x * x + y * y < near * near]
        stations: list[Point] = []
        rooms, width, pinch = [], 1e9, (0.0, 0.0)
        is_blind = False  # To a side of the squeeze just ahead.
        for place, along in _stations(robot, stretch):
            station, room, across = _centered(place, along, points, wanted)
            # Glass, a stair or a bump may be on the map alone. Then the map has the last word.
            if not self._has_room(robot, station) and not _is_flanked(
                station, along, points, robot.radius + _FLANK
            ):
                if len(stations) == 1 and not self._has_room(robot, place):
                    is_blind, across = True, 0.0
                station = place
            stations.append(station)
            rooms.append(room)
            if across < width:
                width, pinch = across, station
        if self._gives_up(robot, width / 2 - robot.radius):
            self._atlas.block(_on_map(robot, pinch if width < 2 * wanted else stations[0]))
        if is_blind:
            robot.drive(0.0, 0.0)
            return True
        x, y = _aim(stations, rooms, points)
        room = min(rooms[:3] + [length(*point) for point in points]) - robot.radius
        _creep(robot, atan2(y, x), _CRAWL + _HASTE * max(0.0, room - _LEAST))
        return True

    def _is_tight(self, stretch: "list[Point]", least: float) -> bool:
        return any(self._atlas.clearance_at(point) < least for point in stretch)

    def _has_room(self, robot: "Robot", place: "Point") -> bool:
        return self._atlas.clearance_at(_on_map(robot, place)) > 0

    def _gives_up(self, robot: "Robot", spare: float) -> bool:
        """The gap is plainly too narrow, or the gate will not let it through."""
        pose = robot.pose
        self._idle += robot.dt
        if pose.distance_to(self._milestone) > _PROGRESS:
            self._milestone, self._idle = (pose.x, pose.y), 0.0
        self._misfit = self._misfit + robot.dt if spare < _NO_FIT else 0.0
        if self._misfit < _SURE and self._idle < _PATIENCE:
            return False
        self._idle = self._misfit = 0.0
        return True


def _on_map(robot: "Robot", place: "Point") -> "Point":
    return robot.pose.point_at(length(place[0], place[1]), atan2(place[1], place[0]))


def _is_flanked(place: "Point", along: "Point", points: "list[Point]", reach: float) -> bool:
    """Whether there are echoes within reach on both sides."""
    near = [(x - place[0], y - place[1]) for x, y in points]
    sides = [y * along[0] - x * along[1] > 0 for x, y in near if x * x + y * y < reach * reach]
    return True in sides and False in sides


def _stretch(robot: "Robot", path: "list[Point]") -> "list[Point]":
    """The path from where the robot is, as far as the stations need it."""
    stretch: list[Point] = []
    nearest = 1e9
    for point in path:
        distance = robot.pose.distance_to(point)
        if distance < nearest:
            nearest, stretch = distance, []
        stretch.append(point)
        if distance > (_STATIONS + 1) * _SPACING and len(stretch) > 2:
            break
    return stretch


def _stations(robot: "Robot", stretch: "list[Point]") -> "list[tuple[Point, Point]]":
    """Evenly spaced places, as (ahead, left), and the path's direction at each."""
    pose = robot.pose
    c, s = cos(pose.theta), sin(pose.theta)
    line = [(x - pose.x, y - pose.y) for x, y in stretch]
    line = [(x * c + y * s, y * c - x * s) for x, y in line]
    marks, due = [line[0]], _SPACING
    for i in range(1, len(line)):
        (x, y), dx, dy = line[i - 1], line[i][0] - line[i - 1][0], line[i][1] - line[i - 1][1]
        step = length(dx, dy)
        while due < step:
            marks.append((x + dx * due / step, y + dy * due / step))
            due += _SPACING
        due -= step
    marks.append(line[-1])
    found = []
    for i in range(1, min(_STATIONS + 1, max(2, len(marks) - 1))):
        after = marks[min(i + 1, len(marks) - 1)]
        angle = atan2(after[1] - marks[i - 1][1], after[0] - marks[i - 1][0])
        found.append((marks[i], (cos(angle), sin(angle))))
    return found


def _centered(
    place: "Point", along: "Point", points: "list[Point]", wanted: float
) -> "tuple[Point, float, float]":
    """A place slid across the path, its distance from the nearest echo, and the gap's width."""
    (c, s), reach, near = along, wanted + _MOST_SLIDE, []
    for x, y in points:
        x, y = x - place[0], y - place[1]
        ahead, aside = x * c + y * s, y * c - x * s
        if -wanted < ahead < wanted and -reach < aside < reach:
            near.append((ahead, aside))
    slid = left = right = 0.0
    on_left = on_right = None
    for _ in range(_SLIDES + 1):
        slid = clamp(slid + (sqrt(left) - sqrt(right)) * 0.6, _MOST_SLIDE)
        left = right = wanted * wanted
        on_left = on_right = None
        for ahead, aside in near:
            square = ahead * ahead + (aside - slid) * (aside - slid)
            if aside > slid:
                if square < left:
                    left, on_left = square, (ahead, aside)
            elif square < right:
                right, on_right = square, (ahead, aside)
    width = 1e9
    # Two echoes that are not on opposite sides are one thing ahead, and no gap.
    if on_left and on_right and on_left[1] - on_right[1] > wanted:
        width = length(on_left[0] - on_right[0], on_left[1] - on_right[1])
    return (place[0] - slid * s, place[1] + slid * c), sqrt(min(left, right)), width


def _aim(stations: "list[Point]", rooms: "list[float]", points: "list[Point]") -> "Point":
    """The farthest station that a straight line reaches with as much room as the stations have."""
    for i in range(len(stations) - 1, 0, -1):
        far, least = length(*stations[i]) or 1e-9, min(rooms[: i + 1]) - _CUT
        c, s = stations[i][0] / far, stations[i][1] / far
        for x, y in points:
            if -least < y * c - x * s < least and 0 < x * c + y * s < far:
                break
        else:
            return stations[i]
    return stations[0]


def _creep(robot: "Robot", bearing: float, speed: float) -> None:
    """As `head_for`, where there is no room to swing wide of the line."""
    off_course = bearing / _ON_THE_LINE
    speed = min(speed, robot.max_speed) * max(0.0, 1 - off_course * off_course)
    robot.drive(speed, clamp(TURN_GAIN * bearing, robot.max_turn))
