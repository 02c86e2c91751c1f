"""The `exact` policy's search. With allocator_twin.py, the specification of native/allocator.c."""

from onboard.sensing.allocator_twin import best_free, choices_of, conflicts, put
from onboard.sensing.assignment_twin import assign, moved
from onboard.sensing.choices import NONE, Choices

_TIE = 1e-9  # Sums of utilities closer than this are equal.


class _Merit:
    def __init__(self) -> None:
        self.happiness = 0.0
        self.moves = 0


def _branch(t: Choices, p: int, happiness: float, moves: int, best: _Merit) -> None:
    """Branch and bound over the percepts from p on: most happiness, then fewest moves."""
    bound = happiness
    for q in range(p, t.percepts):
        if t.trial[q] != NONE:
            c = best_free(t, q)
            if c == NONE:
                return
            bound += t.utility[c]
    if bound < best.happiness - _TIE or (bound <= best.happiness + _TIE and moves >= best.moves):
        return
    while p < t.percepts and t.trial[p] == NONE:
        p += 1
    if p == t.percepts:
        best.happiness, best.moves = happiness, moves
        t.trial[:] = t.chosen
        return
    for c in choices_of(t, p):
        if not t.usable[c] or conflicts(t, c):
            continue
        if t.steps[0] == 0:
            return
        t.steps[0] -= 1
        put(t, p, c)
        _branch(t, p + 1, happiness + t.utility[c], moves + moved(t, p, c), best)
        put(t, p, NONE)


def optimize(t: Choices) -> None:
    """MCH's answer is the one to beat, so running out of steps is harmless."""
    best = _Merit()
    for p in range(t.percepts):
        c = t.trial[p] = t.chosen[p]
        if c != NONE:
            best.happiness += t.utility[c]
            best.moves += moved(t, p, c)
            put(t, p, NONE)
    if not assign(t):
        _branch(t, 0, 0.0, 0, best)
    for p in range(t.percepts):
        put(t, p, t.trial[p])
