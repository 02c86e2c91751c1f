"""Decides when this robot gives way to a teammate. It needs no message to arrive.

Hellos only make it quicker: `way` is where their sender is driving, and `held` that it cannot.
"""

from onboard.arbitration.goal import PENDING, Goal
from onboard.capability import Capability
from onboard.geometry import apart
from onboard.team.make_way import ROOM, MakeWay
from onboard.team.others import UNHEARD, WAY_POINTS, Others

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.controller import Controller
    from onboard.team.others import Other, Point

_TRAVELERS = ("go_to", "wander_round", "explore")
_LOOK_MS = 100
_HEADWAY, _HELD_MS = 0.8, 4000  # It is held up once it has not come this many metres in this time.
_SENIOR_MS = 10_000  # After which even the lower id gives way, since the other has not.
_TURN_MS, _TURNS = 2000, 4  # Without a radio, patience differs by so many steps of this.
_IDLE_MS, _LINGER_MS = 500, 2000  # With no use for the motor; and stood beside an idle robot.
_CROWDED_MS, _FORGOTTEN_MS = 5000, 60_000  # Spent beside one in all; and away, to start afresh.
_MET, _BESIDE, _COMING = 2.0, 1.3, 2.5  # Metres between the bodies: held up; waiting; on its way.
_STAY = 4.0  # Seconds.
_CRAWL, _PER_METRE = 0.12, 0.6  # m/s when almost touching, and more for each metre between.
_LOWEST = -1000  # Priority.


class Passing(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._controller, self._robot = controller, controller.robot
        self._team, self._others = controller.capability("team"), Others(controller)
        self._can_drive = not controller.pursuit.lack(MakeWay)
        self._name = controller.agenda.name_for("make_way")
        self._goal: Goal | None = None
        self._due_ms = self._since_ms = self._times = 0
        self._mark: Point | None = None  # Where it was at `_since_ms`, while it travels.
        self._target: Point | None = None
        self._busy_ms = self._crowded_ms = self._met_ms = 0
        self._limit = (float("inf"), "")
        if self._can_drive:
            controller.survey.lasting_needs.update(MakeWay.percepts)  # An idle one must see too.
            controller.gate.limits += (lambda direction, curvature: self._limit,)

    def think(self) -> None:
        robot, controller, extras = self._robot, self._controller, self._team.extras
        if robot.now_ms < self._due_ms or not self._can_drive:
            return
        self._due_ms, extras["way"], extras["held"] = robot.now_ms + _LOOK_MS, [], False
        if not all(map(controller.perception.has, MakeWay.percepts)):
            self._mark, self._limit = None, (float("inf"), "")
            return
        self._others.update()
        # The gate allows for its own way to stop, and not for another's coming on.
        gap = self._gap_to(self._others.all[0]) if self._others.all else float("inf")
        self._limit = (_CRAWL + _PER_METRE * max(0.0, gap), "a teammate is near")
        driver = controller.standings.owners["motor"]
        if driver is not None:
            self._busy_ms = robot.now_ms
        if self._goal is not None:
            self._see_out(self._goal, driver)
        elif driver is not None and driver.behavior and driver.behavior_name() in _TRAVELERS:
            self._travel(driver)
        elif driver is not None or robot.now_ms - self._busy_ms > _IDLE_MS:
            self._mark = None
            if driver is None and not controller.gate.emergency:
                self._stand_by()

    def report(self) -> "Mapping[str, Any]":
        peers, alive = self._team.peers, self._team.alive()
        return {"mates": [[i, peers[i].hello.get("pose"), i in alive] for i in sorted(peers)]}

    def _gap_to(self, other: "Other") -> float:
        return self._robot.pose.distance_to(other.at) - 2 * self._robot.radius

    def _see_out(self, goal: Goal, driver: "Goal | None") -> None:
        self._team.extras["held"] = getattr(goal.behavior, "is_cornered", False)
        if goal.state == PENDING and driver is not goal:
            self._controller.agenda.cancel(goal.name, "another goal has the motor")
        if goal.state != PENDING:
            self._goal = self._mark = None
            self._others.note_offer()

    def _travel(self, driver: "Any") -> None:
        robot, extras = self._robot, self._team.extras
        here, target = (robot.pose.x, robot.pose.y), getattr(driver.behavior, "at", None)
        if self._mark is None or target != self._target:
            headway = float("inf")
        elif robot.map is None and target:  # With no map it circles whatever is in its way.
            headway = apart(self._mark, target) - apart(here, target)
        else:
            headway = apart(self._mark, here)
        if headway > _HEADWAY:
            self._mark, self._target, self._since_ms = here, target, robot.now_ms
        navigation = self._controller.capabilities.get("navigation")
        path = navigation.planned_path() if navigation else ()
        way = [path[len(path) * i // WAY_POINTS] for i in range(1, WAY_POINTS)] if path else []
        way += [target] if target else []
        held_ms = robot.now_ms - self._since_ms
        extras["way"] = [[round(point[0], 2), round(point[1], 2)] for point in way]
        extras["held"] = held_ms > _HELD_MS
        for other in self._others.all:
            if other.id == UNHEARD:
                patience_ms = _HELD_MS + _TURN_MS * self._turn()
            elif other.is_held:
                patience_ms = _HELD_MS if other.id < self._team.id else _SENIOR_MS
            else:
                continue
            if held_ms > patience_ms and self._gap_to(other) < _MET:
                self._give_way(other, driver.priority + 1)
                return

    def _turn(self) -> int:
        """It differs between any two ids sooner or later, so two never stay in step."""
        return int((self._team.id >> 2 * (self._times % 3)) + self._team.id * self._times) % _TURNS

    def _stand_by(self) -> None:
        robot = self._robot
        here, wanted = (robot.pose.x, robot.pose.y), 2 * robot.radius + ROOM / 2
        docking = self._controller.capabilities.get("docking")
        for other in self._others.all:
            gap = self._gap_to(other)
            if other.id == UNHEARD and docking and docking.entered:
                continue  # It does not leave its dock for what may be a passer-by.
            if other.id == UNHEARD:
                is_asked = gap < _BESIDE and self._lingers()
            else:
                is_on_target = other.way and apart(here, other.way[-1]) < wanted
                is_asked = bool(is_on_target and gap < _COMING) or (other.is_held and gap < _BESIDE)
            if is_asked:
                self._give_way(other, _LOWEST)
                return

    def _lingers(self) -> bool:
        """Whether the one that is beside it and not heard has stopped, or keeps coming by."""
        now_ms = self._robot.now_ms
        so_far_ms = self._crowded_ms if now_ms - self._met_ms < _FORGOTTEN_MS else 0
        self._crowded_ms, self._met_ms = so_far_ms + _LOOK_MS, now_ms
        return now_ms - self._others.moved_ms > _LINGER_MS or self._crowded_ms > _CROWDED_MS

    def _give_way(self, other: "Other", priority: int) -> None:
        stay = _STAY + (_TURN_MS * self._turn() / 1000 if other.id == UNHEARD else _STAY)
        arguments = {"others": self._others, "teammate": other.id, "stay": stay}
        goal = Goal(self._name, [(MakeWay, arguments)], None)
        goal.priority, self._times = priority, self._times + 1
        try:
            self._controller.agenda.post(goal)
        except ValueError:
            return  # There is no room for another goal.
        self._crowded_ms = 0
        self._goal, to = goal, None if other.id == UNHEARD else other.id
        self._controller.events.emit("way", goal=goal.name, state="giving", at=None, to=to)
