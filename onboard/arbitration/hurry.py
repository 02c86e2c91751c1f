"""The time left to start, as a term of the bids. Only `start_within` or a window loads this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.arbitration.auction import Auction
    from onboard.arbitration.goal import Goal

HORIZON = 600.0  # Seconds. The time left to start of a goal that is in no hurry.


def bid_times(auction: "Auction", bidders: "Sequence[Goal]", now_ms: int) -> None:
    """Time counts only while someone is in a hurry, and then it counts for everyone."""
    hurry = any(goal.start_by_ms is not None for goal in bidders)
    for goal in bidders:
        left = HORIZON if hurry else None
        if goal.start_by_ms is not None:
            left = max(0.0, min(HORIZON, (goal.start_by_ms - now_ms) / 1000))
        auction.bid(goal.slot, (left,))
