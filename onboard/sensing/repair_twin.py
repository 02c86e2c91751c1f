"""Local and global repair. With allocator_twin.py, the specification of native/allocator.c."""

from onboard.sensing.allocator_twin import choices_of, conflicts, count, members, put
from onboard.sensing.choices import NONE, Choices


def _uses(t: Choices, c: int, s: int) -> bool:
    return any(member == s for member in members(t, c))


def _is_open(t: Choices, c: int) -> bool:
    for s in members(t, c):
        if t.firm[s] >= t.capacity[s] or (t.taken[s] and t.load[s] >= t.capacity[s]):
            return False
    return True


class _RepairSearch:
    """The paper's path search enters each sensor once. A thorough search may come back to it."""

    def __init__(self, steps: int, thorough: bool) -> None:
        self.steps = steps
        self.thorough = thorough
        self.met_fusion = False


def _repair(t: Choices, search: _RepairSearch) -> bool:
    """Move one user off the first overloaded sensor, and go on until none is overloaded.

    Local repair, to a free choice, is tried for every user before global repair, to a choice
    that pushes the conflict on. Failure leaves the assignment as it was.
    """
    s = 0
    while s < t.sensors and t.load[s] <= t.capacity[s]:
        s += 1
    if s == t.sensors:
        return True
    t.taken[s] = not search.thorough
    for local in (True, False):
        for p in t.order:
            held = t.chosen[p]
            if t.pinned[p] or not _uses(t, held, s):
                continue
            t.pinned[p] = 1
            put(t, p, NONE)
            for c in choices_of(t, p):
                if not t.usable[c]:
                    continue
                if len(members(t, c)) > 1:
                    search.met_fusion = True
                if _uses(t, c, s) or (conflicts(t, c) == 0) != local or not _is_open(t, c):
                    continue
                if search.steps == 0:
                    break
                search.steps -= 1
                put(t, p, c)
                count(t, t.firm, c, 1)
                if _repair(t, search):
                    return True
                count(t, t.firm, c, -1)
                put(t, p, NONE)
            put(t, p, held)
            t.pinned[p] = 0
    return False


def _start_repair(t: Choices, search: _RepairSearch) -> bool:
    for s in range(t.sensors):
        t.firm[s] = t.taken[s] = 0
    for i, p in enumerate(sorted(range(t.percepts), key=lambda q: (-t.flexibility[q], q))):
        t.order[i] = p
        t.pinned[p] = 0
    return _repair(t, search)


def resolve_conflicts(t: Choices) -> bool:
    # Among single sensors the path search is an augmenting path search, so its refusal is a proof.
    # It can miss a solution only if it met a fused set.
    path, full = _RepairSearch(t.choices, False), _RepairSearch(t.steps[0], True)
    resolved = _start_repair(t, path) or (path.met_fusion and _start_repair(t, full))
    t.steps[0] = full.steps
    return resolved
