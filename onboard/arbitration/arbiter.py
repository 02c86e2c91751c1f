"""Takes the bids of ready behaviors, then stops the losers and runs the winners."""

from onboard.arbitration.bids import INVALID, TERMS, UNKNOWN, WON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from onboard.arbitration.goal import Goal
    from onboard.arbitration.roster import Roster
    from onboard.arbitration.standings import Standings
    from onboard.events import Events
    from onboard.robot import Robot, Wishes


class Arbiter:
    _bid_times: "Callable[..., None] | None" = None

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
        self._standings.bidders = self._gather(ready)
        if self._roster.hurried:
            if self._bid_times is None:
                from onboard.arbitration.hurry import bid_times

                self._bid_times = bid_times
            self._bid_times(self.auction, self._standings.bidders, self._robot.now_ms)
        if self.auction.resolve(elapsed_ms) != len(self._winners) or self._has_a_winner_lost():
            self._hand_over()

    def _gather(self, ready: "Sequence[Goal]") -> "Sequence[Goal]":
        """Take each goal's bid, and return those that made one."""
        roster, robot, table = self._roster, self._robot, self.auction.values
        all_bid = True
        goal: Any
        for goal in ready:
            i = goal.bid_index
            if not i:
                all_bid = self._take_bid(goal, roster.call(goal, "bid")) and all_bid
                continue
            try:
                values = goal.behavior.bid(robot)
            except (Exception, SystemExit) as error:
                values = None
                roster.blame(goal, "bid", error)
            try:  # The hottest loop of all: a bid of one or two values is renewed without a call.
                if goal.bid_length == 2 and type(values) is tuple and not roster.has_news:
                    first, second = values
                    table[i] = UNKNOWN if first is None else first
                    table[i + 1] = UNKNOWN if second is None else second
                    continue
                if goal.bid_length == 1 and type(values) is float and not roster.has_news:
                    table[i] = values
                    continue
            except Exception:
                pass  # It is taken the long way, which says what is wrong.
            all_bid = self._take_bid(goal, values) and all_bid
        return ready if all_bid else [goal for goal in ready if goal.bid_index]

    def _has_a_winner_lost(self) -> bool:
        for goal in self._winners:
            if not goal.running or self.auction.bids.outcome[goal.slot] != WON:
                return True
        return False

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
        goal: Any
        for goal in self._winners:
            if not goal.running:
                continue
            wishes.held = goal.options[goal.option][0].mutexes
            try:
                goal.behavior.act(self._robot)
            except (Exception, SystemExit) as error:
                self._roster.blame(goal, "act", error)
            if self._roster.has_news and not (self._roster.heed(goal) and goal.running):
                for mutex in wishes.held:  # It was set aside, and what it commanded goes with it.
                    wishes.commands.pop(mutex, None)
            wishes.held = ()

    def _take_bid(self, goal: "Goal", values: "Any") -> bool:
        roster, behavior = self._roster, goal.behavior
        if behavior is None or goal.option in goal.set_aside or not roster.heed(goal):
            return False
        if values is None:
            roster.withdraw(goal, goal.requests.abstention)
            return False
        if type(values) is not tuple and not isinstance(values, (tuple, list)):
            values = (values,)
        goal.bid_length = length = len(behavior.distances) + len(behavior.counters)
        if len(values) != length:
            roster.set_aside(goal, f"bid {len(values)} values for {length} distances and counters")
            return False
        try:
            self.auction.bid(goal.slot, values, 1)
        except Exception:
            roster.set_aside(goal, "bid something that is not a number")
            return False
        goal.bid_index = goal.slot * TERMS + 1
        goal.reason = goal.cause = None
        return True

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
