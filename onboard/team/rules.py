"""Shared places, such as a room with a door (after M+).

Opening one and closing it again are tasks like any other, numbered -1, -2, -3 and so on. So one
robot opens it for all, and it gets closed even if that robot dies.
"""

from onboard.geometry import apart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

    from onboard.team.ledger import Key, Ledger, Task
    from onboard.team.stances import Rival, Stance

    Rule = Mapping[str, Any]


def rule_at(rules: "Sequence[Rule]", point: "Sequence[float]") -> int:
    """The index of the nearest that covers it, or -1."""
    found = [(apart(rule["at"], point), i) for i, rule in enumerate(rules)]
    return min([(gap, i) for gap, i in found if gap <= rules[i]["radius"]] or [(0.0, -1)])[1]


def steps_of(rule: "Rule", number: int) -> "Sequence[Any]":
    steps: Sequence[Any] = rule["enter" if number % 2 else "leave"]
    return steps


def _tend(rule: "Rule", ledger: "Ledger", is_wanted: bool) -> bool:
    """Post its opening or its closing, if one is due. True while it may be used."""
    if not (rule["enter"] or rule["leave"]):
        return True
    spot, number = ledger.spot(rule["at"]), -1
    while spot + (number,) in ledger.tasks:
        if ledger.tasks[spot + (number,)].left:
            return False
        number -= 1
    is_open = number % 2 == 0
    if is_open != is_wanted:
        ledger.note(spot + (number,), [1, 0, [], []])
    return is_open and is_wanted


class SharedPlaces:
    """Which tasks the rules let one robot take."""

    def __init__(self, stance: "Stance", rules: "Sequence[Rule]") -> None:
        self.rules, self._stance = rules, stance
        self._rules_by_key: dict[Key, int] = {}

    def _rule_of(self, key: "Key") -> int:
        if key not in self._rules_by_key:
            self._rules_by_key[key] = rule_at(self.rules, self._stance.ledger.point(key))
        return self._rules_by_key[key]

    def has_room(self, task: "Task", users: "Sequence[Rival]", overstayed: int) -> bool:
        """In its shared place, which has those that are still there as well as these."""
        rule = self._rule_of(task.key)
        if rule < 0 or (rule == overstayed and task.is_visit):
            return rule < 0
        found = {user.id for user in users if self._rule_of(user.key) == rule}
        # A closing must shut nobody in.
        if task.is_closing or (task.is_visit and self._stance.inside != rule):
            found.update(rival.id for rival in self._stance.rivals if rival.inside == rule)
        return len(found) < (self.rules[rule]["most"] if task.is_visit else 1)

    def tend(self, ready: "list[Task]", able: "Callable[[Task], Sequence[int]]") -> "list[Task]":
        """Posts the openings and closings that are due. Returns the tasks not shut away."""
        if not self.rules:
            return ready
        within = [self._rule_of(task.key) if task.is_visit else -1 for task in ready]
        wanted = {within[i] for i, task in enumerate(ready) if able(task)}
        ledger = self._stance.ledger
        usable = [_tend(rule, ledger, i in wanted) for i, rule in enumerate(self.rules)]
        return [task for i, task in enumerate(ready) if within[i] < 0 or usable[within[i]]]
