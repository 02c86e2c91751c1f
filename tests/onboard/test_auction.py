import random

import pytest

from onboard.arbitration.auction import Auction
from onboard.arbitration.bids import INVALID, WON

POSITION = [("position", None)]


def seat(auction, *distances, mutexes=("motor",), tier=0):
    slots = [auction.join(mutexes, tier, POSITION) for _ in distances]
    for slot, distance in zip(slots, distances, strict=True):
        auction.bid(slot, [distance])
    return slots


def winners(auction, elapsed=20):
    auction.resolve(elapsed)
    return [slot for slot, outcome in enumerate(auction.bids.outcome) if outcome == WON]


def test_paper_activation_is_equation_6(core):
    auction = Auction(["motor"], "paper", core=core)
    terms = [("position", None), ("yaw", None), ("sightings", 10)]
    a, b = (auction.join(["motor"], 0, terms) for _ in range(2))
    auction.bid(a, [2.0, None, 25])
    auction.bid(b, [8.0, 0.0, 4])
    for _ in range(6):
        assert winners(auction) == [a]
    assert auction.bids.activation[a] == pytest.approx((0.75 + 1 + 0) / 3)
    assert auction.bids.activation[b] == pytest.approx((0 + 1 + 0.4 + 0.05) / 4)


@pytest.mark.parametrize("policy", ["paper", "steady"])
def test_a_sole_bidder_scores_zero_and_wins(core, policy):
    auction = Auction(["motor"], policy, core=core)
    slots = seat(auction, 3.0)
    assert winners(auction) == slots
    assert auction.bids.activation[slots[0]] == 0


def test_a_tie_goes_to_the_first_requester(core):
    auction = Auction(["motor"], "paper", core=core)
    late, early = (auction.join(["motor"], 0, POSITION) for _ in range(2))
    auction.bid(early, [1.0])
    auction.bid(late, [1.0])
    assert winners(auction) == [early]
    assert "asked first" in auction.why(early, late)


def test_maxima_are_shared_across_mutexes(core):
    auction = Auction(["motor", "camera"], core=core)
    (near,) = seat(auction, 1.0)
    seat(auction, 4.0, mutexes=["camera"])
    seat(auction, 100.0, mutexes=[])
    assert len(winners(auction)) == 3
    assert auction.bids.activation[near] == 0.75


def test_mutexes_are_granted_all_or_none(core):
    auction = Auction(["motor", "camera"], core=core)
    (best,) = seat(auction, 1.0)
    seat(auction, 2.0, mutexes=["motor", "camera"])
    (worst,) = seat(auction, 3.0, mutexes=["camera"])
    assert winners(auction) == [best, worst]


def test_the_holder_keeps_a_margin_that_a_higher_tier_bypasses(core):
    auction = Auction(["motor"], core=core)
    holder, rival = seat(auction, 9.0, 10.0)
    assert winners(auction) == [holder]
    auction.bid(rival, [8.2])
    assert winners(auction) == [holder]
    auction.bid(rival, [8.0])
    assert winners(auction) == [rival]
    urgent = seat(auction, 50.0, tier=1)
    assert winners(auction) == urgent


@pytest.mark.parametrize("value", [float("nan"), float("inf"), -0.5])
def test_a_bad_distance_is_refused_and_spoils_nobody_else(core, value):
    auction = Auction(["motor"], core=core)
    bad, far, near = seat(auction, value, 4.0, 1.0)
    assert winners(auction) == [near]
    assert auction.bids.outcome[bad] == INVALID
    assert (auction.bids.activation[far], auction.bids.activation[near]) == (0, 0.75)


@pytest.mark.parametrize("seed", range(10))
def test_steady_bounds_the_wait_of_goals_that_never_end(core, seed):
    rng = random.Random(seed)
    auction = Auction(["motor", "camera"], patience=10, core=core)
    wants = [
        rng.choice([["motor"], ["camera"], ["motor", "camera"]]) for _ in range(rng.randint(2, 6))
    ]
    slots = [seat(auction, 10.0**i, mutexes=mutexes)[0] for i, mutexes in enumerate(wants)]
    last_served = dict.fromkeys(slots, 0)
    for second in range(1000):
        for slot in winners(auction, 1000):
            last_served[slot] = second
        assert second - min(last_served.values()) <= 10 * (len(slots) + 1)


def test_steady_decides_alike_at_any_rate_and_paper_does_not(core):
    def handovers(policy, rate):
        auction = Auction(["motor"], policy, core=core)
        seat(auction, 4.0, 5.0)
        held = [winners(auction, 1000 // rate) for _ in range(300 * rate)]
        return sum(held[i] != held[i - 1] for i in range(1, len(held)))

    assert handovers("steady", 10) == handovers("steady", 50) == 2
    assert handovers("paper", 50) > 4 * handovers("paper", 10)


def test_growing_the_tables_keeps_the_holder(core):
    auction = Auction(["motor"], core=core)
    holder = seat(auction, 10.0)
    assert winners(auction) == holder
    seat(auction, *[9.5] * 40)
    assert winners(auction) == holder
