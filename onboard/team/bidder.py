"""One robot's side of the auctions for a job: when it takes a task, and when it lets one go.

It takes a task only once all the others have heard its bid, know of the same visits, and bid no
better. So a lost or late message delays an award, and cannot make two. What a robot held is free
again once it falls silent.
"""

from onboard.team.bidding import BIDDINGS
from onboard.team.policies import UNIT
from onboard.team.rules import SharedPlaces, rule_at
from onboard.team.stances import (
    AWAY,
    BETTER_MS,
    BIDDING,
    HOLDING,
    QUICK_MS,
    THINKING,
    Stance,
    outdoes,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from onboard.team.bidding import Holders, Predictor
    from onboard.team.ledger import Key, Ledger, Point, Task
    from onboard.team.rules import Rule
    from onboard.team.stances import Rival

    Teller = Callable[[str, Task, int, str, Sequence[Any]], None]

ROLL_CALL_MS = 1500  # For which it listens before it takes anything.
_MOST_BIDS = 5  # That are reported.


class Bidder(Stance):
    def __init__(
        self, robot: int, ledger: "Ledger", policy: str, predict: "Predictor", tell: "Teller"
    ) -> None:
        super().__init__(robot, ledger)
        self.overstayed = -1  # The rule of a shared place that it must leave.
        self._predict, self._tell = predict, tell
        self._places = SharedPlaces(self, ())
        self._now_ms = self._check_ms = self._from_ms = 0
        self._shunned: dict[Key, int] = {}  # Until when.
        self.adopt(policy)

    def adopt(self, policy: str) -> None:
        self.policy, self._bidding = policy, BIDDINGS[policy](self, self._predict)

    def join(self, now_ms: int, listen_ms: int, rules: "Sequence[Rule]" = ()) -> None:
        self._from_ms, self._places = now_ms + listen_ms, SharedPlaces(self, rules)
        self.stand(THINKING)

    def leave(self, why: str) -> None:
        self.release("returned", why)
        self.stand(AWAY)

    def held(self) -> "Task | None":
        return self.task if self.mode >= HOLDING else None

    def release(
        self, state: str, why: str, shun_ms: int = 0, is_done: bool = False, is_final: bool = False
    ) -> None:
        """Let go of the task, and bid on it no more for a while, or if `is_final` for good."""
        task, bit = self.held(), 1 << self.id
        if task is not None:
            visitor, quitter = bit * is_done, bit * is_final
            if self.ledger.note(task.key, task.terms, task.due_ms, visitor, quitter):
                self.ledger.stress(task)
            self._shunned[task.key] = self._now_ms + shun_ms
            self._bidding.start_afresh()
            self.stand(THINKING)
            self._tell(state, task, self.id, why, ())

    def able(self, task: "Task") -> "list[int]":
        """The robots at hand that could still visit it."""
        return [i for i in [self.id] + [rival.id for rival in self.rivals] if task.is_for(i)]

    def is_anyone_busy(self) -> bool:
        return any(rival.mode >= BIDDING for rival in self.rivals)

    def awaited(self, task: "Task") -> "list[Key]":
        tasks = self.ledger.tasks
        return [key for key in task.after if key not in tasks or tasks[key].left]

    def step(self, now_ms: int, here: "Point") -> None:
        self._now_ms = now_ms
        if not self.is_stirred and now_ms < self._check_ms:
            return
        self.is_stirred, self._check_ms = False, now_ms + QUICK_MS
        for rival in self.call_roll(now_ms):
            task = self.ledger.tasks.get(rival.key)
            if rival.mode >= HOLDING and task and task.left:
                self._tell("lapsed", task, rival.id, "it has not been heard from", ())
        self.inside = rule_at(self._places.rules, here) if self._places.rules else -1
        holders = {rival.key: rival for rival in self.rivals if rival.mode >= HOLDING}
        task = self.held()
        if task is not None:
            self._defend(task, holders)
        if AWAY < self.mode < HOLDING and now_ms >= self._from_ms:
            self._bid(here, holders)
            if self.task is not None and self._has_won(self.task, holders):
                self._take(self.task)

    def _defend(self, task: "Task", holders: "Holders") -> None:
        if not task.left:
            self.release("returned", "it has had its visits")
        elif not self._is_ready(task, holders):
            self.release("returned", "a place that comes before it is no longer in hand")
        for rival in self.rivals:
            if rival.key != task.key:
                continue
            if rival.mode >= HOLDING and rival.id < self.id:  # They were out of touch.
                self.release("displaced", f"robot {rival.id} holds it too")
            elif rival.mode == BIDDING and outdoes(rival.offer_ms, self):
                self.release("displaced", f"robot {rival.id} will be done sooner", BETTER_MS)

    def _is_ready(self, task: "Task", holders: "Holders") -> bool:
        """It is due, and its predecessors are done or having their last visit."""
        for key in self.awaited(task) if task.after else ():
            if key not in holders or key not in self.ledger.tasks:
                return False
            if self.ledger.tasks[key].left > 1:
                return False
        return task.due_ms <= self._now_ms

    def tend_rules(self, holders: "Holders") -> "list[Task]":
        """Returns the tasks that are ready, and not shut away."""
        ready = [task for task in self.ledger.open if self._is_ready(task, holders)]
        return self._places.tend(ready, self.able)

    def _bid(self, here: "Point", holders: "Holders") -> None:
        free = [
            task
            for task in self.tend_rules(holders)
            if task.key not in holders or self._bidding.displaces
        ]
        if self._places.rules:
            users = [rival for rival in self.rivals if rival.mode >= HOLDING]
            free = [t for t in free if self._has_room(t, [u for u in users if u.key != t.key])]
        mine = [
            task
            for task in free
            if task.is_for(self.id) and self._shunned.get(task.key, 0) <= self._now_ms
            if task.key not in holders or holders[task.key].mode == HOLDING
        ]
        self._bidding.bid(self._now_ms, here, free, mine, holders)

    def _has_room(self, task: "Task", users: "Sequence[Rival]") -> bool:
        return self._places.has_room(task, users, self.overstayed)

    def _has_won(self, task: "Task", holders: "Holders") -> bool:
        # One that can be heard but cannot hear would otherwise hold everyone up.
        since_ms = self._now_ms - 2 * self.lease_ms
        rivals = [rival for rival in self.rivals if rival.agreed_ms >= since_ms]
        if any(rival.mode == THINKING or not self.is_echoed_by(rival) for rival in rivals):
            return False
        better = [rival for rival in self.better() if rival in rivals]
        if self._bidding.awards_all_at_once:
            keys = [rival.key for rival in rivals if rival.mode == BIDDING] + [task.key]
            is_stable = len(set(keys)) == len(keys)
            return is_stable and self._has_room(task, better + list(holders.values()))
        return not better and task.key not in holders

    def _take(self, task: "Task") -> None:
        bids = [(-self.score, self.id, self.offer_ms)]
        bids += sorted(
            (-r.score, r.id, r.offer_ms)
            for r in self.rivals
            if r.mode == BIDDING and r.key == task.key
        )
        told = [
            {"robot": robot, "bid": ms / 1000 if ms else round(abs(cost) / UNIT, 4)}
            for cost, robot, ms in bids[:_MOST_BIDS]
        ]
        why = self._bidding.reason if len(self.able(task)) > 1 else "no other robot can"
        self.mode, self.is_stirred = HOLDING, True
        self._tell("won", task, self.id, why, told)
