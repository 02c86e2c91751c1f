"""Takes the bids of ready behaviors, then stops the losers and runs the winners.

Every call into a behavior goes through here, so that one that raises harms only itself.
"""

from onboard.arbitration.bids import INVALID, TERMS, UNKNOWN, WON
from onboard.events import describe, origin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.arbitration.auction import Auction
    from onboard.arbitration.behavior import Behavior
    from onboard.arbitration.goal import Goal
    from onboard.events import Events
    from onboard.robot import Robot

_MOST_BIDS = 5  # That are reported for one mutex.
HORIZON = 600.0  # Seconds. The time left to start of a goal that is in no hurry.


def _terms_of(kind: "type[Behavior]") -> "list[tuple[str, float | None]]":
    """In the order in which they are bid."""
    terms: list[tuple[str, float | None]] = [("time_to_start", None)]
    terms += [(name, None) for name in kind.distances]
    return terms + list(kind.counters)


def _may_hurry(goal: "Goal") -> bool:
    return goal.start_by_ms is not None or goal.schedule is not None


class Arbiter:
    def __init__(self, auction: "Auction", robot: "Robot", events: "Events") -> None:
        self.auction = auction
        self.owners: dict[str, Goal | None] = {mutex: None for mutex in auction.mutexes}  # noqa: C420
        self.bidders: Sequence[Goal] = []  # In the last auction.
        self.stirred = False  # A behavior has asked something of its goal, or was set aside.
        self._winners: list[Goal] = []
        self._hurried = 0  # Linked goals that have, or may get, a time to start by.
        self._seated: dict[int, Goal] = {}
        self._robot = robot
        self._events = events

    def link(self, goal: "Goal", option: int) -> None:
        kind, arguments = goal.options[option]
        goal.option = option
        self._hurried += _may_hurry(goal)
        try:
            goal.slot = self.auction.join(kind.mutexes, goal.priority, _terms_of(kind))
            self._seated[goal.slot] = goal
            goal.behavior = kind(**arguments)
            goal.behavior._outbid.goal = goal  # Raises if super().__init__ was left out.
            goal.behavior._outbid.arbiter = self
        except (Exception, SystemExit) as error:
            goal.behavior = None
            self.set_aside(goal, "raised " + describe(error))
        self.call(goal, "setup")

    def unlink(self, goal: "Goal", reason: str) -> None:
        self.stop(goal, reason)
        if goal.slot >= 0:
            self.auction.leave(goal.slot)
            del self._seated[goal.slot]
        if goal.option >= 0 and _may_hurry(goal):
            self._hurried -= 1
            for slot in () if self._hurried else self._seated:
                self.auction.bids.value[slot * TERMS] = UNKNOWN
        goal.behavior = None
        goal.slot = goal.option = -1
        goal.has_run, goal.value_index = False, 0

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
        return result if behavior._outbid.failure is None or self.heed(goal) else None

    def heed(self, goal: "Any") -> bool:
        """Set the behavior aside if it has given up. True if it has not."""
        failure = goal.behavior._outbid.failure
        if failure is not None:
            self.set_aside(goal, "gave up: " + failure, bug=False)
        return failure is None

    def blame(self, goal: "Goal", method: str, error: BaseException) -> None:
        self.set_aside(goal, f"raised {describe(error)} in {method}(){origin(error)}")

    def set_aside(self, goal: "Goal", cause: str, bug: bool = True) -> None:
        if goal.option not in goal.set_aside:
            self.stirred = True
            goal.root.has_bug = goal.root.has_bug or bug
            name = goal.behavior_name()
            goal.set_aside[goal.option] = reason = f"{name} {cause}"
            self._events.emit("set_aside", goal=goal.name, behavior=name, reason=reason, bug=bug)
            self.withdraw(goal, reason)

    def withdraw(self, goal: "Goal", reason: str) -> None:
        """Keep a goal out of this tick's auction."""
        if goal.slot >= 0:
            self.auction.withdraw(goal.slot)
            goal.value_index = 0
        if goal.running:
            self.stop(goal, reason)
        if reason != goal.reason:
            goal.reason = reason
            self._events.emit("waiting", goal=goal.name, reason=reason)

    def stop(self, goal: "Goal", reason: str) -> None:
        if goal.running and goal.behavior is not None:
            goal.running = False
            self._events.emit("stop", goal=goal.name, behavior=goal.behavior_name(), reason=reason)
            try:
                goal.behavior.stop(self._robot, reason)
            except (Exception, SystemExit) as error:
                self.blame(goal, "stop", error)

    def stop_all(self, reason: str) -> None:
        for slot in sorted(self._seated):
            self.stop(self._seated[slot], reason)

    def auction_off(self, ready: "Sequence[Goal]", elapsed_ms: int) -> None:
        robot, bids = self._robot, self.auction.bids
        table, all_bid = self.auction.values, True
        goal: Any
        for goal in ready:  # The hottest loop of all, so the commonest bid makes no further call.
            if not goal.value_index:
                all_bid = self._take_bid(goal, self.call(goal, "bid")) and all_bid
                continue
            try:
                values = goal.behavior.bid(robot)
            except (Exception, SystemExit) as error:
                self.blame(goal, "bid", error)
                continue
            try:
                table[goal.value_index] = values
            except Exception:
                all_bid = self._take_bid(goal, values) and all_bid
        for goal in ready if self.stirred else ():
            if goal.behavior is not None:
                self.heed(goal)
        if self.stirred or not all_bid:
            ready = [goal for goal in ready if goal.slot >= 0 and bids.ticket[goal.slot]]
        self.bidders = ready
        if self._hurried:
            self._bid_times()
        not_lost = self.auction.resolve(elapsed_ms)
        for goal in self._winners:
            if not goal.running or bids.outcome[goal.slot] != WON:
                not_lost = -1
        if not_lost != len(self._winners):
            self._hand_over()

    def _hand_over(self) -> None:
        bids = self.auction.bids
        for m, mutex in enumerate(self.auction.mutexes):
            owner = self._seated.get(bids.owner[m])
            if owner is not self.owners[mutex]:
                self.owners[mutex] = owner
                self._announce(mutex, owner)
        for goal in self.bidders:
            if bids.outcome[goal.slot] == INVALID:
                self.set_aside(goal, "bid a value that is negative or not finite")
            elif goal.running and bids.outcome[goal.slot] != WON:
                self.stop(goal, self._why_lost(goal))
        self._winners = [goal for goal in self.bidders if bids.outcome[goal.slot] == WON]
        for goal in self._winners:
            if not goal.running:
                goal.running = goal.has_run = True
                self._events.emit("start", goal=goal.name, behavior=goal.behavior_name())
                self.call(goal, "start")

    def act(self) -> None:
        robot = self._robot
        for goal in self._winners:
            robot._held = mutexes = goal.options[goal.option][0].mutexes
            self.call(goal, "act")
            robot._held = ()
            if not goal.running:  # It was set aside, and what it commanded goes with it.
                for mutex in mutexes:
                    robot._commands.pop(mutex, None)

    def at_work(self, goal: "Goal") -> bool:
        """Whether it or its prerequisite won the last auction, or has just been handed that win."""
        worker = goal.worker()
        if worker.branches:
            return any(self.at_work(step) for step in worker.branches)
        return worker.slot >= 0 and self.auction.bids.outcome[worker.slot] == WON

    def activations(self) -> "dict[str, float]":
        """By user's goal: the best that any behavior working for it scored in the last auction."""
        found: dict[str, float] = {}
        for goal in self.bidders:
            if goal.slot >= 0 and self.auction.bids.wants[goal.slot]:
                activation = self.auction.bids.activation[goal.slot]
                found[goal.root.name] = max(activation, found.get(goal.root.name, 0.0))
        return found

    def explain(self, goal: "Goal") -> str:
        """What a pending goal is doing, or why it is not."""
        if goal.prerequisites and goal.reason == "waiting on " + goal.prerequisites[0].name:
            return self.explain(goal.prerequisites[0])
        if goal.branches:
            step = ([step for step in goal.branches if self.at_work(step)] or goal.branches)[0]
            return f"{step.name[len(goal.name) + 1 :]}: {self.explain(step)}"
        if goal.reason is not None or goal.slot < 0:
            return goal.reason or "starting"
        if self.auction.bids.outcome[goal.slot] == WON:
            return "running " + goal.behavior_name()
        return self._why_lost(goal)

    def _why_lost(self, goal: "Goal") -> str:
        for mutex in goal.options[goal.option][0].mutexes:
            owner = self.owners[mutex]
            if owner is not None and owner.slot >= 0:
                rule = self.auction.why(owner.slot, goal.slot)
                return f"outbid for {mutex} by {owner.name} ({rule})"
        return "outbid"

    def _take_bid(self, goal: "Goal", values: "Any") -> bool:
        behavior = goal.behavior
        if behavior is None or goal.option in goal.set_aside:
            return False
        if values is None:
            self.withdraw(goal, behavior._outbid.abstention)
            return False
        goal.value_index = 0
        if not isinstance(values, (tuple, list)):
            values, goal.value_index = (values,), goal.slot * TERMS + 1
        expected = len(behavior.distances) + len(behavior.counters)
        if len(values) != expected:
            self.set_aside(goal, f"bid {len(values)} values for {expected} distances and counters")
            return False
        try:
            self.auction.bid(goal.slot, values, 1)
        except Exception:
            self.set_aside(goal, "bid something that is not a number")
            return False
        goal.reason = None
        return True

    def _bid_times(self) -> None:
        """Time counts only while someone is in a hurry, and then it counts for everyone."""
        hurry = any(goal.start_by_ms is not None for goal in self.bidders)
        for goal in self.bidders:
            left = HORIZON if hurry else None
            if goal.start_by_ms is not None:
                left = max(0.0, min(HORIZON, (goal.start_by_ms - self._robot.now_ms) / 1000))
            self.auction.bid(goal.slot, (left,))

    def bids_for(self, mutex: str) -> "list[dict[str, Any]]":
        """The best few bids of the last auction, the owner's first."""
        owner, bids = self.owners[mutex], self.auction.bids
        goals = [
            goal
            for goal in self.bidders
            if goal.behavior and mutex in goal.behavior.mutexes and bids.ticket[goal.slot]
            if bids.outcome[goal.slot] != INVALID
        ]
        goals.sort(key=lambda g: (g is not owner, -g.priority, -bids.score[g.slot], g.slot))
        found = []
        for goal in goals[:_MOST_BIDS]:
            names = [name for name, _ in _terms_of(goal.options[goal.option][0])]
            bid = {"goal": goal.name, "activation": round(bids.activation[goal.slot], 2)}
            bid["terms"] = self.auction.terms(goal.slot, names)
            if owner is not None and owner.slot >= 0 and goal is not owner:
                bid["lost_by"] = self.auction.why(owner.slot, goal.slot)
            found.append(bid)
        return found

    def _announce(self, mutex: str, owner: "Goal | None") -> None:
        if owner is None:
            self._events.emit("mutex", mutex=mutex, goal=None)
        else:
            self._events.emit(
                "mutex",
                mutex=mutex,
                goal=owner.name,
                root=owner.root.name,
                bids=self.bids_for(mutex),
            )
