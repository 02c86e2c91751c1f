"""Gage and Murphy's Min-Conflict with Happiness. The specification of native/allocator.c.

Throughout, p and q number percepts, c a choice and s a sensor. Each event returns how many
percepts it changed.
"""

from onboard.sensing.choices import EXACT, GREEDY, NONE, Choices

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


class AllocatorTwin:
    def __init__(self, tables: Choices) -> None:
        self._t = tables

    def request(self, speed: float, percept: int) -> int:
        """Serve one more percept, moving others if need be but dropping none."""
        t = self._t
        _prepare(t, speed)
        return _finish(t) if t.chosen[percept] == NONE and _place(t, percept) else 0

    def settle(self, speed: float) -> int:
        """Serve whoever is wanted and unserved, the most important first."""
        t = self._t
        _prepare(t, speed)
        while True:
            p = NONE
            for q in range(t.percepts):
                waiting = t.ticket[q] and t.chosen[q] == NONE and not t.tried[q]
                if waiting and (p == NONE or _goes_before(t, q, p)):
                    p = q
            if p == NONE:
                return _finish(t)
            t.tried[p] = 1
            held = t.before[p]
            if held != NONE and t.usable[held] and not conflicts(t, held):
                put(t, p, held)
            elif t.flexibility[p] and not _place(t, p):
                _displace(t, p)

    def improve(self, speed: float) -> int:
        """Opportunistic repair: the least happy who can take a better free choice does so."""
        t = self._t
        _prepare(t, speed)
        while True:
            p = better = NONE
            for q in range(t.percepts):
                held = t.chosen[q]
                if held == NONE or (p != NONE and t.utility[held] >= t.utility[t.chosen[p]]):
                    continue
                put(t, q, NONE)
                c = best_free(t, q)
                put(t, q, held)
                if c != NONE and t.utility[c] > t.utility[held]:
                    p, better = q, c
            if p == NONE:
                return _finish(t)
            put(t, p, better)


def choices_of(t: Choices, p: int) -> range:
    return range(t.first_choice[p], t.first_choice[p + 1])


def members(t: Choices, c: int) -> "array[int]":
    return t.member[:0] if c == NONE else t.member[t.first_member[c] : t.first_member[c + 1]]


def count(t: Choices, users: "array[int]", c: int, change: int) -> None:
    for s in members(t, c):
        users[s] += change


def put(t: Choices, p: int, c: int) -> None:
    count(t, t.load, t.chosen[p], -1)
    count(t, t.load, c, 1)
    t.chosen[p] = c


def _prepare(t: Choices, speed: float) -> None:
    """Leave out what is broken or too slow, and take it from whoever held it."""
    t.steps[0] = t.budget
    for s in range(t.sensors):
        t.load[s] = 0
    for p in range(t.percepts):
        t.flexibility[p] = t.tried[p] = 0
        for c in choices_of(t, p):
            t.usable[c] = speed <= t.top_speed[c] and all(t.working[s] for s in members(t, c))
            t.flexibility[p] += t.usable[c]
        held = t.before[p] = t.chosen[p]
        t.chosen[p] = NONE
        if held != NONE and t.ticket[p] and t.usable[held]:
            put(t, p, held)


def conflicts(t: Choices, c: int) -> int:
    return sum(t.load[s] >= t.capacity[s] for s in members(t, c))


def best_free(t: Choices, p: int) -> int:
    for c in choices_of(t, p):
        if t.usable[c] and not conflicts(t, c):
            return c
    return NONE


def _place(t: Choices, p: int) -> bool:
    """Greedy allocation to the choice of least conflict, then repair."""
    least = NONE
    for c in choices_of(t, p):
        if t.usable[c] and (least == NONE or conflicts(t, c) < conflicts(t, least)):
            least = c
    if least == NONE:
        return False
    placed = not conflicts(t, least)
    put(t, p, least)
    if not placed and t.policy != GREEDY:
        from onboard.sensing.repair_twin import resolve_conflicts

        placed = resolve_conflicts(t)
    if not placed:
        put(t, p, NONE)
    return placed


def _finish(t: Choices) -> int:
    if t.policy == EXACT:
        from onboard.sensing.exact_twin import optimize

        optimize(t)
    return sum(t.chosen[p] != t.before[p] for p in range(t.percepts))


def _goes_before(t: Choices, p: int, q: int) -> bool:
    if t.importance[p] != t.importance[q]:
        return t.importance[p] > t.importance[q]
    if (t.before[p] == NONE) != (t.before[q] == NONE):
        return t.before[q] == NONE
    return t.ticket[p] < t.ticket[q]


def _displace(t: Choices, p: int) -> None:
    """Evict all who matter less than p. Those that still fit return when their turn comes."""
    evicted = False
    for q in range(t.percepts):
        t.saved[q] = t.chosen[q]
        if t.chosen[q] != NONE and t.importance[q] < t.importance[p]:
            put(t, q, NONE)
            evicted = True
    if evicted and not _place(t, p):
        for q in range(t.percepts):
            put(t, q, t.saved[q])
