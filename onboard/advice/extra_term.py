"""Puts advice into the auction's tables as one more term, for the length of the kernel's call.

The term starts at the mean of the bidder's other terms, where it changes nothing, and is pulled
from there. So advice begins and ends without a jump, and never moves a bid the wrong way.
"""

from math import isfinite

from onboard.arbitration.bids import COUNTER, DENIAL_SCALE, TERMS, UNKNOWN, saturate, term

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence

    from onboard.arbitration.auction import Auction
    from onboard.arbitration.bids import Bids
    from onboard.arbitration.goal import Goal
    from onboard.arbitration.standings import Standings

_MIDWAY = 0.5  # Where bidders that have no term start from, when they have only each other to beat.
_LONGEST_LABEL = 120  # Characters. A state message has five bids for each mutex.


class Sway:
    """The term is `own` times the mean of the bidder's other terms, plus `lift`."""

    def __init__(self, own: float, lift: float, advisers: "Sequence[str]") -> None:
        self.own, self.lift = own, lift
        self.advisers = advisers

    def is_downward(self) -> bool:
        return self.lift < _MIDWAY * (1.0 - self.own)


def has_room(t: "Bids", slot: int) -> bool:
    return t.terms[slot] < TERMS


def _known_terms(t: "Bids", slot: int) -> "list[int]":
    return [i for i in range(slot * TERMS, slot * TERMS + t.terms[slot]) if t.value[i] != UNKNOWN]


def _own_activation(t: "Bids", slot: int, known: "Sequence[int]") -> float:
    scores = [term(t, i, t.value[i]) for i in known]
    if not t.steady:
        scores.append(saturate(t.waited[slot], DENIAL_SCALE))
    return sum(scores) / len(scores)


def _spread(masks: "dict[int, int]", wants: "Sequence[tuple[int, int]]") -> None:
    """Add to each priority's mutexes all that bidders for several of them tie to those."""
    has_grown = True
    while has_grown:
        has_grown = False
        for tier, mutexes in wants:
            if mutexes & masks.get(tier, 0) not in (0, mutexes):
                masks[tier], has_grown = masks[tier] | mutexes, True


class ExtraTerm:
    def __init__(self, auction: "Auction", standings: "Standings") -> None:
        self._auction, self._standings = auction, standings
        self._scored: dict[int, tuple[float, Sway | None]] = {}  # By slot, in the last auction.
        self._terms = auction.terms
        auction.terms = self._terms_with_advice  # type: ignore[method-assign]

    def hold(
        self,
        sways: "Mapping[Goal, Sway]",
        auction_off: "Callable[[Sequence[Goal], int], None]",
        ready: "Sequence[Goal]",
        elapsed_ms: int,
    ) -> None:
        """One auction. The kernel is wrapped anew for each, since the tables can grow between."""
        if not sways:
            self._scored.clear()
            auction_off(ready, elapsed_ms)
            return
        self._sways, self._kernel = sways, self._auction.resolve
        self._auction.resolve = self._resolve
        try:
            auction_off(ready, elapsed_ms)
        finally:
            self._auction.resolve = self._kernel

    def _resolve(self, elapsed_ms: int) -> int:
        t = self._auction.bids
        self._scored = self._score(t)
        for slot, (value, _) in self._scored.items():
            i = slot * TERMS + t.terms[slot]
            t.variable[i], t.scale[i], t.value[i] = COUNTER, 1.0, value
            t.terms[slot] += 1
        not_lost = self._kernel(elapsed_ms)
        for slot in self._scored:
            t.terms[slot] -= 1
        return not_lost

    def _rivals(self, t: "Bids") -> "list[tuple[Goal, list[int]]]":
        """The sound bids for a mutex. It finds the maxima too: the last tick's may be far off."""
        rivals = []
        for v in range(t.variables):
            t.maximum[v] = 0.0
        for goal in self._standings.bidders:
            if goal.slot >= 0 and t.ticket[goal.slot] and t.wants[goal.slot]:
                known = _known_terms(t, goal.slot)
                if all(isfinite(t.value[i]) and t.value[i] >= 0 for i in known):
                    rivals.append((goal, known))
                    for i in known:
                        if t.variable[i] != COUNTER:
                            t.maximum[t.variable[i]] = max(t.maximum[t.variable[i]], t.value[i])
        return rivals

    def _score(self, t: "Bids") -> "dict[int, tuple[float, Sway | None]]":
        scored: dict[int, tuple[float, Sway | None]] = {}
        # By priority: the mutexes that a bidder with a term wants, and a lowered one without.
        contested: dict[int, int] = {}
        lowered: dict[int, int] = {}
        blank = []
        for goal, known in self._rivals(t):
            slot, tier, sway = goal.slot, goal.priority, self._sways.get(goal)
            if known or not t.steady:
                contested[tier] = contested.get(tier, 0) | t.wants[slot]
                if sway and has_room(t, slot):
                    scored[slot] = sway.own * _own_activation(t, slot, known) + sway.lift, sway
            elif has_room(t, slot):
                blank.append((slot, tier, sway))
                if sway and sway.is_downward():
                    lowered[tier] = lowered.get(tier, 0) | t.wants[slot]
        # A bid with no term is last already, and even a term of 0 would raise it. So it can be
        # lowered only among its like, by giving them all a term.
        for masks in (contested, lowered) if lowered else ():
            _spread(masks, [(tier, t.wants[slot]) for slot, tier, _ in blank])
        for slot, tier, sway in blank:
            if t.wants[slot] & lowered.get(tier, 0) and not t.wants[slot] & contested.get(tier, 0):
                scored[slot] = (sway.own * _MIDWAY + sway.lift if sway else _MIDWAY), sway
            elif sway and not sway.is_downward():
                scored[slot] = sway.lift, sway
        return scored

    def _terms_with_advice(self, slot: int, names: "Sequence[str]") -> "dict[str, float]":
        terms = self._terms(slot, names)
        if slot in self._scored:
            value, sway = self._scored[slot]
            label = "advice from " + " and ".join(sway.advisers) if sway else "no advice"
            terms[label[:_LONGEST_LABEL]] = round(value, 2)
        return terms
