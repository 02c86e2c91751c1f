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

    def resolve(self, elapsed_ms: int) -> int:
        """Hold every mutex's auction at once. Returns how many bids won or were invalid."""
        t = self._t
        rivals, not_lost = [], 0
        for v in range(t.variables):
            t.maximum[v] = 0.0
        for m in range(t.mutexes):
            t.owner[m] = -1
        for b in range(t.bidders):
            valid = t.ticket[b] and _is_valid(t, b)
            if valid and t.wants[b]:
                rivals.append(b)
                _share_maxima(t, b)
                continue
            # Who needs no mutex has won already.
            t.outcome[b] = WON if valid else INVALID if t.ticket[b] else LOST
            not_lost += t.outcome[b] != LOST
            if not t.steady:
                t.waited[b] = 0
        for b in rivals:
            _rate(t, b)
            t.outcome[b] = LOST
            # Holders age too: goals that arrived together stay level, and nobody is preempted
            # just because a clock ran out. Only a full turn sends a bidder to the back.
            t.waited[b] = min(t.waited[b] + (elapsed_ms if t.steady else 1), _LONGEST)
        while rivals:  # Best bidder first, each getting all of its mutexes or none.
            best = rivals[0]
            for b in rivals:
                if _beats(t, b, best):
                    best = b
            _grant(t, best, elapsed_ms)
            rivals, not_lost = _still_served(t, rivals, t.wants[best]), not_lost + 1
        return not_lost


def _is_valid(t: Bids, b: int) -> bool:
    for i in range(b * TERMS, b * TERMS + t.terms[b]):
        value = t.value[i]
        if value != UNKNOWN and not (value >= 0 and isfinite(value)):
            return False
    return True


def _share_maxima(t: Bids, b: int) -> None:
    for i in range(b * TERMS, b * TERMS + t.terms[b]):
        v, value = t.variable[i], t.value[i]
        if v != COUNTER and value > 0 and value > t.maximum[v]:
            t.maximum[v] = value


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
    t.activation[b] = t.score[b] = total / known if known > 1 else total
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


def _still_served(t: Bids, rivals: "list[int]", sold: int) -> "list[int]":
    return [b for b in rivals if not t.wants[b] & sold]
