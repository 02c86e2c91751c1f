"""Finds the goals that may bid in a tick, looking closely only at those that may have changed."""

from onboard.arbitration.goal import PENDING
from onboard.behavior import Behavior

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


def _never_done(behavior: "Any") -> bool:
    # MicroPython's methods do not tell their function, so there every done() is asked.
    return getattr(behavior.done, "__func__", None) is Behavior.done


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
        # Each goal that needs a look, behind the goals that need none; then the rest of those.
        self._rounds: list[tuple[list[Goal], Goal, bool]] = []
        self._rest: list[Goal] = []

    def update(
        self, goals: "Sequence[Goal]", broken: "Mapping[str, str]", halted: "str | None"
    ) -> "list[Goal]":
        """Return the goals whose behaviors may bid, and ask for the percepts that they need."""
        epoch, roster = self._perception.epoch, self._roster
        if halted is not None:
            roster.has_news, self._pursuit.ready = True, []
            for goal in goals:
                if goal.state == PENDING:
                    self._pursuit.pause(goal, halted)
        elif (
            roster.has_news
            or goals is not self._goals
            or epoch != self._epoch
            or broken != self._pursuit.broken
            or self._robot.now_ms >= self._deadline_ms
        ):
            roster.has_news, self._goals, self._epoch, self._pursuit.broken = (
                False,
                goals,
                epoch,
                broken,
            )
            self._survey()
        elif self._rounds:
            self._do_rounds()
        return self._pursuit.ready

    def _survey(self) -> None:
        """Advance every goal, and note those that only an event, or done(), can change."""
        self._pursuit.ready, self._rounds, self._rest = [], [], []
        self._settled_needs, self._deadline_ms = set(self.lasting_needs), _NEVER
        self._pursuit.needs = set(self.lasting_needs)
        for goal in self._goals:
            if goal.state != PENDING:
                continue
            self._pursuit.advance(goal)
            is_settled = self._is_settled(goal)
            if is_settled:
                self._settled_needs.update(goal.options[0][0].percepts)
                self._deadline_ms = min(self._deadline_ms, goal.give_up_ms or _NEVER)
            if is_settled and _never_done(goal.behavior):
                self._rest.append(goal)
            else:
                self._rounds.append((self._rest, goal, is_settled))
                self._rest = []
        self._perception.need(self._pursuit.needs)

    def _is_settled(self, goal: "Goal") -> bool:
        if not self._pursuit.ready or self._pursuit.ready[-1] is not goal or goal.option:
            return False
        return not (goal.corequisites or goal.during or goal.schedule)

    def _do_rounds(self) -> None:
        """The same outcome as a survey, for far less."""
        roster, robot = self._roster, self._robot
        ready = self._pursuit.ready = []
        self._pursuit.needs = set(self._settled_needs)
        goal: Any
        for unchanged, goal, is_settled in self._rounds:
            ready += unchanged
            if not is_settled:
                self._pursuit.advance(goal)
                roster.has_news = roster.has_news or self._is_settled(goal)
                continue
            others = len(ready)
            try:
                is_met = bool(goal.behavior.done(robot))
            except (Exception, SystemExit) as error:
                is_met = False
                roster.blame(goal, "done", error)
            if is_met or roster.has_news:
                roster.has_news = True
                self._pursuit.carry_on(goal, roster.heed(goal) and is_met, others)
            else:
                ready.append(goal)
        ready += self._rest
        self._perception.need(self._pursuit.needs)
