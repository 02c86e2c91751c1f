"""Towle and Nicolescu's mutex auction. The specification of native/auction.c."""

from onboard.arbitration.bids import (
    COUNTER,
    DENIAL_SCALE,
    INVALID,
    LOST,
    TERMS,
    UNKNOWN,
    WON,
    Bids,
    saturate,
    term,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    Values = list[float | None]

_LONGEST = 0x3FFFFFFF
_INFINITY = float("inf")


class AuctionTwin:
    def __init__(self, tables: Bids) -> None:
        self._t = tables
        # MicroPython allocates at each read of a float from an array, so a bid is read only once.
        self._values: Values = [None] * len(tables.value)

    def resolve(self, elapsed_ms: int) -> int:
        """Hold every mutex's auction at once. Returns how many bids won or were invalid."""
        t, values = self._t, self._values
        rivals, not_lost = [], 0
        for v in range(t.variables):
            t.maximum[v] = 0.0
        for m in range(t.mutexes):
            t.owner[m] = -1
        for b in range(t.bidders):
            valid = t.ticket[b] and _read(t, b, values)
            if valid and t.wants[b]:
                rivals.append(b)
                _share_maxima(t, b, values)
                continue
            # Who needs no mutex has won already.
            t.outcome[b] = WON if valid else INVALID if t.ticket[b] else LOST
            not_lost += t.outcome[b] != LOST
            if not t.steady:
                t.waited[b] = 0
        for b in rivals:
            _rate(t, b, values)
            t.outcome[b] = LOST
            # Holders age too: goals that arrived together stay level, and nobody is preempted
            # just because a clock ran out. Only a full turn sends a bidder to the back.
            t.waited[b] = min(t.waited[b] + (elapsed_ms if t.steady else 1), _LONGEST)
        sold = 0
        while True:  # Best bidder first, each getting all of its mutexes or none.
            best = -1
            for b in rivals:
                if not t.wants[b] & sold and (best < 0 or _beats(t, b, best)):
                    best = b
            if best < 0:
                return not_lost
            _grant(t, best, elapsed_ms)
            sold |= t.wants[best]
            not_lost += 1


def _read(t: Bids, b: int, values: "Values") -> bool:
    """Copy a bid into `values`, with None for unknown. False if it is invalid."""
    for i in range(b * TERMS, b * TERMS + t.terms[b]):
        value = t.value[i]
        if value == UNKNOWN:
            values[i] = None
        elif 0.0 <= value < _INFINITY:
            values[i] = value
        else:
            return False
    return True


def _share_maxima(t: Bids, b: int, values: "Values") -> None:
    for i in range(b * TERMS, b * TERMS + t.terms[b]):
        value = values[i]
        if value and t.variable[i] != COUNTER and value > t.maximum[t.variable[i]]:
            t.maximum[t.variable[i]] = value


def _rate(t: Bids, b: int, values: "Values") -> None:
    """Equation 6 of the paper: the mean of the known terms."""
    total = 0.0
    known = 0
    for i in range(b * TERMS, b * TERMS + t.terms[b]):
        value = values[i]
        if value is not None:
            total += term(t, i, value)
            known += 1
    if not t.steady:
        total += saturate(t.waited[b], DENIAL_SCALE)
        known += 1
    t.activation[b] = score = total / known if known > 1 else total
    if not known:  # Else it would tie with a sole reporter of a distance, who scores 0.
        score = -1.0 - t.margin
    t.score[b] = score + t.margin if t.steady and t.outcome[b] == WON else score
    t.seniority[b] = t.waited[b] // t.patience if t.steady else 0


def _beats(t: Bids, a: int, b: int) -> bool:
    if t.tier[a] != t.tier[b]:
        return t.tier[a] > t.tier[b]
    if t.seniority[a] != t.seniority[b]:
        return t.seniority[a] > t.seniority[b]
    ours, theirs = t.score[a], t.score[b]
    return ours > theirs if ours != theirs else t.ticket[a] < t.ticket[b]


def _grant(t: Bids, b: int, elapsed_ms: int) -> None:
    t.outcome[b] = WON
    for m in range(t.mutexes):
        if t.wants[b] >> m & 1:
            t.owner[m] = b
    t.held[b] = min(t.held[b] + elapsed_ms, _LONGEST)
    if not t.steady or t.held[b] >= t.patience:
        t.waited[b] = t.held[b] = 0
