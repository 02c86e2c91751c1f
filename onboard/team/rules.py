"""Shared places, such as a room with a door (after M+).

Opening one and closing it again are tasks like any other, numbered -1, -2, -3 and so on. So one
robot opens it for all, and it gets closed even if that robot dies.
"""

from onboard.geometry import apart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.team.ledger import Ledger

    Rule = Mapping[str, Any]


def rule_at(rules: "Sequence[Rule]", point: "Sequence[float]") -> int:
    """The index of the nearest that covers it, or -1."""
    found = [(apart(rule["at"], point), i) for i, rule in enumerate(rules)]
    return min([(gap, i) for gap, i in found if gap <= rules[i]["radius"]] or [(0.0, -1)])[1]


def steps_of(rule: "Rule", number: int) -> "Sequence[Any]":
    steps: Sequence[Any] = rule["enter" if number % 2 else "leave"]
    return steps


def tend(rule: "Rule", ledger: "Ledger", is_wanted: bool) -> bool:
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
