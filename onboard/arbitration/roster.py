"""The behaviors that goals have linked: seating them in the auction, and calling their methods.

Every call is guarded, so that a behavior that raises harms only itself.
"""

from onboard.arbitration.bids import TERMS, UNKNOWN
from onboard.behavior import requests_of
from onboard.events import describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Container
    from typing import Any

    from onboard.arbitration.auction import Auction
    from onboard.arbitration.goal import Goal
    from onboard.behavior import Behavior
    from onboard.events import Events
    from onboard.robot import Robot


def terms_of(kind: "type[Behavior]") -> "list[tuple[str, float | None]]":
    """In the order in which they are bid."""
    terms: list[tuple[str, float | None]] = [("time_to_start", None)]
    terms += [(name, None) for name in kind.distances]
    return terms + list(kind.counters)


def _may_hurry(goal: "Goal") -> bool:
    return goal.start_by_ms is not None or goal.schedule is not None


class Roster:
    def __init__(
        self,
        auction: "Auction",
        robot: "Robot",
        percepts: "Container[str]",
        events: "Events",
        capability: "Callable[[str], Any]",
    ) -> None:
        self.auction = auction
        self.capability = capability  # For built-in behaviors that are the front of one.
        self.seated: dict[int, Goal] = {}  # By slot in the auction.
        self.has_news = False  # A behavior has asked something of its goal, or was set aside.
        self.hurried = 0  # Linked goals that have, or may get, a time to start by.
        self._robot, self._percepts = robot, percepts
        self._events = events

    def tell(self, topic: str, goal: "Goal", **fields: object) -> None:
        self._events.emit(topic, goal=goal.name, **fields)

    def link(self, goal: "Goal", option: int) -> None:
        kind, arguments = goal.options[option]
        goal.option = option
        self.hurried += _may_hurry(goal)
        try:
            goal.slot = self.auction.join(kind.mutexes, goal.priority, terms_of(kind))
            self.seated[goal.slot] = goal
            goal.behavior = kind(**arguments)
            goal.requests = requests_of(goal.behavior)
            goal.requests.goal, goal.requests.host = goal, self
        except (Exception, SystemExit) as error:
            goal.behavior = None
            self.blame(goal, "__init__", error)
        self.call(goal, "setup")

    def unlink(self, goal: "Goal", reason: str) -> None:
        self.stop(goal, reason)
        if goal.slot >= 0:
            self.auction.leave(goal.slot)
            del self.seated[goal.slot]
        if goal.option >= 0 and _may_hurry(goal):
            self.hurried -= 1
            for slot in () if self.hurried else self.seated:
                self.auction.bids.value[slot * TERMS] = UNKNOWN
        goal.behavior = None
        goal.slot = goal.option = -1
        goal.has_run, goal.bid_index = False, 0

    def call(self, goal: "Goal", method: str) -> "Any":
        """Call a behavior's method. If it raises or gives up, set it aside and return None."""
        behavior = goal.behavior
        if behavior is None or goal.option in goal.set_aside:
            return None
        try:
            result = getattr(behavior, method)(self._robot)
            if method == "done":
                result = bool(result)
        except (Exception, SystemExit) as error:
            self.blame(goal, method, error)
            return None
        return result if goal.requests.failure is None or self.heed(goal) else None

    def heed(self, goal: "Goal") -> bool:
        """Set the behavior aside if it has given up. True if it has not."""
        failure = goal.requests.failure
        if failure is not None:
            self.set_aside(goal, "gave up: " + failure, bug=False)
        return failure is None

    def blame(self, goal: "Goal", method: str, error: BaseException) -> None:
        from onboard.tracebacks import explained, frames_of, origin, tell

        error = explained(error, self._percepts)
        if frames_of(error):
            tell(self._events, error, "behavior", goal.behavior_name())
        self.set_aside(goal, f"raised {describe(error)} {origin(error, method)}")

    def set_aside(self, goal: "Goal", cause: str, bug: bool = True) -> None:
        if goal.option not in goal.set_aside:
            self.has_news = True
            goal.root.has_bug = goal.root.has_bug or bug
            name = goal.behavior_name()
            goal.set_aside[goal.option] = reason = f"{name} {cause}"
            self._events.emit("set_aside", goal=goal.name, behavior=name, reason=reason, bug=bug)
            self.withdraw(goal, reason)

    def withdraw(self, goal: "Goal", reason: str, cause: "str | None" = None) -> None:
        """Keep a goal out of this tick's auction."""
        goal.cause = cause
        if goal.slot >= 0:
            self.auction.withdraw(goal.slot)
            goal.bid_index = 0
        if goal.running:
            self.stop(goal, reason)
        if reason != goal.reason:
            goal.reason = reason
            self._events.emit("waiting", goal=goal.name, reason=reason)

    def stop(self, goal: "Goal", reason: str, was_outbid: bool = False) -> None:
        if goal.running and goal.behavior is not None:
            goal.running, goal.requests.was_outbid = False, was_outbid
            self._events.emit("stop", goal=goal.name, behavior=goal.behavior_name(), reason=reason)
            try:
                goal.behavior.stop(self._robot, reason)
            except (Exception, SystemExit) as error:
                self.blame(goal, "stop", error)

    def stop_all(self, reason: str) -> None:
        for slot in sorted(self.seated):
            self.stop(self.seated[slot], reason)
