"""Fits goals that have time windows or durations together, and keeps them to the plan."""

from onboard.arbitration.goal import PENDING
from onboard.arbitration.temporal import EVER, TemporalNetwork

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.arbitration.goal import Goal

MAX_TIMED = 24
_BUDGET = 1000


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

    def needs(self) -> "Sequence[str]":
        kind = self.goal.options[0][0]
        return kind.mutexes or ("motor",) * ("pose" in kind.percepts)  # As patrol does, by go_to.


class Schedule:
    def __init__(self) -> None:
        self._entries: list[Entry] = []

    def admit(self, goal: "Goal", now_ms: int) -> None:
        """Raises ValueError, naming the conflict, if it cannot fit."""
        self._entries = [entry for entry in self._entries if entry.goal.state == PENDING]
        if len(self._entries) >= MAX_TIMED:
            raise ValueError(f"at most {MAX_TIMED} goals can have a window or a duration at once")
        entry = Entry(goal, now_ms)
        if not _fit(self._entries + [entry], now_ms, adopt=True):
            rivals = list(self._entries)
            for other in self._entries:  # Leave out each that is not part of the conflict.
                rest = [rival for rival in rivals if rival is not other]
                rivals = rivals if _fit(rest + [entry], now_ms) else rest
            raise ValueError(
                f"{goal.name} cannot fit in time with " + " and ".join(r.goal.name for r in rivals)
            )
        self._entries.append(entry)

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
            self._refit(now_ms)
        if entry.started_ms is not None:
            return None
        if now_ms > entry.latest or any(other.state != PENDING for other in entry.behind):
            self._refit(now_ms)
        ahead = [window for window in entry.windows if now_ms <= window[1]]
        if not ahead:
            return True, "it missed its window"
        if entry.latest < EVER:
            goal.start_by_ms = int(entry.latest)  # Its slack feeds its bid.
        for other in entry.behind:
            if other.state == PENDING:
                return False, "it is scheduled after " + other.name
        if now_ms < max(entry.earliest, ahead[0][0]):
            return False, "its window has not opened"
        return None

    def _refit(self, now_ms: int) -> None:
        self._entries = [entry for entry in self._entries if entry.goal.state == PENDING]
        if not _fit(self._entries, now_ms, adopt=True):  # Things ran late: each for itself now.
            for entry in self._entries:
                entry.earliest, entry.latest, entry.behind = (
                    0,
                    max(last for _, last in entry.windows),
                    [],
                )


def _fit(entries: "Sequence[Entry]", now_ms: int, adopt: bool = False) -> bool:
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
        for j, other in enumerate(entries[:i]):
            orders = [(2 * j + 2, start, 0.0, EVER), (end, 2 * j + 1, 0.0, EVER)]
            if _follows(entry.goal, other.goal):
                network.require(orders[0])
            elif any(mutex in other.needs() for mutex in entry.needs()) and (
                entry.takes[0] or other.takes[0]
            ):
                pairs.append((j, i))
                network.require(
                    *(reversed(orders) if entry.windows[0] < other.windows[0] else orders)
                )
    for d in network.solutions(_BUDGET):
        for i, entry in enumerate(entries if adopt else ()):
            entry.earliest, entry.latest, entry.behind = -d[2 * i + 1][0], d[0][2 * i + 1], []
        for j, i in pairs if adopt else ():
            first, second = (j, i) if d[2 * i + 1][2 * j + 2] <= 0 else (i, j)
            entries[second].behind.append(entries[first].goal)
        return True
    return network.gave_up


def _follows(goal: "Goal", other: "Goal") -> bool:
    seen, ahead = [], list(goal.after)
    while ahead:
        seen.append(ahead.pop())
        ahead += [each for each in seen[-1].after if each not in seen and each not in ahead]
    return other in seen
