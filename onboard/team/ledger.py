"""The places of a job, and who has visited each. Copies can be merged in any order, and agree."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    # Millimetres in the user's coordinates, and which task it is of those at that spot.
    Key = tuple[int, ...]
    Point = tuple[float, float]

_PRIME = 16_777_213  # Small enough for a board's quick integers.
_MOST_FRESH = 3


def checksum(numbers: "Sequence[int]") -> int:
    total = 1
    for number in numbers:
        total = (total * total + 31 * total + number) % _PRIME
    return total


class Task:
    def __init__(self, key: "Key", at: "Point", due_ms: int) -> None:
        self.key, self.at, self.due_ms = key, at, due_ms
        self.is_visit = key[2] >= 0  # Or else it opens or closes a shared place, by turns.
        self.is_closing = not self.is_visit and key[2] % 2 == 0
        # Visits, dwell in ms, [heading in mrad] or [], and its predecessors' keys end to end.
        self.terms: list[Any] = [0, 0, [], []]
        self.after: list[Key] = []
        self.visitors = self.quitters = 0  # A bit for each robot.
        self.left = self.sum = 0

    def is_for(self, robot: int) -> bool:
        return self.left > 0 and not (self.visitors | self.quitters) >> robot & 1


class Ledger:
    def __init__(self, origin: "Sequence[int]" = (0, 0)) -> None:
        self.tasks: dict[Key, Task] = {}
        self.open: list[Task] = []  # Those with visits left.
        self.sum = 0  # Equal on two robots that know the same.
        self.changes = 0
        self._origin = origin
        self._order: list[Task] = []
        self._fresh: list[Task] = []
        self._cursor = 0

    def spot(self, point: "Sequence[float]") -> "Key":
        return tuple(round(point[i] * 1000) + self._origin[i] * 1000 for i in (0, 1))

    def point(self, spot: "Sequence[int]") -> "Point":
        return (spot[0] - self._origin[0] * 1000) / 1000, (spot[1] - self._origin[1] * 1000) / 1000

    def note(
        self, key: "Key", terms: "list[Any]", due_ms: int = 0, visitors: int = 0, quitters: int = 0
    ) -> bool:
        """Merge in what is known of one task. True if any of it is news."""
        task = self.tasks.get(key)
        if task is None:
            task = self.tasks[key] = Task(key, self.point(key), due_ms)
            self._order.append(task)
        task.due_ms = min(task.due_ms, due_ms)
        if terms <= task.terms and not (visitors & ~task.visitors or quitters & ~task.quitters):
            return False
        task.terms = visits, dwell, heading, after = max(terms, task.terms)
        task.after = [tuple(after[i : i + 3]) for i in range(0, len(after), 3)]
        task.visitors |= visitors
        task.quitters |= quitters
        was_open, task.left = task.left > 0, max(0, visits - bin(task.visitors).count("1"))
        if task.left and not was_open:
            self.open.append(task)
        elif was_open and not task.left:
            self.open.remove(task)
        new = checksum(list(key) + [task.visitors, task.quitters, visits, dwell] + heading + after)
        self.sum, task.sum = (self.sum - task.sum + new) % _PRIME, new
        self.changes += 1
        return True

    def stress(self, task: Task) -> None:
        """Have it told before the others."""
        self._fresh = [task] + [other for other in self._fresh if other is not task]
        del self._fresh[_MOST_FRESH:]

    def merge(self, rows: "Sequence[Any]", now_ms: int) -> None:
        for key, terms, wait_ms, visitors, quitters in rows:
            if self.note(tuple(key), terms, now_ms + wait_ms, visitors, quitters):
                self.stress(self.tasks[tuple(key)])

    def rows(self, room: int, now_ms: int, is_brief: bool) -> "list[Any]":
        """The latest news, and unless `is_brief` the rest by turns, in so many bytes of JSON."""
        rows: list[Any] = []
        fresh, told = (self._fresh[:1], len(self._order)) if is_brief else (self._fresh[:], 0)
        while fresh or told < len(self._order):
            task = fresh[0] if fresh else self._order[self._cursor]
            wait_ms = max(0, task.due_ms - now_ms)
            row = [list(task.key), task.terms, wait_ms, task.visitors, task.quitters]
            size = len(str(row)) + 2
            if fresh:
                fresh.pop(0)
                if rows and 2 * size > room:  # Or the rest might never get a turn.
                    continue
            elif size > room:
                break
            else:
                self._cursor, told = (self._cursor + 1) % len(self._order), told + 1
            if row not in rows:
                rows.append(row)
                room -= size
        return rows
