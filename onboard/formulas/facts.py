"""What a formula can ask about the robot. host_tools/config/formulas.py gives each its name."""

from onboard.capability import Capability
from onboard.formulas.expressions import terms_of, tree_of
from onboard.geometry import clamp, length, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from onboard.controller import Controller
    from onboard.sensing.feed import Feed

_MARKS, _MARK_MS = 5, 250  # Motion is compared over the last second.
_LEAST_ASKED = 0.04  # Metres of wheel travel in that time. Less is no attempt to move.
_LEAST_SHARE = 0.15
_RECALL_MS = 2000
_SIGHTS = ("sees", "found", "range")


def _percept_of(fact: "Sequence[Any]") -> "str | None":
    return fact[2] if fact[1] == "percept" else "blobs" if fact[1] in _SIGHTS else None


def is_sensed(term: "Any") -> bool:
    return isinstance(term, list) and term[0] == "fact" and _percept_of(term) is not None


def percepts_in(formulas: "Iterable[Any]") -> "list[str]":
    terms = [term for formula in formulas for term in terms_of(tree_of(formula))]
    return sorted({_percept_of(term) or "" for term in terms if is_sensed(term)})


def _own_value(feed: "Feed", field: str) -> "Any":
    """Unknown unless it is what the formula was checked for: text, or else a number or a truth."""
    from onboard.sensing.plain import plain_value

    try:
        value = plain_value(getattr(feed.percept, field))
    except (Exception, SystemExit) as error:
        feed.blame(field, error)
        return None
    return value if isinstance(value, str) == (feed.spec["fields"][field] == "text") else None


class Facts(Capability):
    def __init__(self, controller: "Controller") -> None:
        self.decisions: dict[str, str] = {}  # By task: the action that it last chose.
        self._controller = controller
        self._robot = controller.robot
        self._feeds = controller.perception.feeds
        self._last: dict[tuple[Any, ...], Any] = {}
        self._served_ms: dict[str, int] = {}
        self._asked = 0.0
        self._marks: list[tuple[int, float, float, float, float]] = []
        self._is_stuck = False

    def lookup(self, fact: "Sequence[Any]") -> "Any":
        """What rests on a percept that is not served is unknown."""
        percept = _percept_of(fact)
        return None if percept and self._feeds[percept].problem else self._ask(fact)

    def recall(self, fact: "Sequence[Any]") -> "Any":
        """Like lookup, but it bridges a short gap, so that a change of sensor raises no alarm."""
        value = self.lookup(fact)
        percept = _percept_of(fact)
        if percept is None:
            return value
        if self._feeds[percept].problem is None:
            self._last[tuple(fact)], self._served_ms[percept] = value, self._robot.now_ms
        is_recent = self._robot.now_ms - self._served_ms.get(percept, 0) <= _RECALL_MS
        return self._last.get(tuple(fact)) if is_recent else None

    def _ask(self, fact: "Sequence[Any]") -> "Any":
        return getattr(self, "_ask_" + fact[1])(*fact[2:])

    def review(self) -> None:
        """Buck's test for being stuck: what was asked of the motor, against what came of it."""
        robot = self._robot
        if "pose" not in self._feeds:
            return
        speed, turn = self._controller.wishes.commands.get("motor") or (0.0, 0.0)
        rim = abs(clamp(speed, robot.max_speed)) + abs(clamp(turn, robot.max_turn)) * robot.radius
        self._asked += rim * robot.dt
        if self._marks and robot.now_ms - self._marks[-1][0] < _MARK_MS:
            return
        pose = robot.pose
        self._marks = self._marks[1 - _MARKS :]
        self._marks.append((robot.now_ms, self._asked, pose.x, pose.y, pose.theta))
        self._asked = 0.0
        moved = max(
            length(pose.x - x, pose.y - y) + abs(wrap(pose.theta - theta)) * robot.radius
            for _, _, x, y, theta in self._marks
        )
        asked = sum(mark[1] for mark in self._marks[1:])
        full = len(self._marks) == _MARKS
        self._is_stuck = full and asked > _LEAST_ASKED and moved < _LEAST_SHARE * asked

    def _ask_time(self) -> float:
        return self._robot.now_ms / 1000

    def _ask_stuck(self) -> bool:
        return self._is_stuck

    def _ask_stopped(self) -> bool:
        return self._controller.gate.emergency is not None

    def _ask_drive(self, field: str) -> float:
        return self._controller.gate.speed if field == "speed" else self._controller.gate.turn

    def _ask_state(self, state: str, name: str) -> bool:
        goal = self._controller.agenda.by_name.get(name)
        return goal is not None and goal.state == state

    def _ask_running(self, name: str) -> bool:
        goal = self._controller.agenda.by_name.get(name)
        return goal is not None and self._controller.standings.at_work(goal)

    def _ask_holds(self, name: str, mutex: str) -> bool:
        owner = self._controller.standings.owners[mutex]
        return owner is not None and owner.root.name == name

    def _ask_chronicle(self, name: str) -> "Any":
        return self._controller.capability("advice").is_evident(name)

    def _ask_free(self, mutex: str) -> bool:
        return self._controller.standings.owners[mutex] is None

    def _ask_working(self, sensor: str) -> bool:
        return self._controller.perception.health[sensor].fault is None

    def _ask_reading(self, sensor: str, index: int = 0) -> "float | None":
        health = self._controller.perception.health[sensor]
        reading = () if health.fault else health.reading or ()
        return reading[index] if index < len(reading) else None

    def _ask_served(self, percept: str) -> bool:
        return self._controller.perception.has(percept)

    def _ask_uses(self, percept: str, sensor: str) -> bool:
        return any(health.name == sensor for health in self._feeds[percept].sensors)

    def _ask_percept(self, name: str, field: str) -> "Any":
        feed = self._feeds[name]
        percept = feed.percept
        if field in feed.spec.get("fields", ()):
            return _own_value(feed, field)
        if field == "clearance":
            return percept.clearance()
        if field == "gap":
            return (percept.nearest() or (percept.sight,))[0]
        return getattr(percept, field)

    def _blobs(self) -> "Any":
        return self._feeds["blobs"].percept

    def _ask_sees(self, color: str) -> bool:
        return self._blobs().nearest(color) is not None

    def _ask_found(self, name: str) -> bool:
        return self._blobs().anchor(name).where is not None

    def _ask_range(self, name: str) -> "float | None":
        where = self._blobs().anchor(name).where
        return where and self._robot.pose.distance_to(where)

    def _ask_decided(self, task: str, action: str) -> bool:
        return self.decisions.get(task) == action
