"""Goals that bid only while another is at work: those with `during`, and co-requisites."""

from onboard.arbitration.goal import FAILED, PENDING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.arbitration.goal import Goal
    from onboard.arbitration.pursuit import Pursuit
    from onboard.arbitration.roster import Roster
    from onboard.arbitration.standings import Standings


class Company:
    def __init__(self, pursuit: "Pursuit", roster: "Roster", standings: "Standings") -> None:
        self._pursuit, self._roster, self._standings = pursuit, roster, standings

    def may_join(self, goal: "Goal", partner: "Goal") -> bool:
        """If not, the goal has been paused or ended."""
        shared = _clash(goal, partner)
        if shared:
            self._pursuit.end(goal, FAILED, f"it and {partner.name} both need {shared}")
        elif self._standings.at_work(partner):
            return True
        elif partner.state == PENDING:
            self._pursuit.pause(goal, partner.name + " is not at work")
        else:
            self._pursuit.end(goal, partner.state, partner.name + " ended")
        return False

    def follow_corequisites(self, goal: "Goal") -> None:
        for other in list(goal.corequisites):
            shared = _clash(other, goal)
            if shared:
                self._roster.set_aside(goal, f"and its co-requisite both need {shared}")
            if goal.option in goal.set_aside:
                return
            if self._standings.at_work(goal):
                self._pursuit.advance(other)
            else:
                self._pursuit.pause(other, goal.name + " is not at work")
            if other.state != PENDING:
                goal.corequisites.remove(other)
            if other.state == FAILED:
                self._roster.set_aside(goal, f"lost a co-requisite: {other.reason}", bug=False)


def _clash(goal: "Goal", partner: "Goal") -> "str | None":
    """A mutex that it could win only by stopping the goal that it is meant to accompany."""
    taken = _mutexes_of(partner)
    for mutex in list(goal.options[max(0, goal.option)][0].mutexes) + _mutexes_of(goal):
        if mutex in taken:
            return mutex
    return None


def _mutexes_of(goal: "Goal") -> "list[str]":
    """That its behavior wants, or a goal that works in its place."""
    found = list(goal.behavior.mutexes) if goal.behavior else []
    for other in goal.prerequisites[:1] + list(goal.branches):
        found += _mutexes_of(other)
    return found
