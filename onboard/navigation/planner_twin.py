"""D* Lite, searching back from the goal. The specification of native/planner.c.

A change far from the start can take several times as long to repair as to plan afresh. So a repair
may spend only a share of what a fresh search is seen to cost, and then the search starts again.
"""

from onboard.navigation.cells import FREE, UNKNOWN
from onboard.navigation.planner import (
    CREDIT,
    DIAGONAL,
    FAR,
    FRONTIER,
    GOAL,
    LENGTH,
    LOOKED,
    PHASE,
    SAMPLED,
    SHIFT,
    SIZE,
    SNUG,
    START,
    STRAIGHT,
    TAKEN,
    WEIGHT,
    Search,
)

_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
# Only a search that has answered is ever given up, so that one on a restless map still ends.
_FRESH, _ANSWERED, _REPAIRING = 0, 1, 2
# What a step of a repair pays, in steps of a fresh search: ten times what it costs, so that a
# repair that is given up has wasted a tenth. Raising a cell costs over twice as much as lowering.
_LOWERING, _UNDOING = 10, 24


class PlannerTwin:
    def __init__(self, tables: Search) -> None:
        self._t = tables

    def aim(self, goal: int, weight: int) -> None:
        """Start afresh. With a weight of 0 it is Dijkstra's flood, which serves any start."""
        t, m = self._t, self._t.memory
        m[SIZE] = m[SHIFT] = m[TAKEN] = m[LOOKED] = m[CREDIT] = 0
        m[GOAL], m[WEIGHT], m[PHASE] = goal, weight, _FRESH
        t.covered[:] = bytes(t.height)
        if goal != FRONTIER:
            _cover(t, goal, 1)
            _reconsider(t, goal)
        for row in range(0, len(t.cost), t.width) if goal == FRONTIER else ():
            if t.state.find(bytes([FREE]), max(0, row - t.width), row + 2 * t.width) >= 0:
                _cover(t, row, 1)
                for c in range(row, row + t.width):
                    if _is_goal(t, c):
                        _reconsider(t, c)

    def touch(self, x0: int, y0: int, x1: int, y1: int) -> None:
        """The cells from (x0, y0) up to (x1, y1) may have changed."""
        t, m, rises = self._t, self._t.memory, False
        for y in range(max(0, y0 - 1), min(y1 + 1, t.height)):
            _cover(t, y * t.width, 1)
            for x in range(max(0, x0 - 1), min(x1 + 1, t.width)):
                c = y * t.width + x
                _reconsider(t, c)
                rises = rises or t.rhs[c] > t.g[c]
        # Where costs only fall, a repair takes no step that a fresh search would not. And aiming
        # at the frontier sweeps the map in one go, so that search is never given up.
        if rises and m[PHASE] == _ANSWERED and m[GOAL] != FRONTIER:
            m[PHASE] = _REPAIRING

    def search(self, start: int, steps: int) -> int:
        """Returns the steps left over. If there are any, rhs[start] is right."""
        t, m = self._t, self._t.memory
        moved, m[START] = _guess(t, m[START], start), start
        if m[SHIFT] + moved >= FAR // 2:
            self.aim(m[GOAL], m[WEIGHT])
        else:
            m[SHIFT] += moved
        _cover(t, start, 0)
        while steps and m[SIZE]:
            c, least = t.heap[0], min(t.g[start], t.rhs[start])
            if (least + m[SHIFT], least) <= (t.key[0], t.key[1]) and t.rhs[start] <= t.g[start]:
                break
            is_stale = t.key[0] < _rank(t, c)
            lowers = not is_stale and t.g[c] > t.rhs[c]
            if m[PHASE] == _REPAIRING and not _can_pay(t, _LOWERING if lowers else _UNDOING):
                self.aim(m[GOAL], m[WEIGHT])
                _cover(t, start, 0)
            elif is_stale:
                _requeue(t, c)
            else:
                if m[PHASE] == _FRESH:
                    _note(t, c)
                _expand(t, c)
            steps -= 1
        if steps:
            m[LOOKED] = m[CREDIT] = 0
            if m[PHASE] == _FRESH:
                m[PHASE] = _ANSWERED
        return steps

    def trace(self, start: int) -> int:
        """Walk downhill, filling `path`. Returns how many cells that took, or 0 for no way."""
        t = self._t
        _cover(t, start, 0)
        c, left, count, length = start, t.rhs[start], 0, 0
        while left < FAR:
            if count < t.path_room:
                t.path[count] = c
            count += 1
            if not left:
                t.memory[LENGTH] = length
                return count
            _cover(t, c, 1)
            best, onward, taken = FAR, -1, 0
            for n, step in _beside(t, c):
                if t.cost[n] and t.g[n] < left and t.g[n] + step * t.cost[n] < best:
                    best, onward, taken = t.g[n] + step * t.cost[n], n, step
            if onward < 0:
                break
            c, left, length = onward, t.g[onward], min(FAR, length + taken)
        return 0


def _cover(t: Search, c: int, reach: int) -> None:
    """Reset the rows around a cell when a search first comes there, so that starting is cheap."""
    for y in range(max(0, c // t.width - reach), min(c // t.width + reach + 1, t.height)):
        if not t.covered[y]:
            t.covered[y] = 1
            for n in range(y * t.width, (y + 1) * t.width):
                t.g[n] = t.rhs[n] = FAR
                t.place[n] = 0


def _guess(t: Search, a: int, b: int) -> int:
    dx, dy = abs(a % t.width - b % t.width), abs(a // t.width - b // t.width)
    return min(FAR, (abs(dx - dy) * STRAIGHT + min(dx, dy) * DIAGONAL) * t.memory[WEIGHT])


def _beside(t: Search, c: int) -> "list[tuple[int, int]]":
    """Each neighbor that no corner hides, and the length of the step."""
    w, cost, found = t.width, t.cost, []
    x, y = c % w, c // w
    for dx, dy in _STEPS:
        if 0 <= x + dx < w and 0 <= y + dy < t.height:
            if not (dx and dy):
                found.append((c + dx + dy * w, STRAIGHT))
            elif cost[c + dx] and cost[c + dy * w]:
                found.append((c + dx + dy * w, DIAGONAL))
    return found


def _is_goal(t: Search, c: int) -> bool:
    if t.memory[GOAL] != FRONTIER:
        return c == t.memory[GOAL]
    if t.state[c] != UNKNOWN or not 0 < t.cost[c] <= SNUG:
        return False
    return any(step == STRAIGHT and t.state[n] == FREE for n, step in _beside(t, c))


def _sift(t: Search, i: int, c: int, first: int, second: int) -> None:
    """Put a cell in the binary heap, starting from the vacant seat i."""
    heap, key, size = t.heap, t.key, t.memory[SIZE]
    while True:
        n = (i - 1) // 2
        if not (i and (first < key[2 * n] or (first == key[2 * n] and second < key[2 * n + 1]))):
            n = 2 * i + 1
            if n + 1 < size and (key[2 * n + 2], key[2 * n + 3]) < (key[2 * n], key[2 * n + 1]):
                n += 1
            if (
                n >= size
                or key[2 * n] > first
                or (key[2 * n] == first and key[2 * n + 1] >= second)
            ):
                break
        heap[i], key[2 * i], key[2 * i + 1] = heap[n], key[2 * n], key[2 * n + 1]
        t.place[heap[i]], i = i + 1, n
    heap[i], key[2 * i], key[2 * i + 1] = c, first, second
    t.place[c] = i + 1


def _rank(t: Search, c: int) -> int:
    return min(t.g[c], t.rhs[c]) + _guess(t, t.memory[START], c) + t.memory[SHIFT]


def _requeue(t: Search, c: int) -> None:
    """A cell is in the heap exactly while its g and rhs differ."""
    i, size = t.place[c] - 1, t.memory[SIZE]
    if t.g[c] != t.rhs[c]:
        t.memory[SIZE] += i < 0
        _sift(t, size if i < 0 else i, c, _rank(t, c), min(t.g[c], t.rhs[c]))
    elif i >= 0:
        t.memory[SIZE] = last = size - 1
        t.place[c] = 0
        if i < last:
            _sift(t, i, t.heap[last], t.key[2 * last], t.key[2 * last + 1])


def _reconsider(t: Search, c: int) -> None:
    best = 0 if _is_goal(t, c) else FAR
    for n, step in _beside(t, c):
        if t.cost[n]:
            best = min(best, t.g[n] + step * t.cost[n])
    if best != t.rhs[c]:
        t.rhs[c] = best
        _requeue(t, c)


def _expand(t: Search, c: int) -> None:
    old, rhs = t.g[c], t.rhs
    falls = old > rhs[c]
    _cover(t, c, 2)
    t.g[c] = rhs[c] if falls else FAR
    _requeue(t, c)
    for n, step in _beside(t, c) if t.cost[c] else ():
        if falls and t.g[c] + step * t.cost[c] < rhs[n]:
            rhs[n] = t.g[c] + step * t.cost[c]
            _requeue(t, n)
        elif not falls and old + step * t.cost[c] == rhs[n]:  # It relied on this cell.
            _reconsider(t, n)


def _note(t: Search, c: int) -> None:
    m = t.memory
    if m[TAKEN] < t.width * t.height:
        if m[TAKEN] % SAMPLED == 0:
            t.sample[m[TAKEN] // SAMPLED] = c
        m[TAKEN] += 1


def _can_pay(t: Search, price: int) -> bool:
    """A cell that ranks before the whole heap is final, and a fresh search would expand it too.

    So each such sample earns the steps that it stands for. Looking in vain costs one.
    """
    m = t.memory
    m[CREDIT] -= price
    while -2 * SAMPLED < m[CREDIT] < 0 and m[LOOKED] < m[TAKEN] // SAMPLED:
        c = t.sample[m[LOOKED]]
        is_final = (_rank(t, c), min(t.g[c], t.rhs[c])) < (t.key[0], t.key[1])
        m[CREDIT] += SAMPLED if is_final else -1
        m[LOOKED] += 1
    return m[CREDIT] >= 0
