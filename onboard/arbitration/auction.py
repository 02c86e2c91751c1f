"""The auction house: seats bidders, takes their bids and calls the kernel."""

from onboard.arbitration.bids import COUNTER, LOST, MAX_MUTEXES, TERMS, UNKNOWN, Bids, term
from onboard.kernels import LAST_TICKET, c_kernel, choose_core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

POLICIES = ("steady", "paper")


class Auction:
    def __init__(
        self,
        mutexes: "Sequence[str]",
        policy: str = "steady",
        margin: float = 0.1,
        patience: float = 120.0,
        core: "str | None" = None,
        yaw: "str | None" = None,  # An option of [auction] that only the bidders act on.
    ) -> None:
        if policy not in POLICIES:
            raise ValueError(f"the auction policy must be one of {POLICIES}, not {policy!r}")
        if len(mutexes) > MAX_MUTEXES:
            raise ValueError(f"a robot can have at most {MAX_MUTEXES} mutexes")
        self.mutexes = list(mutexes)
        self.core = choose_core(core)
        self.bids = Bids(0, 0, len(mutexes), policy == "steady", margin, int(patience * 1000))
        self._variables: list[str] = []
        self._free: list[int] = []
        self._ticket = 0
        self._grow(4)

    def _grow(self, bidders: int) -> None:
        old = self.bids
        self._free.extend(range(bidders - 1, old.bidders - 1, -1))
        variables = len(self._variables)
        self.bids = Bids(bidders, variables, old.mutexes, old.steady, old.margin, old.patience)
        self.bids.copy_from(old)
        self.values: Any = memoryview(self.bids.value)  # It stores twice as fast as the array.
        if self.core == "c":
            self.resolve: Callable[[int], int] = c_kernel("ob_auction", self.bids).resolve
        else:
            from onboard.arbitration.auction_twin import AuctionTwin

            self.resolve = AuctionTwin(self.bids).resolve

    def join(
        self, mutexes: "Sequence[str]", tier: int, terms: "Sequence[tuple[str, float | None]]"
    ) -> int:
        """Return a new bidder's slot. A term is (state variable, None) or (counter, scale)."""
        if len(terms) > TERMS:
            raise ValueError(f"a bid can have at most {TERMS} terms")
        for name, scale in terms:
            if scale is None and name not in self._variables:
                self._variables.append(name)
        if not self._free or len(self._variables) > self.bids.variables:
            self._grow(self.bids.bidders * (1 if self._free else 2))
        slot = self._free.pop()
        t = self.bids
        t.wants[slot] = t.waited[slot] = t.held[slot] = 0
        for mutex in mutexes:
            t.wants[slot] |= 1 << self.mutexes.index(mutex)
        t.tier[slot] = tier
        t.terms[slot] = len(terms)
        for i, (name, scale) in enumerate(terms, slot * TERMS):
            t.variable[i] = self._variables.index(name) if scale is None else COUNTER
            t.scale[i] = scale or 0.0
            t.value[i] = UNKNOWN
        return slot

    def leave(self, slot: int) -> None:
        self.withdraw(slot)
        self._free.append(slot)

    def bid(self, slot: int, values: "Sequence[float | None]", first: int = 0) -> None:
        """Set a bidder's terms from `first` on, None for unknown. It stands until withdrawn."""
        t = self.bids
        i = slot * TERMS + first
        for value in values:
            self.values[i] = UNKNOWN if value is None else value
            i += 1
        if not t.ticket[slot]:
            t.ticket[slot] = self._ticket = self._ticket % LAST_TICKET + 1

    def withdraw(self, slot: int) -> None:
        self.bids.ticket[slot] = 0
        self.bids.outcome[slot] = LOST

    def place_of(self, slot: int) -> "tuple[int, int, int, int]":
        """A bidder's place in the queue, to hand to whoever bids on its behalf."""
        t = self.bids
        return t.ticket[slot], t.outcome[slot], t.waited[slot], t.held[slot]

    def inherit(self, slot: int, place: "tuple[int, int, int, int]") -> None:
        t = self.bids
        t.ticket[slot], t.outcome[slot], t.waited[slot], t.held[slot] = place

    def terms(self, slot: int, names: "Sequence[str]") -> "dict[str, float]":
        """What each known term of a bid scored in the last auction."""
        t = self.bids
        terms = {}
        for i, name in enumerate(names, slot * TERMS):
            if t.value[i] != UNKNOWN:
                terms[name] = round(term(t, i, t.value[i]), 2)
        return terms

    def why(self, winner: int, loser: int) -> str:
        """The rule that put one bidder before another in the last auction."""
        t = self.bids
        if t.tier[winner] != t.tier[loser]:
            return f"priority {t.tier[winner]} over {t.tier[loser]}"
        if t.seniority[winner] != t.seniority[loser]:
            return "a longer wait"
        if t.score[winner] == t.score[loser]:
            return "having asked first"
        if t.score[loser] < 0 <= t.score[winner]:
            return "having a distance to bid"
        if t.activation[winner] <= t.activation[loser]:
            return "the holder's margin"
        return f"activation {t.activation[winner]:.2f} over {t.activation[loser]:.2f}"
