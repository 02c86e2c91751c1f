"""Takes a pending goal through one tick: met, waiting on others, or ready to bid."""

from onboard.arbitration.goal import DONE, FAILED, MET, ON_PREREQUISITE, PENDING, Goal
from onboard.behavior import is_abstract, lack_of
from onboard.parameters import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from onboard.arbitration.company import Company
    from onboard.arbitration.roster import Roster
    from onboard.arbitration.standings import Standings
    from onboard.behavior import Behavior, Option
    from onboard.events import Events
    from onboard.robot import Robot
    from onboard.sensing.perception import Perception

_RETRY_MS = 10_000
_DEEPEST = 8  # Goals posted by goals. Anything deeper is taken for a cycle.


class Pursuit:
    _loaded_company: "Company | None" = None

    def __init__(
        self,
        roster: "Roster",
        standings: "Standings",
        perception: "Perception",
        robot: "Robot",
        events: "Events",
    ) -> None:
        self._roster, self._standings = roster, standings
        self._perception, self._robot, self._events = perception, robot, events
        self.broken: Mapping[str, str] = {}  # By mutex: what its driver reports.
        self.surveys = 0  # Any change to a percept, an actuator or a bar brings on another.
        self.ready: list[Goal] = []  # Those that may bid in this tick.
        self.needs: set[str] = set()  # The percepts that this tick's goals have asked for.
        self._bars: dict[str, Sequence[str]] = {}  # By monitor: the behaviors that may not run.

    def bar(self, monitor: str, behaviors: "Sequence[str]") -> None:
        self._bars[monitor], self._roster.has_news = behaviors, True
        if not behaviors:
            del self._bars[monitor]

    def advance(self, goal: Goal) -> None:
        if self._is_due(goal) and (self._is_chosen(goal) or self._choose(goal)):
            others = len(self.ready)  # A composite's steps get ready inside its done().
            self.carry_on(goal, self._roster.call(goal, "done"), others)

    def carry_on(self, goal: Goal, is_met: bool, others: int) -> None:
        roster = self._roster
        if is_met:
            self._meet(goal)
            return
        self._adopt(goal)
        waiting = self._follow_prerequisites(goal)
        abstract = is_abstract(goal.options[goal.option][0])
        if goal.place is not None and not abstract:
            roster.auction.inherit(goal.slot, goal.place)
            goal.place = None
        if goal.corequisites and (waiting or not abstract):
            self._company().follow_corequisites(goal)
        if goal.option in goal.set_aside:
            del self.ready[others:]  # Its own prerequisites and co-requisites.
            self.pause(goal, goal.set_aside[goal.option])
        elif waiting:
            roster.withdraw(goal, "waiting on " + goal.prerequisites[0].name, ON_PREREQUISITE)
        elif abstract:
            self._meet(goal)
        else:
            self.ready.append(goal)

    def _is_due(self, goal: Goal) -> bool:
        """Apply what the goal says about time and about other goals."""
        if goal.give_up_ms is not None and self._robot.now_ms >= goal.give_up_ms:
            self.end(goal, FAILED, "timed out" + (f" ({goal.reason})" if goal.reason else ""))
            return False
        for other in goal.after:
            if other.state == FAILED:
                self.end(goal, FAILED, f"its prerequisite {other.name} failed")
                return False
        if goal.schedule is not None:
            verdict = goal.schedule.consult(goal, self._robot.now_ms, goal.has_run)
            if verdict is not None:
                hopeless, reason = verdict
                if hopeless:
                    self.end(goal, FAILED, reason)
                else:
                    self.pause(goal, reason)
                return False
        for other in goal.after:
            if other.state == PENDING:
                self.pause(goal, "waiting on " + other.name)
                return False
        if goal.during is not None and not self._company().may_join(goal, goal.during):
            return False
        return self._robot.now_ms >= goal.retry_ms

    def _company(self) -> "Company":
        if self._loaded_company is None:
            from onboard.arbitration.company import Company

            self._loaded_company = Company(self, self._roster, self._standings)
        return self._loaded_company

    def _is_chosen(self, goal: Goal) -> bool:
        """Whether its first behavior is linked, and nothing has happened that could rule it out."""
        if goal.chosen_in != self.surveys or goal.option or goal.set_aside:
            return False
        self.needs.update(goal.options[0][0].percepts)
        return True

    def _choose(self, goal: Goal) -> bool:
        """Link the first behavior that the sensors and actuators allow. False if none is ready."""
        perception = self._perception
        reasons = []
        hopeless = True
        for option in range(len(goal.options)):
            kind = goal.options[option][0]
            reason = goal.set_aside.get(option) or self.lack(kind)
            if reason is None:
                hopeless = False
                reason = self._outage(kind)
            if reason is None:
                for percept in kind.percepts:
                    self.needs.add(percept)
                    reason = reason or perception.why_not(percept)
                if reason is None:
                    goal.chosen_in = self.surveys
                    return self._link(goal, option)
                if goal.option <= option and not any(map(perception.gave_way, kind.percepts)):
                    self.pause(goal, reason)  # It is only warming up: worth waiting for.
                    return False
            reasons.append(reason)
        if hopeless and goal.standing and goal.set_aside and not goal.has_bug:
            self.unlink(goal, "gave up")
            self.pause(goal, "will try again: " + "; ".join(reasons))
            goal.set_aside, goal.retry_ms = {}, self._robot.now_ms + _RETRY_MS
        elif hopeless:
            self.end(goal, FAILED, "; ".join(reasons))
        else:
            self.pause(goal, "; ".join(reasons))
        return False

    def lack(self, kind: "type[Behavior]") -> "str | None":
        return lack_of(kind, self._standings.owners, self._perception.feeds)

    def _outage(self, kind: "type[Behavior]") -> "str | None":
        for monitor in sorted(self._bars) if self._bars else ():
            if name_of(kind) in self._bars[monitor]:
                return f"{name_of(kind)} is barred by the monitor {monitor}"
        for mutex in kind.mutexes:
            if mutex in self.broken:
                return f"the driver of {mutex} reports: {self.broken[mutex]}"
        for percept in kind.percepts:
            if not self._perception.feeds[percept].working:
                return self._perception.why_not(percept)
        return None

    def _link(self, goal: Goal, option: int) -> bool:
        if option != goal.option:
            self.unlink(goal, "replaced by " + name_of(goal.options[option][0]))
            self._roster.link(goal, option)
        return goal.behavior is not None

    def _adopt(self, goal: Goal) -> None:
        """Turn what the behavior has posted into goals."""
        requests = goal.requests if goal.behavior else None
        if requests is None or not (requests.prerequisites or requests.corequisites):
            return
        if goal.depth >= _DEEPEST:
            self._roster.set_aside(goal, f"posted goals over {_DEEPEST} deep: is there a cycle?")
            return
        if goal.running and requests.prerequisites:
            # A prerequisite works for its parent, so it carries on from the parent's place.
            goal.place = self._roster.auction.place_of(goal.slot)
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
            self.advance(first)
            goal.has_run = goal.has_run or first.has_run
            if first.state == PENDING:
                return True
            goal.prerequisites.pop(0)
            goal.place = first.place
            if first.state == FAILED:
                self._roster.set_aside(goal, f"lost a prerequisite: {first.reason}", bug=False)
        return False

    def pause(self, goal: Goal, reason: str, cause: "str | None" = None) -> None:
        self._roster.withdraw(goal, reason, cause)
        goal.place = None
        if goal.prerequisites:
            self.pause(goal.prerequisites[0], reason)
        for other in goal.corequisites:
            self.pause(other, reason)
        for other in goal.branches:
            self.pause(other, reason)

    def _meet(self, goal: Goal) -> None:
        if not goal.standing:
            self.end(goal, DONE, None)
            return
        self.pause(goal, "met for now", MET)
        if goal.has_run:  # The next time starts afresh.
            self.unlink(goal, "met for now")

    def end(self, goal: Goal, state: str, reason: "str | None") -> None:
        if goal.worker().running:
            goal.place = self._roster.auction.place_of(goal.worker().slot)
        behavior = goal.behavior_name() if goal.behavior else None
        self.unlink(goal, reason or "met")
        goal.state, goal.reason, self._roster.has_news = state, reason, True
        goal.after, goal.during = [], None  # Or a chain of goals would never be freed.
        self._events.emit("goal", goal=goal.name, state=state, reason=reason, behavior=behavior)

    def unlink(self, goal: Goal, reason: str) -> None:
        for other in goal.prerequisites + goal.corequisites + list(goal.branches):
            self.unlink(other, reason)
        if goal.branches:
            goal.branches = ()
        goal.prerequisites, goal.corequisites = [], []
        self._roster.unlink(goal, reason)
