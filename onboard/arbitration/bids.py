"""The tables that the auction kernel and its twin work on. One slot per bidder."""

from onboard.kernels import floats, ints

TERMS = 8  # Per bidder.
MAX_MUTEXES = 30
UNKNOWN = -1e30  # Left out of the activation. No behavior bids this by mistake.
COUNTER = -1  # In place of a state variable.
INVALID, LOST, WON = -1, 0, 1
DENIAL_SCALE = 100


class Bids:
    def __init__(
        self, bidders: int, variables: int, mutexes: int, steady: bool, margin: float, patience: int
    ) -> None:
        self.bidders = bidders
        self.variables = variables
        self.mutexes = mutexes
        self.steady = steady
        self.margin = margin
        self.patience = patience  # ms

        self.ticket = ints(bidders)  # 0 when not bidding; the lower asked first.
        self.wants = ints(bidders)  # One bit per mutex.
        self.tier = ints(bidders)
        self.terms = ints(bidders)  # How many of its TERMS are in use.
        self.variable = ints(bidders * TERMS)
        self.value = floats(bidders * TERMS)
        self.scale = floats(bidders * TERMS)  # Counters only.

        # The kernel's memory from tick to tick.
        self.outcome = ints(bidders)
        self.waited = ints(bidders)  # paper: denials in a row. steady: ms since its last full turn.
        self.held = ints(bidders)  # ms of this turn used.

        # The kernel's results.
        self.activation = floats(bidders)
        self.score = floats(bidders)  # The activation, plus the margin for a holder.
        self.seniority = ints(bidders)
        self.rivals = ints(bidders)  # Scratch, for C.
        self.maximum = floats(variables)
        self.owner = ints(mutexes, -1)

    def copy_from(self, smaller: "Bids") -> None:
        for name in dir(smaller):
            column = getattr(smaller, name)
            if type(column) is type(self.ticket):
                getattr(self, name)[: len(column)] = column


def saturate(count: float, scale: float) -> float:
    return count / scale if count < scale else 1.0


def term(t: Bids, i: int, value: float) -> float:
    """What the known value at `i` adds to an activation, from 0 to 1."""
    if t.variable[i] == COUNTER:
        return saturate(value, t.scale[i])
    maximum = t.maximum[t.variable[i]]
    return 1.0 - value / maximum if maximum > 0 else 1.0
