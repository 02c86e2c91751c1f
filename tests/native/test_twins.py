"""C, the twins on CPython and the twins on MicroPython make the same decisions."""

import pytest

from onboard.arbitration.auction import Auction
from onboard.sensing import Allocator
from onboard.sensing.allocator import POLICIES
from tests.on_board.scripts import play_allocations, play_auctions
from tests.random_cases import allocation_case, auction_case

pytestmark = pytest.mark.usefixtures("c_kernels")


def test_auctions_agree_to_the_last_bit(micropython):
    cases = [auction_case(seed) for seed in range(400)]
    in_c = play_auctions(cases, "c")
    assert play_auctions(cases, "python") == in_c
    assert micropython(play_auctions, cases) == in_c


@pytest.mark.parametrize("policy", POLICIES)
def test_allocations_agree(micropython, policy):
    cases = [allocation_case(seed, policy, sensors=8, percepts=9, events=25) for seed in range(250)]
    for case in cases[::5]:
        case["options"]["budget"] = 3
    in_c = play_allocations(cases, "c")
    assert play_allocations(cases, "python") == in_c
    assert micropython(play_allocations, cases) == in_c
    assert any(exhausted for _, _, exhausted in in_c) == (policy != "greedy")


@pytest.mark.slow
def test_exact_allocations_among_single_sensors_agree(micropython):
    cases = [allocation_case(seed, "exact", 10, 20, events=60, most_fused=1) for seed in range(150)]
    # In this one, a percept that gave way returns to its sensor between two searches for room.
    cases.append(allocation_case(88, "exact", 20, 40, events=120, most_fused=1))
    in_c = play_allocations(cases, "c")
    assert play_allocations(cases, "python") == in_c
    assert micropython(play_allocations, cases) == in_c


@pytest.mark.parametrize(
    ("table", "value"),
    [("member", 2), ("member", -1), ("chosen", 7), ("first_choice", 1), ("first_member", 9)],
)
def test_allocator_kernel_refuses_an_index_out_of_range(table, value):
    allocator = Allocator({"a": 1, "b": 1}, {"p": [(("a",), 1), (("b",), 0.5)]}, core="c")
    getattr(allocator._tables, table)[0] = value
    with pytest.raises(ValueError, match="out of range"):
        allocator.request("p")


@pytest.mark.parametrize(
    ("table", "value"), [("terms", 9), ("terms", -1), ("variable", 1), ("wants", 2), ("wants", -1)]
)
def test_auction_kernel_refuses_an_index_out_of_range(table, value):
    auction = Auction(["motor"], core="c")
    auction.bid(auction.join(["motor"], 0, [("position", None)]), [1.0])
    getattr(auction.bids, table)[0] = value
    with pytest.raises(ValueError, match="out of range"):
        auction.resolve(20)
