"""Who else is about: teammates by their hellos, and one that is not heard, by the lidar."""

from math import cos, sin

from onboard.geometry import apart, length
from onboard.parameters import check_numbers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.controller import Controller
    from onboard.team.team import Team

    Point = Sequence[float]

UNHEARD = -1  # In the place of an id.
WAY_POINTS = 4  # In a hello, at most.
_FRESH_MS = 2000
_NOTICED = 3.0  # Metres within which something that moves is remembered.
_SAME = 0.3  # Metres past a radius, within which two sightings are of one body.
_IN_VIEW = 1.4  # Metres within which `obstacles` shows whether it is still there.
_MOST_OFFERS = 3
_HIDDEN_MS = 20_000  # For which it is remembered beyond that.


class Other:
    def __init__(
        self, number: int, at: "Point", way: "Sequence[Point]" = (), is_held: bool = False
    ) -> None:
        self.id, self.at, self.way, self.is_held = number, at, way, is_held


class Others:
    def __init__(self, controller: "Controller") -> None:
        self._controller, self._robot = controller, controller.robot
        self._team: Team = controller.capability("team")
        self.all: list[Other] = []  # The nearest first.
        self._stranger: Point | None = None
        self._offers = 0  # Since it last moved.
        self.moved_ms = 0  # When that one last did.

    def find(self, number: int) -> "Other | None":
        found = [other for other in self.all if other.id == number]
        return found[0] if found else None

    def note_offer(self) -> None:
        """Way has been made. One that never takes it may have died, and is forgotten."""
        self._offers += 1
        if self._offers >= _MOST_OFFERS:
            self._stranger = None

    def update(self) -> None:
        robot, peers = self._robot, self._team.peers
        found = []
        for number in sorted(peers):
            hello = peers[number].hello
            if robot.now_ms - peers[number].heard_ms < _FRESH_MS:
                try:
                    at = check_numbers(hello.get("pose"), "x", "y", "theta")
                    way = [check_numbers(p, "x", "y") for p in hello.get("way", [])[:WAY_POINTS]]
                    found.append(Other(number, at, way, hello.get("held") is True))
                except (ValueError, TypeError, LookupError):
                    pass  # It is lost, or its hello is unsound. The rangers still see it.
        # While all are heard, whatever else moves is a person, and no business of the team's.
        if not found or len(found) < max(len(peers), max(peers), self._team.id):
            self._watch_stranger(found)
        else:
            self._stranger = None
        if self._stranger:
            found.append(Other(UNHEARD, self._stranger))
        self.all = sorted(found, key=lambda other: (robot.pose.distance_to(other.at), other.id))

    def _watch_stranger(self, heard: "Sequence[Other]") -> None:
        robot, people = self._robot, self._controller.capabilities.get("people")
        pose, same = robot.pose, robot.radius + _SAME
        c, s = cos(pose.theta), sin(pose.theta)
        if self._stranger:
            x, y = self._stranger[0] - pose.x, self._stranger[1] - pose.y
            if length(x, y) < _IN_VIEW:
                x, y = x * c + y * s, y * c - x * s
                is_there = any(length(a - x, b - y) < same for a, b in robot.obstacles.points)
            else:
                is_there = robot.now_ms - self.moved_ms < _HIDDEN_MS
            self._stranger = self._stranger if is_there else None
        for ahead, left, _, _, _ in people.walkers() if people else ():
            at = (pose.x + ahead * c - left * s, pose.y + ahead * s + left * c)
            nearest = pose.distance_to(self._stranger) + same if self._stranger else _NOTICED
            if length(ahead, left) < nearest and all(apart(at, o.at) > same for o in heard):
                self._stranger, self.moved_ms, self._offers = at, robot.now_ms, 0
                break


def off_line(point: "Point", line: "Sequence[Point]") -> float:
    """Metres from a point to the nearest part of a line through one or more points."""
    least = apart(point, line[0])
    for i in range(1, len(line)):
        (x, y), dx, dy = line[i - 1][:2], line[i][0] - line[i - 1][0], line[i][1] - line[i - 1][1]
        along = ((point[0] - x) * dx + (point[1] - y) * dy) / (dx * dx + dy * dy + 1e-9)
        along = min(1.0, max(0.0, along))
        least = min(least, apart(point, (x + along * dx, y + along * dy)))
    return least
