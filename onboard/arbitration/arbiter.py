"""Takes the bids of ready behaviors, then stops the losers and runs the winners."""

from onboard.arbitration.bids import INVALID, TERMS, WON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.arbitration.goal import Goal
    from onboard.arbitration.roster import Roster
    from onboard.arbitration.standings import Standings
    from onboard.events import Events
    from onboard.robot import Robot, Wishes

HORIZON = 600.0  # Seconds. The time left to start of a goal that is in no hurry.


class Arbiter:
    def __init__(
        self,
        roster: "Roster",
        standings: "Standings",
        robot: "Robot",
        wishes: "Wishes",
        events: "Events",
    ) -> None:
        self.auction = roster.auction
        self._roster, self._standings = roster, standings
        self._robot, self._wishes, self._events = robot, wishes, events
        self._winners: list[Goal] = []

    def auction_off(self, ready: "Sequence[Goal]", elapsed_ms: int) -> None:
        robot, bids = self._robot, self.auction.bids
        table, all_bid = self.auction.values, True
        goal: Any
        for goal in ready:  # The hottest loop of all, so the commonest bid makes no further call.
            if not goal.value_index:
                all_bid = self._take_bid(goal, self._roster.call(goal, "bid")) and all_bid
                continue
            try:
                values = goal.behavior.bid(robot)
            except (Exception, SystemExit) as error:
                self._roster.blame(goal, "bid", error)
                continue
            try:
                table[goal.value_index] = values
            except Exception:
                all_bid = self._take_bid(goal, values) and all_bid
        for goal in ready if self._roster.has_news else ():
            if goal.behavior is not None:
                self._roster.heed(goal)
        if self._roster.has_news or not all_bid:
            ready = [goal for goal in ready if goal.slot >= 0 and bids.ticket[goal.slot]]
        self._standings.bidders = ready
        if self._roster.hurried:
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
            owner = self._roster.seated.get(bids.owner[m])
            if owner is not self._standings.owners[mutex]:
                self._standings.owners[mutex] = owner
                self._announce(mutex, owner)
        for goal in self._standings.bidders:
            if bids.outcome[goal.slot] == INVALID:
                self._roster.set_aside(goal, "bid a value that is negative or not finite")
            elif goal.running and bids.outcome[goal.slot] != WON:
                self._roster.stop(goal, self._standings.why_lost(goal), was_outbid=True)
        self._winners = [goal for goal in self._standings.bidders if bids.outcome[goal.slot] == WON]
        for goal in self._winners:
            if not goal.running:
                goal.running = goal.has_run = True
                self._events.emit("start", goal=goal.name, behavior=goal.behavior_name())
                self._roster.call(goal, "start")

    def act(self) -> None:
        wishes = self._wishes
        for goal in self._winners:
            wishes.held = mutexes = goal.options[goal.option][0].mutexes
            self._roster.call(goal, "act")
            wishes.held = ()
            if not goal.running:  # It was set aside, and what it commanded goes with it.
                for mutex in mutexes:
                    wishes.commands.pop(mutex, None)

    def _take_bid(self, goal: "Goal", values: "Any") -> bool:
        behavior = goal.behavior
        if behavior is None or goal.option in goal.set_aside:
            return False
        if values is None:
            self._roster.withdraw(goal, goal.requests.abstention)
            return False
        goal.value_index = 0
        if not isinstance(values, (tuple, list)):
            values, goal.value_index = (values,), goal.slot * TERMS + 1
        expected = len(behavior.distances) + len(behavior.counters)
        if len(values) != expected:
            self._roster.set_aside(
                goal, f"bid {len(values)} values for {expected} distances and counters"
            )
            return False
        try:
            self.auction.bid(goal.slot, values, 1)
        except Exception:
            self._roster.set_aside(goal, "bid something that is not a number")
            return False
        goal.reason = goal.cause = None
        return True

    def _bid_times(self) -> None:
        """Time counts only while someone is in a hurry, and then it counts for everyone."""
        hurry = any(goal.start_by_ms is not None for goal in self._standings.bidders)
        for goal in self._standings.bidders:
            left = HORIZON if hurry else None
            if goal.start_by_ms is not None:
                left = max(0.0, min(HORIZON, (goal.start_by_ms - self._robot.now_ms) / 1000))
            self.auction.bid(goal.slot, (left,))

    def _announce(self, mutex: str, owner: "Goal | None") -> None:
        if owner is None:
            self._events.emit("mutex", mutex=mutex, goal=None)
        else:
            self._events.emit(
                "mutex",
                mutex=mutex,
                goal=owner.name,
                root=owner.root.name,
                bids=self._standings.bids_for(mutex),
            )
