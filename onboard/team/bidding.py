"""How a robot bids under each policy. The sums themselves are in policies.py."""

from onboard.geometry import apart
from onboard.team.policies import (
    BARRED,
    GREEDY,
    HUNGARIAN,
    QUEUE,
    QUICKEST,
    REPEATED,
    UNIT,
    nearness,
    pair_off,
    spatial_queue,
    urgency,
)
from onboard.team.stances import BIDDING, GOING, PASSING, THINKING, outdoes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping, Sequence

    from onboard.team.ledger import Key, Point, Task
    from onboard.team.stances import Rival, Stance

    Predictor = Callable[[Sequence[Task]], Sequence[float] | None]  # Seconds, or None for not yet.
    Holders = Mapping[Key, Rival]

_MOVED, _SETTLED_MS = 0.5, 3000  # Metres, and time since its last sums, for it to do them again.
_SUMS = 1000  # A tick.
_OVERDUE_MS = 3000  # After which nothing is left for a robot on the strength of its prediction.
_MOST_LEFT = 8  # Tasks that it leaves for robots that are under way. It bounds a tick's work.
_EPSILON = UNIT // 1000  # The least by which a repeated auction's price rises.


class Bidding:
    """A subclass scores the tasks in `_weigh`. By default the robot bids for the best of them."""

    reason = ""  # Why a winner has won.
    displaces = False  # It also bids for a task whose holder has not set off.
    awards_all_at_once = False  # When no two robots want the same. Otherwise the best bid first.

    def __init__(self, stance: "Stance", predict: "Predictor") -> None:
        self._stance, self._predict = stance, predict
        self._here: Point = (0.0, 0.0)
        self._basis: object = None  # What the scores were worked out from.
        self._work: Iterator[int] | None = None
        self._scores: dict[Key, int] = {}
        self._now_ms = self._scored_ms = 0

    def start_afresh(self) -> None:
        self._basis = None

    def bid(
        self, now_ms: int, here: "Point", free: "list[Task]", mine: "list[Task]", holders: "Holders"
    ) -> None:
        """`free` are open to some robot, and `mine` are those of them that this one may take."""
        self._now_ms = now_ms
        is_stale = mine and self._work is None and now_ms - self._scored_ms > _SETTLED_MS
        if self._basis is None or (is_stale and apart(here, self._here) > _MOVED):
            self._here, self._stance.spot, self._basis = here, self._stance.ledger.spot(here), None
        if not mine:
            self._stance.stand(PASSING)
        elif self._has_scores(free):
            self._choose(mine, holders)
        else:
            self._stance.stand(THINKING)
            self._stance.is_stirred = True

    def _has_scores(self, free: "list[Task]") -> bool:
        """Does a tick's share of the sums. They start afresh when what they rest on changes."""
        basis = self._basis_for(free)
        if basis != self._basis:
            self._basis, self._scores = basis, {}
            self._work = self._weigh(free)
        sums = 0
        while self._work is not None and sums < _SUMS:
            done = next(self._work, None)
            if done is None:
                self._work, self._scored_ms = None, self._now_ms
            sums += done or 0
        return self._work is None

    def _basis_for(self, free: "list[Task]") -> object:
        return self._stance.ledger.changes

    def _weigh(self, free: "list[Task]") -> "Iterator[int]":
        """Fills in the scores, and yields the work just done."""
        raise NotImplementedError

    def _visitable(self) -> "list[Task]":
        return [task for task in self._stance.ledger.open if task.is_for(self._stance.id)]

    def _ranked(self, tasks: "list[Task]") -> "list[Task]":
        """Those that have a score, the best first."""
        scored = [task for task in tasks if task.key in self._scores]
        return sorted(scored, key=lambda task: (-self._scores[task.key], task.key))

    def _choose(self, mine: "list[Task]", holders: "Holders") -> None:
        for task in self._ranked(mine):
            self._stance.stand(BIDDING, task, self._scores[task.key])
            return
        self._stance.stand(PASSING)


class Greedy(Bidding):
    reason = "it is nearest"

    def _weigh(self, free: "list[Task]") -> "Iterator[int]":
        for task in self._visitable():
            self._scores[task.key] = round(-UNIT * apart(self._here, task.at))
        yield 0


class SpatialQueue(Bidding):
    reason = "it scores the place highest"

    def _weigh(self, free: "list[Task]") -> "Iterator[int]":
        due = list(self._stance.ledger.open)
        return spatial_queue(self._stance.id, self._here, due, self._scores)


class Quickest(Bidding):
    reason, displaces = "it expects to be done soonest", True

    def _weigh(self, free: "list[Task]") -> "Iterator[int]":
        self._offers: dict[Key, int] = {}  # In ms.
        tasks = self._visitable()
        times = self._predict(tasks)
        while times is None:
            yield _SUMS
            times = self._predict(tasks)
        for i, task in enumerate(tasks):
            self._scores[task.key] = urgency(times[i], task)
            self._offers[task.key] = max(1, round(1000 * times[i]))

    def _choose(self, mine: "list[Task]", holders: "Holders") -> None:
        offers = self._offers
        ranked = [
            task
            for task in self._ranked(mine)
            if task.key not in holders or outdoes(offers[task.key], holders[task.key])
        ]
        for rank, task in enumerate(ranked):
            if rank >= _MOST_LEFT or not self._is_beaten(task):
                self._stance.stand(BIDDING, task, self._scores[task.key], offers[task.key])
                return
        self._stance.stand(PASSING)

    def _is_beaten(self, task: "Task") -> bool:
        """Whether a robot that is under way could end its trip and still get there first."""
        mine_ms = self._offers[task.key] - task.terms[1]
        per_metre = mine_ms / max(_MOVED, apart(self._here, task.at))
        for rival in self._stance.rivals:
            if rival.mode == GOING and task.is_for(rival.id):
                left_ms = rival.offer_ms - (self._now_ms - rival.changed_ms)
                onward_ms = per_metre * apart(self._stance.ledger.point(rival.key), task.at)
                if left_ms > -_OVERDUE_MS and max(0, left_ms) + onward_ms < mine_ms:
                    return True
        return False


class Hungarian(Bidding):
    reason, awards_all_at_once = "the idle robots drive least this way", True

    def _idle(self) -> "list[tuple[int, Key]]":
        rivals = self._stance.rivals
        return [(r.id, r.spot) for r in rivals if r.mode in (THINKING, BIDDING, PASSING)]

    def _basis_for(self, free: "list[Task]") -> object:
        return self._stance.ledger.changes, self._idle(), free

    def _weigh(self, free: "list[Task]") -> "Iterator[int]":
        """Every idle robot works out the same assignment, and bids for its own part."""
        robots = sorted(self._idle() + [(self._stance.id, self._stance.spot)])
        tasks = sorted(free, key=lambda task: task.key)
        robots = [(i, spot) for i, spot in robots if any(task.is_for(i) for task in tasks)]
        costs, owners = [], [0]
        for robot, spot in robots:
            row = [round(apart(spot, t.key)) if t.is_for(robot) else BARRED for t in tasks]
            costs.append(row)
            yield len(row)
        mine = [robot for robot, _ in robots].index(self._stance.id)
        if len(robots) <= len(tasks):
            yield from pair_off(costs, owners)
            column = owners.index(mine)
        else:
            yield from pair_off([[c[j] for c in costs] for j in range(len(tasks))], owners)
            column = owners[mine]
        if column >= 0 and costs[mine][column] < BARRED:
            self._scores[tasks[column].key] = -costs[mine][column] * (UNIT // 1000)


class RepeatedAuction(Bidding):
    reason, awards_all_at_once = "it bid the highest price", True

    def _weigh(self, free: "list[Task]") -> "Iterator[int]":
        for task in self._visitable():
            self._scores[task.key] = round(UNIT * nearness(self._here, task.at))
        self._stance.stand(THINKING)  # A new auction, with new prices.
        yield 0

    def _choose(self, mine: "list[Task]", holders: "Holders") -> None:
        """A task's price is the highest bid that stands. Staying idle is worth nothing."""
        stance = self._stance
        if stance.task in mine and not any(r.key == stance.task.key for r in stance.better()):
            return
        prices: dict[Key, int] = {}
        for rival in stance.rivals:
            if rival.mode == BIDDING:
                prices[rival.key] = max(rival.score, prices.get(rival.key, 0))
        losses = sorted((prices.get(t.key, 0) - self._scores[t.key], t.key) for t in mine)
        loss, key = losses[0]
        if loss > 0:
            stance.stand(PASSING)
        else:
            second = min(0, losses[1][0]) if losses[1:] else 0
            price = prices.get(key, 0) + second - loss + _EPSILON
            stance.stand(BIDDING, stance.ledger.tasks[key], price)


BIDDINGS = {
    QUICKEST: Quickest,
    QUEUE: SpatialQueue,
    GREEDY: Greedy,
    REPEATED: RepeatedAuction,
    HUNGARIAN: Hungarian,
}
