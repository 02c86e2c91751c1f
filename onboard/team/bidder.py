"""One robot's side of the auctions for a job.

Each robot repeats its whole stance, and the version of each other robot's that it has heard. It
takes a task only once all the others have heard its bid, know of the same visits, and bid no
better. So a lost or late message delays an award, and cannot make two. A robot that falls silent
is left out, and what it held is free again.
"""

from onboard.geometry import apart
from onboard.team.policies import (
    BARRED,
    EPSILON,
    HUNGARIAN,
    QUEUE,
    QUICKEST,
    REASONS,
    REPEATED,
    UNIT,
    nearness,
    pair_off,
    spatial_queue,
    urgency,
)
from onboard.team.rules import rule_at, tend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping, Sequence
    from typing import Any

    from onboard.team.ledger import Key, Ledger, Point, Task
    from onboard.team.rules import Rule

    Predictor = Callable[[Sequence[Task]], Sequence[float] | None]  # Seconds, or None for not yet.
    Teller = Callable[[str, Task, int, str, Sequence[Any]], None]

AWAY, THINKING, PASSING, BIDDING, HOLDING, GOING = range(6)  # One that is HOLDING has not set off.
ROLL_CALL_MS = 1500  # For which it listens before it takes anything.
_QUICK_MS = 200  # Between repeats, while something is being settled.
_RESTARTED_MS = 2000  # Of silence, after which a message that seems old is believed.
_BETTER_MS = 2000  # By which an offer must beat that of a holder who has not set off.
_MOVED, _SETTLED_MS = 0.5, 3000  # Metres, and time since its last sums, for it to do them again.
_SUMS = 1000  # A tick.
_ROOM = 760  # Bytes for this part of a message.
_OVERDUE_MS = 3000  # After which nothing is left for a robot on the strength of its prediction.
_MOST_LEFT = 8  # Tasks that it leaves for robots that are under way. It bounds a tick's work.
_MOST_BIDS = 5  # That are reported.
_LARGEST = 10**15  # Of a bid.


class Rival:
    """Another robot in the job, as last heard."""

    def __init__(self, robot: int, now_ms: int) -> None:
        self.id = robot
        self.heard_ms = self.agreed_ms = self.changed_ms = now_ms
        self.count = self.echo = self.sum = self.version = -1
        self.stance: Sequence[Any] = ()
        self.mode, self.score, self.offer_ms, self.inside = AWAY, 0, 0, -1
        self.key: Key = ()
        self.spot: Key = ()


class Bidder:
    beat_ms, lease_ms = 400, 5000  # Between repeats; and of silence, for a robot to count as gone.

    def __init__(
        self, robot: int, ledger: "Ledger", policy: str, predict: "Predictor", tell: "Teller"
    ) -> None:
        self.id, self.ledger, self.policy = robot, ledger, policy
        self.rules: Sequence[Rule] = ()
        self.overstayed = -1  # The rule of a shared place that it must leave.
        self.rivals: list[Rival] = []  # Those that take part now, in order.
        self.mode = AWAY
        self.task: Task | None = None  # That it bids for, or holds.
        self.offer_ms = 0  # In which it expects to have done that.
        self.is_stirred = True  # Something has changed since its last step.
        self._predict, self._tell = predict, tell
        self._heard: dict[int, Rival] = {}
        self._rules_by_key: dict[Key, int] = {}
        self._seen: list[int] = []  # Versions, by robot.
        self._score = self._version = self._count = 0
        self._now_ms = self._check_ms = self._say_ms = self._from_ms = self._scored_ms = 0
        self._inside, self._news_ms = -1, 0
        self._roll: list[Rival] = []  # All that have been heard, in order.
        self._here: Point = (0.0, 0.0)
        self._spot: Key = (0, 0)
        self._said: Sequence[Any] = ()
        self._shunned: dict[Key, int] = {}  # Until when.
        self._basis: object = None  # What the scores were worked out from.
        self._work: Iterator[int] | None = None
        self._scores: dict[Key, int] = {}
        self._offers: dict[Key, int] = {}

    def join(self, now_ms: int, listen_ms: int, rules: "Sequence[Rule]" = ()) -> None:
        self._from_ms, self.rules, self._rules_by_key = now_ms + listen_ms, rules, {}
        self._stand(THINKING)

    def leave(self, why: str) -> None:
        self.release("returned", why)
        self._stand(AWAY)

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
            self._shunned[task.key], self._basis = self._now_ms + shun_ms, None
            self._stand(THINKING)
            self._tell(state, task, self.id, why, ())

    def able(self, task: "Task") -> "list[int]":
        """The robots at hand that could still visit it."""
        return [i for i in [self.id] + [rival.id for rival in self.rivals] if task.is_for(i)]

    def is_anyone_busy(self) -> bool:
        return any(rival.mode >= BIDDING for rival in self.rivals)

    def awaited(self, task: "Task") -> "list[Key]":
        tasks = self.ledger.tasks
        return [key for key in task.after if key not in tasks or tasks[key].left]

    def hear(self, sender: int, body: "Mapping[str, Any]", now_ms: int) -> None:
        rival = self._heard.get(sender)
        if rival is None or now_ms - rival.heard_ms > self.lease_ms:
            rival = self._heard[sender] = Rival(sender, now_ms)
            self._roll = [self._heard[robot] for robot in sorted(self._heard)]
            self._seen += [0] * (sender + 1 - len(self._seen))
        if body["sum"] != self.ledger.sum:
            self.ledger.merge(body["rows"], now_ms)
        self.is_stirred = self.is_stirred or self.mode == BIDDING or body["sum"] != rival.sum
        if body["count"] <= rival.count and now_ms - rival.heard_ms < _RESTARTED_MS:
            return  # A later one has overtaken it.
        seen, stance = body["seen"], body["stance"]
        rival.count, rival.sum, rival.heard_ms = body["count"], body["sum"], now_ms
        rival.echo = seen[self.id] if self.id < len(seen) else -1
        if rival.mode == AWAY or (rival.echo == self._version and rival.sum == self.ledger.sum):
            rival.agreed_ms = now_ms
        if stance != rival.stance:
            version, rival.mode, key, rival.score, rival.offer_ms, spot, rival.inside = stance
            if rival.mode == BIDDING and version != rival.version and self.mode != AWAY:
                self._say_ms = 0  # It is waiting for the echo.
            rival.stance, rival.key, rival.spot = stance, tuple(key), tuple(spot)
            rival.version = self._seen[sender] = version
            rival.changed_ms, self.is_stirred = now_ms, True

    def say(self, now_ms: int) -> "dict[str, Any] | None":
        """What to tell the others now, if anything."""
        key = list(self.task.key) if self.task else []
        stance = [self._version, self.mode, key, self._score, self.offer_ms]
        stance += [list(self._spot), self._inside]
        is_old = self._said == (stance, self.ledger.sum)
        if is_old and (now_ms < self._say_ms or (self.mode == AWAY and not self.rivals)):
            return None
        if not self._said or self._said[1] != self.ledger.sum:
            self._news_ms = now_ms
        self._said, self._count = (stance, self.ledger.sum), self._count + 1
        body = {"count": self._count, "stance": stance, "seen": list(self._seen), "rows": []}
        body["sum"] = self.ledger.sum
        differs = any(rival.sum != self.ledger.sum for rival in self.rivals)
        if differs:
            is_brief = now_ms - self._news_ms < _QUICK_MS  # The news may be all that they lack.
            body["rows"] = self.ledger.rows(_ROOM - len(str(body)), now_ms, is_brief)
        is_urgent = differs or self.mode in (THINKING, BIDDING)
        self._say_ms = now_ms + (_QUICK_MS if is_urgent else self.beat_ms)
        return body

    def step(self, now_ms: int, here: "Point") -> None:
        self._now_ms = now_ms
        if not self.is_stirred and now_ms < self._check_ms:
            return
        self.is_stirred, self._check_ms = False, now_ms + _QUICK_MS
        self._call_roll()
        self._inside = rule_at(self.rules, here) if self.rules else -1
        holders = {rival.key: rival for rival in self.rivals if rival.mode >= HOLDING}
        task = self.held()
        if task is not None:
            self._defend(task, holders)
        if AWAY < self.mode < HOLDING and now_ms >= self._from_ms:
            self._bid(here, holders)
            if self.task is not None and self._has_won(self.task, holders):
                self._take(self.task)

    def _stand(self, mode: int, task: "Task | None" = None, score: int = 0) -> None:
        score = max(-_LARGEST, min(_LARGEST, score))
        if (mode, task, score) != (self.mode, self.task, self._score):
            self.mode, self.task, self._score, self.is_stirred = mode, task, score, True
            self.offer_ms = self._offers.get(task.key, 0) if task else 0
            self._version = self._version % 999 + 1

    def _call_roll(self) -> None:
        since_ms = self._now_ms - self.lease_ms
        for rival in self.rivals:
            if rival.heard_ms < since_ms and rival.mode >= HOLDING:
                task = self.ledger.tasks.get(rival.key)
                if task and task.left:
                    self._tell("lapsed", task, rival.id, "it has not been heard from", ())
        self.rivals = [rival for rival in self._roll if rival.heard_ms >= since_ms and rival.mode]

    def _defend(self, task: "Task", holders: "Mapping[Key, Rival]") -> None:
        if not task.left:
            self.release("returned", "it has had its visits")
        elif not self._is_ready(task, holders):
            self.release("returned", "a place that comes before it is no longer in hand")
        for rival in self.rivals:
            if rival.key != task.key:
                continue
            if rival.mode >= HOLDING and rival.id < self.id:  # They were out of touch.
                self.release("displaced", f"robot {rival.id} holds it too")
            elif rival.mode == BIDDING and self._outdoes(rival.offer_ms, self):
                self.release("displaced", f"robot {rival.id} will be done sooner", _BETTER_MS)

    def _outdoes(self, offer_ms: int, holder: "Rival | Bidder") -> bool:
        return holder.mode == HOLDING and 0 < offer_ms < holder.offer_ms - _BETTER_MS

    def _is_ready(self, task: "Task", holders: "Mapping[Key, Rival]") -> bool:
        """It is due, and its predecessors are done or having their last visit."""
        for key in self.awaited(task) if task.after else ():
            if key not in holders or key not in self.ledger.tasks:
                return False
            if self.ledger.tasks[key].left > 1:
                return False
        return task.due_ms <= self._now_ms

    def _rule_of(self, key: "Key") -> int:
        if key not in self._rules_by_key:
            self._rules_by_key[key] = rule_at(self.rules, self.ledger.point(key))
        return self._rules_by_key[key]

    def _has_room(self, task: "Task", users: "Sequence[Rival]") -> bool:
        """In its shared place, which has those that are still there as well as these."""
        rule = self._rule_of(task.key)
        if rule < 0 or (rule == self.overstayed and task.key[2] >= 0):
            return rule < 0
        found = {u.id for u in users if self._rule_of(u.key) == rule}
        is_closing = task.key[2] < 0 and task.key[2] % 2 == 0  # Which must shut nobody in.
        if is_closing or (self._inside != rule and task.key[2] >= 0):
            found.update(rival.id for rival in self.rivals if rival.inside == rule)
        return len(found) < (self.rules[rule]["most"] if task.key[2] >= 0 else 1)

    def tend_rules(self, holders: "Mapping[Key, Rival]") -> "list[Task]":
        """Returns the tasks that are ready, and not shut away."""
        ready = [task for task in self.ledger.open if self._is_ready(task, holders)]
        if not self.rules:
            return ready
        within = [self._rule_of(task.key) if task.key[2] >= 0 else -1 for task in ready]
        wanted = {within[i] for i, task in enumerate(ready) if self.able(task)}
        usable = [tend(rule, self.ledger, i in wanted) for i, rule in enumerate(self.rules)]
        return [task for i, task in enumerate(ready) if within[i] < 0 or usable[within[i]]]

    def _bid(self, here: "Point", holders: "Mapping[Key, Rival]") -> None:
        free = [
            task
            for task in self.tend_rules(holders)
            if task.key not in holders or self.policy == QUICKEST
        ]
        if self.rules:
            users = [rival for rival in self.rivals if rival.mode >= HOLDING]
            free = [t for t in free if self._has_room(t, [u for u in users if u.key != t.key])]
        mine = [
            task
            for task in free
            if task.is_for(self.id) and self._shunned.get(task.key, 0) <= self._now_ms
            if task.key not in holders or holders[task.key].mode == HOLDING
        ]
        if self._basis is None:
            self._here, self._spot = here, self.ledger.spot(here)
        if not mine:
            self._stand(PASSING)
        elif self._has_scores(here, free):
            if self.policy == REPEATED:
                self._raise(mine)
                return
            scores = [
                (-self._scores[task.key], task.key)
                for task in mine
                if task.key in self._scores
                if task.key not in holders
                or self._outdoes(self._offers[task.key], holders[task.key])
            ]
            for rank, (cost, key) in enumerate(sorted(scores)):
                task = self.ledger.tasks[key]
                if self.policy != QUICKEST or rank >= _MOST_LEFT or not self._is_beaten(task):
                    self._stand(BIDDING, task, -cost)
                    return
            self._stand(PASSING)

    def _is_beaten(self, task: "Task") -> bool:
        """Whether a robot that is under way could end its trip and still get there first."""
        mine_ms = self._offers[task.key] - task.terms[1]
        per_metre = mine_ms / max(_MOVED, apart(self._here, task.at))
        for rival in self.rivals:
            if rival.mode == GOING and task.is_for(rival.id):
                left_ms = rival.offer_ms - (self._now_ms - rival.changed_ms)
                onward_ms = per_metre * apart(self.ledger.point(rival.key), task.at)
                if left_ms > -_OVERDUE_MS and max(0, left_ms) + onward_ms < mine_ms:
                    return True
        return False

    def _has_scores(self, here: "Point", free: "list[Task]") -> bool:
        """Does a tick's share of the sums. They start afresh when what they rest on changes."""
        is_stale = self._work is None and self._now_ms - self._scored_ms > _SETTLED_MS
        if self._basis is None or (is_stale and apart(here, self._here) > _MOVED):
            self._here, self._spot, self._basis = here, self.ledger.spot(here), None
        basis: list[Any] = [self.ledger.changes]
        idle = []
        if self.policy == HUNGARIAN:
            idle = [(r.id, r.spot) for r in self.rivals if r.mode in (THINKING, BIDDING, PASSING)]
            basis += [idle, free]
        if basis != self._basis:
            self._basis, self._scores, self._offers = basis, {}, {}
            self._work = self._match(idle, free) if self.policy == HUNGARIAN else self._weigh()
        sums = 0
        while self._work is not None and sums < _SUMS:
            done = next(self._work, None)
            if done is None:
                self._work, self._scored_ms = None, self._now_ms
                if self.policy == REPEATED:  # A new auction, with new prices.
                    self._stand(THINKING)
            sums += done or 0
        if self._work is not None:
            self._stand(THINKING)
            self.is_stirred = True
        return self._work is None

    def _weigh(self) -> "Iterator[int]":
        if self.policy == QUEUE:
            due = list(self.ledger.open)
            yield from spatial_queue(self.id, self._here, due, self._scores)
            return
        tasks = [task for task in self.ledger.open if task.is_for(self.id)]
        if self.policy != QUICKEST:
            for task in tasks:
                ends = self._here, task.at
                worth = nearness(*ends) if self.policy == REPEATED else -apart(*ends)
                self._scores[task.key] = round(UNIT * worth)
            return
        times = self._predict(tasks)
        while times is None:
            yield _SUMS
            times = self._predict(tasks)
        for i, task in enumerate(tasks):
            self._scores[task.key] = urgency(times[i], task)
            self._offers[task.key] = max(1, round(1000 * times[i]))

    def _match(self, idle: "list[tuple[int, Key]]", free: "list[Task]") -> "Iterator[int]":
        """Every idle robot works out the same assignment, and bids for its own part."""
        robots = sorted(idle + [(self.id, self._spot)])
        tasks = sorted(free, key=lambda task: task.key)
        robots = [(i, spot) for i, spot in robots if any(task.is_for(i) for task in tasks)]
        costs, owners = [], [0]
        for robot, spot in robots:
            row = [round(apart(spot, t.key)) if t.is_for(robot) else BARRED for t in tasks]
            costs.append(row)
            yield len(row)
        mine = [robot for robot, _ in robots].index(self.id)
        if len(robots) <= len(tasks):
            yield from pair_off(costs, owners)
            column = owners.index(mine)
        else:
            yield from pair_off([[c[j] for c in costs] for j in range(len(tasks))], owners)
            column = owners[mine]
        if column >= 0 and costs[mine][column] < BARRED:
            self._scores[tasks[column].key] = -costs[mine][column] * (UNIT // 1000)

    def _raise(self, tasks: "list[Task]") -> None:
        """A task's price is the highest bid that stands. Staying idle is worth nothing."""
        if self.task in tasks and not any(r.key == self.task.key for r in self._better()):
            return
        prices: dict[Key, int] = {}
        for rival in self.rivals:
            if rival.mode == BIDDING:
                prices[rival.key] = max(rival.score, prices.get(rival.key, 0))
        losses = sorted((prices.get(t.key, 0) - self._scores[t.key], t.key) for t in tasks)
        loss, key = losses[0]
        if loss > 0:
            self._stand(PASSING)
        else:
            second = min(0, losses[1][0]) if losses[1:] else 0
            price = prices.get(key, 0) + second - loss + EPSILON
            self._stand(BIDDING, self.ledger.tasks[key], price)

    def _better(self) -> "list[Rival]":
        mine = (self._score, -self.id)
        return [r for r in self.rivals if r.mode == BIDDING and (r.score, -r.id) > mine]

    def _has_won(self, task: "Task", holders: "Mapping[Key, Rival]") -> bool:
        # One that can be heard but cannot hear would otherwise hold everyone up.
        since_ms = self._now_ms - 2 * self.lease_ms
        rivals = [rival for rival in self.rivals if rival.agreed_ms >= since_ms]
        for rival in rivals:
            if rival.echo != self._version or rival.sum != self.ledger.sum:
                return False
            if rival.mode == THINKING:
                return False
        better = [rival for rival in self._better() if rival in rivals]
        if self.policy in (REPEATED, HUNGARIAN):  # All go at once, when no two want the same.
            keys = [rival.key for rival in rivals if rival.mode == BIDDING] + [task.key]
            is_stable = len(set(keys)) == len(keys)
            return is_stable and self._has_room(task, better + list(holders.values()))
        return not better and task.key not in holders

    def _take(self, task: "Task") -> None:
        bids = [(-self._score, self.id, self.offer_ms)]
        bids += sorted(
            (-r.score, r.id, r.offer_ms)
            for r in self.rivals
            if r.mode == BIDDING and r.key == task.key
        )
        told = [
            {"robot": robot, "bid": ms / 1000 if ms else round(abs(cost) / UNIT, 4)}
            for cost, robot, ms in bids[:_MOST_BIDS]
        ]
        why = REASONS[self.policy] if len(self.able(task)) > 1 else "no other robot can"
        self.mode, self.is_stirred = HOLDING, True
        self._tell("won", task, self.id, why, told)
