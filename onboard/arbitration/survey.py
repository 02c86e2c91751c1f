"""Finds the goals that may bid in a tick, looking closely only at those that may have changed."""

from onboard.arbitration.goal import MET, PENDING
from onboard.behavior import is_abstract

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.arbitration.goal import Goal
    from onboard.arbitration.pursuit import Pursuit
    from onboard.arbitration.roster import Roster
    from onboard.robot import Robot
    from onboard.sensing.perception import Perception

_NEVER = float("inf")


class Survey:
    def __init__(
        self, pursuit: "Pursuit", roster: "Roster", perception: "Perception", robot: "Robot"
    ) -> None:
        self._pursuit, self._roster = pursuit, roster
        self._perception, self._robot = perception, robot
        self.lasting_needs: set[str] = set()  # Percepts that are wanted whatever the goals ask.
        # As of the last survey:
        self._goals: Sequence[Goal] = ()
        self._epoch = 0
        self._deadline_ms = _NEVER
        self._settled_needs: set[str] = set()
        # The pending goals in order, in runs that have the same `_settled_as`.
        self._rounds: list[tuple[list[Goal], bool | None]] = []

    def update(
        self, goals: "Sequence[Goal]", broken: "Mapping[str, str]", halted: "str | None"
    ) -> "list[Goal]":
        """Return the goals whose behaviors may bid, and ask for the percepts that they need."""
        if halted is not None:
            self._halt(goals, halted)
        elif (
            self._roster.has_news
            or goals is not self._goals
            or self._perception.epoch != self._epoch
            or broken != self._pursuit.broken
            or self._robot.now_ms >= self._deadline_ms
        ):
            self._goals, self._pursuit.broken = goals, broken
            self._survey()
        else:
            self._do_rounds()
        return self._pursuit.ready

    def _halt(self, goals: "Sequence[Goal]", reason: str) -> None:
        self._roster.has_news, self._pursuit.ready = True, []
        for goal in goals:
            if goal.state == PENDING:
                self._pursuit.pause(goal, reason)

    def _survey(self) -> None:
        """Advance every goal, and note those that only an event, or done(), can change."""
        pursuit = self._pursuit
        pursuit.surveys += 1
        self._roster.has_news, self._epoch = False, self._perception.epoch
        pursuit.ready, self._rounds, self._deadline_ms = [], [], _NEVER
        self._settled_needs, pursuit.needs = set(self.lasting_needs), set(self.lasting_needs)
        for goal in self._goals:
            if goal.state == PENDING:
                pursuit.advance(goal)
                was_unmet = self._settled_as(goal)
                if not self._rounds or self._rounds[-1][1] is not was_unmet:
                    self._rounds.append(([], was_unmet))
                self._rounds[-1][0].append(goal)
                if was_unmet is not None:
                    self._settled_needs.update(goal.options[0][0].percepts)
                    self._deadline_ms = min(self._deadline_ms, goal.give_up_ms or _NEVER)
        self._ask_for_needs()

    def _settled_as(self, goal: "Goal") -> "bool | None":
        """True if it is simply bidding, False if simply met for now, and else None."""
        if goal.option or goal.corequisites or goal.during or goal.schedule:
            return None
        if hasattr(goal.behavior, "_outbid_check"):  # A composite, whose done() readies its steps.
            return None
        if self._pursuit.ready and self._pursuit.ready[-1] is goal:
            return True
        if goal.cause != MET or goal.prerequisites or is_abstract(goal.options[0][0]):
            return None
        return False

    def _do_rounds(self) -> None:
        """The same outcome as a survey, for far less."""
        roster, robot, pursuit = self._roster, self._robot, self._pursuit
        ready = pursuit.ready = []
        goal: Any
        for goals, was_unmet in self._rounds:
            if was_unmet is None:
                for goal in goals:
                    pursuit.advance(goal)
                    roster.has_news = roster.has_news or self._settled_as(goal) is not None
                continue
            if was_unmet:
                ready += goals
            for goal in goals:
                try:
                    is_unmet = not goal.behavior.done(robot)
                except (Exception, SystemExit) as error:
                    is_unmet = True
                    roster.blame(goal, "done", error)
                if is_unmet is not was_unmet or roster.has_news:
                    if ready and ready[-1] is goals[-1]:  # From here on, each must earn its place.
                        del ready[ready.index(goal) :]
                    roster.has_news = True
                    pursuit.carry_on(goal, roster.heed(goal) and not is_unmet, len(ready))
        if len(pursuit.needs) == len(self._settled_needs):  # No goal has added any.
            self._perception.need(self._settled_needs)
        else:
            self._ask_for_needs()

    def _ask_for_needs(self) -> None:
        """Perception keeps the set that it is given, so the next round gets another."""
        self._perception.need(self._pursuit.needs)
        self._pursuit.needs = set(self._settled_needs)
