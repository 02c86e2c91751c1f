"""The user's goals: adding, changing and canceling them."""

from onboard.arbitration.goal import DONE, FAILED, MAX_GOALS, PENDING, Goal, check_goal
from onboard.behavior import options_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

    from onboard.arbitration.pursuit import Pursuit
    from onboard.arbitration.schedule import Schedule
    from onboard.behavior import Behavior
    from onboard.events import Events
    from onboard.robot import Robot


class Agenda:
    def __init__(
        self,
        find_behavior: "Callable[[str], type[Behavior]]",
        pursuit: "Pursuit",
        robot: "Robot",
        events: "Events",
    ) -> None:
        self.goals: list[Goal] = []
        self.by_name: dict[str, Goal] = {}
        self.pursuit = pursuit
        self._find_behavior = find_behavior
        self._robot = robot
        self._events = events
        self._schedule: Schedule | None = None

    def add(self, spec: "Mapping[str, Any]") -> None:
        """Add a goal as a file or the operator gives it. Goals that it names must be here."""
        spec = check_goal(spec)
        kinds = self.kinds_of(spec)
        goal = Goal(
            spec["name"] or self.name_for(spec["do"][0]),
            options_for(kinds, spec["arguments"]),
            None,
        )
        for kind, arguments in goal.options:
            if hasattr(kind, "_outbid_check"):
                kind._outbid_check(self, arguments)
        goal.spec = spec
        goal.priority = spec["priority"]
        goal.standing = spec["standing"]
        goal.after = [self.find(name) for name in spec["after"]]
        if any(other.standing for other in goal.after):
            raise ValueError("nothing can come after a standing goal")
        goal.during = self.find(spec["during"]) if spec["during"] else None
        goal.start_by_ms = self.from_now(spec["start_within"])
        goal.give_up_ms = self.from_now(spec["timeout"])
        self._one_to_forget(goal)
        if spec["window"] or spec["takes"]:
            from onboard.arbitration.schedule import Schedule

            goal.schedule = self._schedule = self._schedule or Schedule()
            goal.schedule.admit(goal, self._robot.now_ms)
        self.post(goal)
        self._events.emit(
            "goal",
            goal=goal.name,
            state=PENDING,
            reason=None,
            standing=goal.standing,
            arguments=spec["arguments"],
        )

    def kinds_of(self, spec: "Mapping[str, Any]") -> "list[type[Behavior]]":
        kinds = [self._find_behavior(name) for name in spec["do"]]
        lacks = [self.pursuit.lack(kind) for kind in kinds]
        if all(lacks):
            raise ValueError(lacks[0])
        return kinds

    def post(self, goal: Goal) -> None:
        """It takes the place of an ended goal of its name."""
        old = self._one_to_forget(goal)
        self.goals = self.goals + [goal]  # A new list, which tells the pursuit of the change.
        if old is not None:
            self.goals.remove(self.by_name.pop(old.name))
        self.by_name[goal.name] = goal

    def _one_to_forget(self, goal: Goal) -> "Goal | None":
        """To make room for this goal. Raises ValueError if there can be none."""
        old = self.by_name.get(goal.name)
        if old is not None and old.state == PENDING:
            raise ValueError(f'there is already a goal called "{goal.name}"')
        if old is not None or len(self.goals) < MAX_GOALS:
            return old
        for other in self.goals:
            if other.state != PENDING:
                return other
        raise ValueError(f"there can be at most {MAX_GOALS} goals")

    def cancel(self, name: str, reason: str) -> None:
        goal = self.find(name)
        if goal.state != PENDING:
            raise ValueError(f'"{name}" has ended already')
        self.pursuit.end(goal, FAILED, reason)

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
                if goal.schedule is not None:
                    spec["window"] = goal.schedule.windows_of(goal, self._robot.now_ms)
                specs.append(spec)
        return specs

    def name_for(self, behavior: str) -> str:
        name, count = behavior, 1
        while name in self.by_name:
            count += 1
            name = f"{behavior}_{count}"
        return name

    def find(self, name: str) -> Goal:
        if name not in self.by_name:
            raise ValueError(f'there is no goal called "{name}"')
        return self.by_name[name]

    def from_now(self, seconds: "float | None") -> "int | None":
        return None if seconds is None else self._robot.now_ms + round(seconds * 1000)
