"""A condition to be met, and the behavior that is linked to it meanwhile."""

from onboard.parameters import (
    check_options,
    declare,
    flag,
    integer,
    label,
    name_of,
    names,
    number,
    refusal,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.arbitration.schedule import Schedule
    from onboard.behavior import Behavior, Option, Requests

PENDING, DONE, FAILED = "pending", "done", "failed"
MET, ON_PREREQUISITE = "met", "on a prerequisite"  # Causes for not bidding that code asks about.
MAX_GOALS = 2000


def _check_arguments(value: object) -> object:
    if not isinstance(value, dict):
        raise refusal("a table", value)
    return value


def _check_times(value: object, is_window: bool) -> object:
    from onboard.arbitration.schedule import check_duration, check_windows

    return check_windows(value) if is_window else check_duration(value)


OPTIONS = {
    "name": label(None),
    "do": names(),
    "priority": integer(0, least=-1000, most=1000),
    "standing": flag(False),
    "after": names(),
    "during": label(None),
    "start_within": number(None, least=0),
    "window": declare(None, _check_times, True),
    "takes": declare(None, _check_times, False),
    "timeout": number(None, above=0),
}


def check_goal(spec: "Mapping[str, Any]") -> "dict[str, Any]":
    schema: dict[str, Any] = {"arguments": declare({}, _check_arguments)}
    schema.update(OPTIONS)
    checked = check_options(spec, schema)
    if not checked["do"]:
        raise ValueError('a goal needs "do", the name of a behavior')
    return checked


class Goal:
    # Only a composite's goal sets these, so the others spend no memory on them.
    branches: "Sequence[Goal]" = ()  # The steps that have begun, the foremost first.
    nesting = 0
    was_blocked = False  # Its go_to gave up on a way that the map has.
    requests: "Requests"  # Of its behavior, while it has one.

    def __init__(self, name: str, options: "Sequence[Option]", parent: "Goal | None") -> None:
        self.name = name
        self.spec: dict[str, Any] | None = None  # As the user gave it.
        self.options = options  # In order of preference.
        self.root: Goal = parent.root if parent else self  # The user's goal that this serves.
        self.depth: int = parent.depth + 1 if parent else 0
        self.priority: int = parent.priority if parent else 0
        self.start_by_ms: int | None = parent.start_by_ms if parent else None
        self.schedule: Schedule | None = None  # Where it has a window or a duration.
        self.give_up_ms: int | None = None
        self.standing = False  # Met only for now; it comes back when it is unmet again.
        self.after: list[Goal] = []
        self.during: Goal | None = None

        self.state = PENDING
        self.reason: str | None = None  # Why it failed, or is not bidding.
        self.cause: str | None = None
        self.set_aside: dict[int, str] = {}  # By option: why it will not be tried again.
        self.has_bug = False  # A behavior working for it did worse than give up.
        self.retry_ms = 0  # When a standing goal whose behaviors all gave up tries again.
        self.option = -1  # The one that is linked.
        self.chosen_in = -1  # How many surveys there had been when an option was last found fit.
        self.behavior: Behavior | None = None
        self.slot = -1  # In the auction.
        self.bid_index = 0  # Where its values are in the auction's table, while its bid stands.
        self.bid_length = 0
        self.running = False  # Started, and not yet stopped.
        self.has_run = False  # The linked behavior, or a prerequisite for it, was ever started.
        self.prerequisites: list[Goal] = []
        self.corequisites: list[Goal] = []
        self.place: tuple[int, int, int, int] | None = None  # In the queue, for the next bidder.

    def behavior_name(self) -> str:
        return name_of(self.options[self.option][0])

    def worker(self) -> "Goal":
        """Itself, or the prerequisite that is being met on its behalf."""
        return self.prerequisites[0].worker() if self.prerequisites else self
