"""The user's goals, and the goals posted beneath them: which are met, waiting, or ready to bid."""

from onboard.arbitration.behavior import is_abstract, name_of, options_for
from onboard.arbitration.goal import DONE, FAILED, MAX_GOALS, PENDING, Goal, check_goal
from onboard.behaviors import built_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.arbitration.arbiter import Arbiter
    from onboard.arbitration.behavior import Behavior, Option
    from onboard.arbitration.schedule import Schedule
    from onboard.events import Events
    from onboard.robot import Robot
    from onboard.sensing.perception import Perception

_RETRY_MS = 10_000
_DEEPEST = 8  # Goals posted by goals. Anything deeper is taken for a cycle.


class Agenda:
    def __init__(
        self,
        behaviors: "Mapping[str, type[Behavior]]",
        arbiter: "Arbiter",
        perception: "Perception",
        robot: "Robot",
        events: "Events",
    ) -> None:
        self.goals: list[Goal] = []
        self._behaviors = behaviors
        self._arbiter = arbiter
        self._perception = perception
        self._robot = robot
        self._events = events
        self._broken: Mapping[str, str] = {}
        self._ready: list[Goal] = []
        self._needs: set[str] = set()
        self._schedule: Schedule | None = None

    def add(self, spec: "Mapping[str, Any]") -> None:
        """Add a goal as a file or the operator gives it. Goals that it names must be here."""
        spec = check_goal(spec)
        kinds = [self._behaviors.get(name) or built_in(name) for name in spec["do"]]
        lacks = [self.lack(kind) for kind in kinds]
        if all(lacks):
            raise ValueError(lacks[0])
        goal = Goal(
            spec["name"] or self.name_for(spec["do"][0]),
            options_for(kinds, spec["arguments"]),
            None,
        )
        goal.spec = spec
        goal.priority = spec["priority"]
        goal.standing = spec["standing"]
        goal.after = [self.find(name) for name in spec["after"]]
        if any(other.standing for other in goal.after):
            raise ValueError("nothing can come after a standing goal")
        goal.during = self.find(spec["during"]) if spec["during"] else None
        goal.start_by_ms = self._from_now(spec["start_within"])
        goal.give_up_ms = self._from_now(spec["timeout"])
        self._make_room(goal)
        if spec["window"] or spec["takes"]:
            self._timetable().admit(goal, self._robot.now_ms)
            goal.timed = True
        self.post(goal)
        self._events.emit(
            "goal",
            goal=goal.name,
            state=PENDING,
            reason=None,
            standing=goal.standing,
            arguments=spec["arguments"],
        )

    def _timetable(self) -> "Schedule":
        if self._schedule is None:
            from onboard.arbitration.schedule import Schedule

            self._schedule = Schedule()
        return self._schedule

    def post(self, goal: Goal) -> None:
        """It takes the place of an ended goal of its name."""
        self.goals = self._make_room(goal) + [goal]

    def extend(self, name: str, places: "Sequence[Any]") -> None:
        """Give a pending goal more places."""
        goal = self.find(name)
        kind, arguments = goal.options[0]
        if (
            goal.state != PENDING
            or goal.spec is None
            or not isinstance(arguments.get("places"), list)
        ):
            raise ValueError(f'"{name}" is not a pending goal with places')
        goal.options = options_for(
            [kind], dict(arguments, places=arguments["places"] + list(places))
        )
        goal.spec["arguments"] = goal.options[0][1]
        if goal.behavior is not None:
            setattr(goal.behavior, "places", goal.options[0][1]["places"])  # noqa: B010

    def _make_room(self, goal: Goal) -> "list[Goal]":
        if any(other.name == goal.name and other.state == PENDING for other in self.goals):
            raise ValueError(f'there is already a goal called "{goal.name}"')
        kept = [other for other in self.goals if other.name != goal.name]
        if len(kept) >= MAX_GOALS:
            ended = [other for other in kept if other.state != PENDING]
            if not ended:
                raise ValueError(f"there can be at most {MAX_GOALS} goals")
            kept.remove(ended[0])
        return kept

    def cancel(self, name: str, reason: str) -> None:
        goal = self.find(name)
        if goal.state != PENDING:
            raise ValueError(f'"{name}" has ended already')
        self._end(goal, FAILED, reason)

    def unfinished(self, skip: "Sequence[Goal]" = ()) -> "list[dict[str, Any]]":
        """The pending goals, as another controller could take them up."""
        specs = []
        for goal in self.goals:
            if goal.state == PENDING and goal.spec is not None and goal not in skip:
                spec = dict(goal.spec)
                spec["name"] = goal.name
                spec["after"] = [other.name for other in goal.after if other.state != DONE]
                for key, due in (("start_within", goal.start_by_ms), ("timeout", goal.give_up_ms)):
                    spec[key] = None if due is None else max(1, due - self._robot.now_ms) / 1000
                if goal.timed:
                    spec["window"] = self._timetable().windows_of(goal, self._robot.now_ms)
                specs.append(spec)
        return specs

    def name_for(self, behavior: str) -> str:
        taken = {goal.name for goal in self.goals}
        name, count = behavior, 1
        while name in taken:
            count += 1
            name = f"{behavior}_{count}"
        return name

    def find(self, name: str) -> Goal:
        for goal in self.goals:
            if goal.name == name:
                return goal
        raise ValueError(f'there is no goal called "{name}"')

    def _from_now(self, seconds: "float | None") -> "int | None":
        return None if seconds is None else self._robot.now_ms + round(seconds * 1000)

    def update(self, broken: "Mapping[str, str]", halted: "str | None") -> "list[Goal]":
        """Return the goals whose behaviors may bid, and ask for the percepts that they need."""
        self._broken, self._ready, self._needs = broken, [], set()
        for goal in self.goals:
            if goal.state != PENDING:
                continue
            if halted is None:
                self._update(goal)
            else:
                self._pause(goal, halted)
        if halted is None:
            self._perception.need(self._needs)
        return self._ready

    def _update(self, goal: Goal) -> None:
        if not self._is_due(goal) or not self._choose(goal):
            return
        arbiter, others = self._arbiter, len(self._ready)
        if arbiter.call(goal, "done"):
            self._meet(goal)
            return
        self._adopt(goal)
        waiting = self._follow_prerequisites(goal)
        abstract = is_abstract(goal.options[goal.option][0])
        if goal.place is not None and not abstract:
            arbiter.auction.inherit(goal.slot, goal.place)
            goal.place = None
        if waiting or not abstract:
            self._follow_corequisites(goal)
        if goal.option in goal.set_aside:
            del self._ready[others:]  # Its own prerequisites and co-requisites.
            self._pause(goal, goal.set_aside[goal.option])
        elif waiting:
            arbiter.withdraw(goal, "waiting on " + goal.prerequisites[0].name)
        elif abstract:
            self._meet(goal)
        else:
            self._ready.append(goal)

    def _is_due(self, goal: Goal) -> bool:
        """Apply what the goal says about time and about other goals."""
        if goal.give_up_ms is not None and self._robot.now_ms >= goal.give_up_ms:
            self._end(goal, FAILED, "timed out" + (f" ({goal.reason})" if goal.reason else ""))
            return False
        for other in goal.after:
            if other.state == FAILED:
                self._end(goal, FAILED, f"its prerequisite {other.name} failed")
                return False
        if goal.timed:
            verdict = self._timetable().consult(goal, self._robot.now_ms, goal.has_run)
            if verdict is not None:
                self._end(goal, FAILED, verdict[1]) if verdict[0] else self._pause(goal, verdict[1])
                return False
        for other in goal.after:
            if other.state == PENDING:
                self._pause(goal, "waiting on " + other.name)
                return False
        partner = goal.during
        if partner is None:
            return self._robot.now_ms >= goal.retry_ms
        shared = goal.clash_with(partner)
        if shared:
            self._end(goal, FAILED, f"it and {partner.name} both need {shared}")
        elif self._arbiter.at_work(partner):
            return self._robot.now_ms >= goal.retry_ms
        elif partner.state == PENDING:
            self._pause(goal, partner.name + " is not at work")
        else:
            self._end(goal, partner.state, partner.name + " ended")
        return False

    def _choose(self, goal: Goal) -> bool:
        """Link the first behavior that the sensors and actuators allow. False if none is ready."""
        perception = self._perception
        reasons = []
        hopeless = True
        for option, (kind, _) in enumerate(goal.options):
            reason = goal.set_aside.get(option) or self.lack(kind)
            if reason is None:
                hopeless = False
                reason = self._outage(kind)
            if reason is None:
                for percept in kind.percepts:
                    self._needs.add(percept)
                    reason = reason or perception.why_not(percept)
                if reason is None:
                    return self._link(goal, option)
                if goal.option <= option and not any(map(perception.gave_way, kind.percepts)):
                    self._pause(goal, reason)  # It is only warming up: worth waiting for.
                    return False
            reasons.append(reason)
        if hopeless and goal.standing and goal.set_aside and not goal.has_bug:
            self._unlink(goal, "gave up")
            self._pause(goal, "will try again: " + "; ".join(reasons))
            goal.set_aside, goal.retry_ms = {}, self._robot.now_ms + _RETRY_MS
        elif hopeless:
            self._end(goal, FAILED, "; ".join(reasons))
        else:
            self._pause(goal, "; ".join(reasons))
        return False

    def lack(self, kind: "type[Behavior]") -> "str | None":
        for mutex in kind.mutexes:
            if mutex not in self._arbiter.owners:
                return f'{name_of(kind)} needs the mutex "{mutex}", which this robot lacks'
        for percept in kind.percepts:
            if percept not in self._perception.feeds:
                return f'{name_of(kind)} needs the percept "{percept}", which this robot lacks'
        return None

    def _outage(self, kind: "type[Behavior]") -> "str | None":
        for mutex in kind.mutexes:
            if mutex in self._broken:
                return f"the driver of {mutex} reports: {self._broken[mutex]}"
        for percept in kind.percepts:
            if self._perception.feeds[percept].none_left:
                return self._perception.why_not(percept)
        return None

    def _link(self, goal: Goal, option: int) -> bool:
        if option != goal.option:
            self._unlink(goal, "replaced by " + name_of(goal.options[option][0]))
            self._arbiter.link(goal, option)
        return goal.behavior is not None

    def _adopt(self, goal: Goal) -> None:
        """Turn what the behavior has posted into goals."""
        requests = goal.behavior._outbid if goal.behavior else None
        if requests is None or not (requests.prerequisites or requests.corequisites):
            return
        if goal.depth >= _DEEPEST:
            self._arbiter.set_aside(goal, f"posted goals over {_DEEPEST} deep: is there a cycle?")
            return
        if goal.running and requests.prerequisites:
            # A prerequisite works for its parent, so it carries on from the parent's place.
            goal.place = self._arbiter.auction.standing(goal.slot)
        goal.prerequisites += self._beneath(goal, requests.prerequisites)
        goal.corequisites += self._beneath(goal, requests.corequisites)
        requests.prerequisites, requests.corequisites = [], []

    def _beneath(self, parent: Goal, posted: "Sequence[Sequence[Option]]") -> "list[Goal]":
        return [Goal(f"{parent.name}/{name_of(each[0][0])}", each, parent) for each in posted]

    def _follow_prerequisites(self, goal: Goal) -> bool:
        while goal.prerequisites and goal.option not in goal.set_aside:
            first = goal.prerequisites[0]
            if goal.place is not None:
                first.place, goal.place = goal.place, None
            self._update(first)
            goal.has_run = goal.has_run or first.has_run
            if first.state == PENDING:
                return True
            goal.prerequisites.pop(0)
            goal.place = first.place
            if first.state == FAILED:
                self._arbiter.set_aside(goal, f"lost a prerequisite: {first.reason}", bug=False)
        return False

    def _follow_corequisites(self, goal: Goal) -> None:
        for other in list(goal.corequisites):
            shared = other.clash_with(goal)
            if shared:
                self._arbiter.set_aside(goal, f"and its co-requisite both need {shared}")
            if goal.option in goal.set_aside:
                return
            if self._arbiter.at_work(goal):
                self._update(other)
            else:
                self._pause(other, goal.name + " is not at work")
            if other.state != PENDING:
                goal.corequisites.remove(other)
            if other.state == FAILED:
                self._arbiter.set_aside(goal, f"lost a co-requisite: {other.reason}", bug=False)

    def _pause(self, goal: Goal, reason: str) -> None:
        self._arbiter.withdraw(goal, reason)
        goal.place = None
        for other in goal.prerequisites[:1] + goal.corequisites:
            self._pause(other, reason)

    def _meet(self, goal: Goal) -> None:
        if not goal.standing:
            self._end(goal, DONE, None)
            return
        self._pause(goal, "met for now")
        if goal.has_run:  # The next time starts afresh.
            self._unlink(goal, "met for now")

    def _end(self, goal: Goal, state: str, reason: "str | None") -> None:
        if goal.worker().running:
            goal.place = self._arbiter.auction.standing(goal.worker().slot)
        behavior = goal.behavior_name() if goal.behavior else None
        self._unlink(goal, reason or "met")
        goal.state, goal.reason = state, reason
        goal.after, goal.during = [], None  # Or a chain of goals would never be freed.
        self._events.emit("goal", goal=goal.name, state=state, reason=reason, behavior=behavior)

    def _unlink(self, goal: Goal, reason: str) -> None:
        for other in goal.prerequisites + goal.corequisites:
            self._unlink(other, reason)
        goal.prerequisites, goal.corequisites = [], []
        self._arbiter.unlink(goal, reason)
