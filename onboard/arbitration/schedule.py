"""Fits goals that have time windows or durations together, and keeps them to the plan.

A search runs in slices of a fixed size, so that runs repeat. Until it ends, the last plan stands.
"""

from onboard.arbitration.goal import PENDING
from onboard.arbitration.temporal import EVER, STEP, TemporalNetwork
from onboard.parameters import check_numbers, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence
    from typing import Any, TypeVar

    from onboard.arbitration.goal import Goal

    _Result = TypeVar("_Result")
    Search = Generator[int, None, _Result]  # It yields the sums that it has done.

MAX_TIMED = 24
_BUDGET = 1000  # Alternatives that one search may try.
_SLICE = 8000  # Sums in one tick: on a Linux computer, about as long as a slice of planning.


def check_windows(value: "Any") -> "list[list[float]]":
    """One [earliest, latest], or a list of them."""
    is_list = isinstance(value, (list, tuple)) and value and isinstance(value[0], (list, tuple))
    spans = value if is_list else [value]
    windows = sorted(list(check_numbers(span, "earliest", "latest")) for span in spans)
    if not all(0 <= first <= last for first, last in windows):
        raise refusal("[earliest, latest] in that order, from 0 on", value)
    return windows


def check_duration(value: "Any") -> "list[float]":
    """The least and the most seconds, or only the least."""
    return check_windows([value if isinstance(value, (list, tuple)) else [value, 1e9]])[0]


class Entry:
    """Times are the robot's, in ms."""

    def __init__(self, goal: "Goal", now_ms: int) -> None:
        spec = goal.spec or {}
        self.goal = goal
        self.windows = [
            (now_ms + a * 1000, now_ms + b * 1000) for a, b in spec["window"] or [(0, EVER)]
        ]
        self.takes = [seconds * 1000 for seconds in spec["takes"] or (0, EVER)]
        self.started_ms: int | None = None
        self.earliest, self.latest = self.windows[0][0], max(last for _, last in self.windows)
        self.behind: list[Goal] = []
        self.is_new = True  # No search has yet decided on it.
        self.conflict: str | None = None  # Why it cannot fit.

    def needs(self) -> "Sequence[str]":
        kind = self.goal.options[0][0]
        return kind.mutexes or ("motor",) * ("pose" in kind.percepts)  # As patrol does, by go_to.


class Schedule:
    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self._search: Search[None] | None = None
        self._is_stale = False  # Things have not gone to plan.
        self._has_new = False
        self._tick_ms = self._left = 0

    def admit(self, goal: "Goal", now_ms: int) -> None:
        """Raises ValueError, naming the conflict, if it cannot fit.

        Where that is not known within this tick, the goal waits, and may fail later.
        """
        self._entries = [entry for entry in self._entries if entry.goal.state == PENDING]
        if len(self._entries) >= MAX_TIMED:
            raise ValueError(f"at most {MAX_TIMED} goals can have a window or a duration at once")
        entry = Entry(goal, now_ms)
        self._entries.append(entry)
        self._has_new = True
        self._work(now_ms)
        if entry.conflict:
            self._entries.remove(entry)
            raise ValueError(entry.conflict)

    def windows_of(self, goal: "Goal", now_ms: int) -> "list[list[float]] | None":
        """Those that are left, from now. None once it has started."""
        entry = self._entry_of(goal)
        left = [w for w in entry.windows if now_ms <= w[1] < EVER and entry.started_ms is None]
        return [[max(0, ms - now_ms) / 1000 for ms in window] for window in left] or None

    def _entry_of(self, goal: "Goal") -> Entry:
        return next(entry for entry in self._entries if entry.goal is goal)

    def consult(self, goal: "Goal", now_ms: int, has_run: bool) -> "tuple[bool, str] | None":
        """None if it may bid. Otherwise whether it has failed, and why it may not."""
        entry = self._entry_of(goal)
        if entry.started_ms is None and has_run:
            entry.started_ms = now_ms
            if entry.takes[1] < (goal.give_up_ms or EVER) - now_ms:
                goal.give_up_ms = int(now_ms + entry.takes[1])
            self._search, self._is_stale = None, True  # It would have planned this start anew.
        elif entry.started_ms is None and self._search is None:
            is_late = now_ms > entry.latest
            if is_late or any(other.state != PENDING for other in entry.behind):
                self._is_stale = True
        self._work(now_ms)
        if entry.started_ms is not None:
            return None
        if entry.conflict:
            return True, entry.conflict
        ahead = [window for window in entry.windows if now_ms <= window[1]]
        if not ahead:
            return True, "it missed its window"
        if entry.is_new:
            return False, "it is being scheduled"
        if entry.latest < EVER:
            goal.start_by_ms = int(entry.latest)  # Its slack feeds its bid.
        for other in entry.behind:
            if other.state == PENDING:
                return False, "it is scheduled after " + other.name
        if now_ms < max(entry.earliest, ahead[0][0]):
            return False, "its window has not opened"
        return None

    def _work(self, now_ms: int) -> None:
        """Use what is left of this tick's slice. Before the first tick there is no limit."""
        if now_ms != self._tick_ms:
            self._tick_ms, self._left = now_ms, _SLICE
        while self._left > 0 or not now_ms:
            if self._search is None:
                if self._has_new:
                    self._has_new = any(entry.is_new for entry in _live(self._entries))
                if self._has_new:
                    self._search = _take_in(_live(self._entries), now_ms)
                elif self._is_stale:
                    self._search, self._is_stale = _refit(_live(self._entries), now_ms), False
                else:
                    return
            try:
                self._left -= next(self._search)
            except StopIteration:
                self._search = None


def _live(entries: "Sequence[Entry]") -> "list[Entry]":
    return [entry for entry in entries if entry.goal.state == PENDING and not entry.conflict]


def _take_in(entries: "Sequence[Entry]", now_ms: int) -> "Search[None]":
    """All the new ones together if they fit, or else each in turn."""
    new = [entry for entry in entries if entry.is_new]
    if len(new) > 1 and (yield from _fit(entries, now_ms, adopt=True)):
        for entry in new:
            entry.is_new = False
        return
    for entry in new:
        rivals = [other for other in _live(entries) if not other.is_new]
        if not (yield from _fit(rivals + [entry], now_ms, adopt=True)):
            for other in list(rivals):  # Leave out each that is not part of the conflict.
                rest = [rival for rival in rivals if rival is not other]
                rivals = rivals if (yield from _fit(rest + [entry], now_ms)) else rest
            if rivals != _live(rivals):  # One has ended meanwhile, so it may fit after all.
                return
            names = " and ".join(rival.goal.name for rival in rivals)
            entry.conflict = f"{entry.goal.name} cannot fit in time with {names}"
        entry.is_new = False


def _refit(entries: "Sequence[Entry]", now_ms: int) -> "Search[None]":
    if not (yield from _fit(entries, now_ms, adopt=True)):  # Things ran late: each for itself now.
        for entry in entries:
            entry.earliest, entry.behind = 0, []
            entry.latest = max(last for _, last in entry.windows)


def _fit(entries: "Sequence[Entry]", now_ms: int, adopt: bool = False) -> "Search[bool]":
    """Whether they may all fit: a search that gives up has not shown that they cannot."""
    network = TemporalNetwork(1 + 2 * len(entries))
    pairs = []
    for i, entry in enumerate(entries):
        start, end = 2 * i + 1, 2 * i + 2
        if entry.started_ms is None:
            network.require((0, start, now_ms, EVER))
            network.require(*[(0, start, first, last) for first, last in entry.windows])
        else:
            network.require((0, start, entry.started_ms, entry.started_ms))
            network.require((0, end, now_ms, EVER))
        network.require((start, end, entry.takes[0], entry.takes[1]))
        before, needs = (yield from _before(entry.goal)), entry.needs()
        for j, other in enumerate(entries[:i]):
            yield STEP
            orders = [(2 * j + 2, start, 0.0, EVER), (end, 2 * j + 1, 0.0, EVER)]
            if other.goal in before:
                network.require(orders[0])
            elif any(mutex in other.needs() for mutex in needs) and (
                entry.takes[0] or other.takes[0]
            ):
                pairs.append((j, i))
                network.require(
                    *(reversed(orders) if entry.windows[0] < other.windows[0] else orders)
                )
    for d in network.search(_BUDGET):
        if isinstance(d, int):
            yield d
            continue
        for i, entry in enumerate(entries if adopt else ()):
            entry.earliest, entry.latest, entry.behind = -d[2 * i + 1][0], d[0][2 * i + 1], []
        for j, i in pairs if adopt else ():
            first, second = (j, i) if d[2 * i + 1][2 * j + 2] <= 0 else (i, j)
            entries[second].behind.append(entries[first].goal)
        return True
    return network.gave_up


def _before(goal: "Goal") -> "Search[set[Goal]]":
    """All that it comes after, directly or not."""
    seen, ahead = set(), [goal]
    while ahead:
        after = ahead.pop().after
        ahead += [other for other in after if other not in seen]
        seen.update(after)
        yield STEP + len(after)
    return seen
