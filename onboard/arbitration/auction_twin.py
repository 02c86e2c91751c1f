"""Towle and Nicolescu's mutex auction. The specification of native/auction.c."""

from math import isfinite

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

_LONGEST = 0x3FFFFFFF


class AuctionTwin:
    def __init__(self, tables: Bids) -> None:
        self._t = tables

    def resolve(self, elapsed_ms: int) -> None:
        """Hold every mutex's auction at once."""
        t = self._t
        for b in range(t.bidders):
            if t.ticket[b] and not _is_valid(t, b):
                t.outcome[b] = INVALID
            elif t.outcome[b] == INVALID:
                t.outcome[b] = LOST
        _share_maxima(t)
        for b in range(t.bidders):
            if _competes(t, b):
                _rate(t, b)
            if t.outcome[b] != INVALID:  # Who needs no mutex has won already.
                t.outcome[b] = WON if t.ticket[b] and not t.wants[b] else LOST
        _grant(t)
        for b in range(t.bidders):
            _age(t, b, elapsed_ms)


def _is_valid(t: Bids, b: int) -> bool:
    for i in range(b * TERMS, b * TERMS + t.terms[b]):
        if t.value[i] != UNKNOWN and not (t.value[i] >= 0 and isfinite(t.value[i])):
            return False
    return True


def _competes(t: Bids, b: int) -> bool:
    return t.ticket[b] != 0 and t.wants[b] != 0 and t.outcome[b] != INVALID


def _share_maxima(t: Bids) -> None:
    for v in range(t.variables):
        t.maximum[v] = 0.0
    for b in range(t.bidders):
        if _competes(t, b):
            for i in range(b * TERMS, b * TERMS + t.terms[b]):
                v = t.variable[i]
                if v != COUNTER and t.value[i] > t.maximum[v]:
                    t.maximum[v] = t.value[i]


def _rate(t: Bids, b: int) -> None:
    """Equation 6 of the paper: the mean of the known terms."""
    total = 0.0
    known = 0
    for i in range(b * TERMS, b * TERMS + t.terms[b]):
        if t.value[i] != UNKNOWN:
            total += term(t, i)
            known += 1
    if not t.steady:
        total += saturate(t.waited[b], DENIAL_SCALE)
        known += 1
    t.activation[b] = t.score[b] = total / known if known else 0.0
    if not known:  # Else it would tie with a sole reporter of a distance, who scores 0.
        t.score[b] = -1.0 - t.margin
    t.seniority[b] = t.waited[b] // t.patience if t.steady else 0
    if t.steady and t.outcome[b] == WON:
        t.score[b] += t.margin


def _beats(t: Bids, a: int, b: int) -> bool:
    if t.tier[a] != t.tier[b]:
        return t.tier[a] > t.tier[b]
    if t.seniority[a] != t.seniority[b]:
        return t.seniority[a] > t.seniority[b]
    if t.score[a] != t.score[b]:
        return t.score[a] > t.score[b]
    return t.ticket[a] < t.ticket[b]


def _grant(t: Bids) -> None:
    """Best bidder first, each getting all of its mutexes or none."""
    sold = 0
    for m in range(t.mutexes):
        t.owner[m] = -1
    while True:
        best = -1
        for b in range(t.bidders):
            if _competes(t, b) and not t.wants[b] & sold and (best < 0 or _beats(t, b, best)):
                best = b
        if best < 0:
            return
        t.outcome[best] = WON
        sold |= t.wants[best]
        for m in range(t.mutexes):
            if t.wants[best] >> m & 1:
                t.owner[m] = best


def _later(count: int, step: int) -> int:
    return min(count + step, _LONGEST)


def _age(t: Bids, b: int, elapsed_ms: int) -> None:
    if not t.steady:
        t.waited[b] = _later(t.waited[b], 1) if _competes(t, b) and t.outcome[b] == LOST else 0
    elif _competes(t, b):
        # Holders age too: goals that arrived together stay level, and nobody is preempted
        # just because a clock ran out. Only a full turn sends a bidder to the back.
        t.waited[b] = _later(t.waited[b], elapsed_ms)
        if t.outcome[b] == WON:
            t.held[b] = _later(t.held[b], elapsed_ms)
        if t.held[b] >= t.patience:
            t.waited[b] = t.held[b] = 0
