"""Who holds what after the last auction, and why the others do not."""

from onboard.arbitration.bids import INVALID, WON
from onboard.arbitration.goal import ON_PREREQUISITE
from onboard.arbitration.roster import terms_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.arbitration.auction import Auction
    from onboard.arbitration.goal import Goal

_MOST_BIDS = 5  # That are reported for one mutex.


class Standings:
    def __init__(self, auction: "Auction") -> None:
        self.auction = auction
        self.owners: dict[str, Goal | None] = {mutex: None for mutex in auction.mutexes}  # noqa: C420
        self.bidders: Sequence[Goal] = []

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
        if goal.prerequisites and goal.cause == ON_PREREQUISITE:
            return self.explain(goal.prerequisites[0])
        if goal.branches:
            step = ([step for step in goal.branches if self.at_work(step)] or goal.branches)[0]
            return f"{step.name[len(goal.name) + 1 :]}: {self.explain(step)}"
        if goal.reason is not None or goal.slot < 0:
            return goal.reason or "starting"
        if self.auction.bids.outcome[goal.slot] == WON:
            return goal.requests.note or "running " + goal.behavior_name()
        return self.why_lost(goal)

    def why_lost(self, goal: "Goal") -> str:
        for mutex in goal.options[goal.option][0].mutexes:
            owner = self.owners[mutex]
            if owner is not None and owner.slot >= 0:
                rule = self.auction.why(owner.slot, goal.slot)
                return f"outbid for {mutex} by {owner.name} ({rule})"
        return "outbid"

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
            names = [name for name, _ in terms_of(goal.options[goal.option][0])]
            bid = {"goal": goal.name, "activation": round(bids.activation[goal.slot], 2)}
            bid["terms"] = self.auction.terms(goal.slot, names)
            if owner is not None and owner.slot >= 0 and goal is not owner:
                bid["lost_by"] = self.auction.why(owner.slot, goal.slot)
            found.append(bid)
        return found
