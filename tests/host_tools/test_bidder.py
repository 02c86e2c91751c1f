import math

import pytest

from host_tools import Bidder, InputError, LeaseLost

FORWARD = {"motor": (0.3, 0.0)}


@pytest.fixture
def link(desk):
    return desk.ready()


def drive(bidder, ticks=30):
    for _ in range(ticks):
        outcome = bidder.bid(FORWARD)
    return outcome


def test_a_remote_behavior_drives_through_the_gate_and_reads_percepts(desk, link):
    with Bidder("", "remote", percepts=["pose", "obstacles"]) as bidder:
        for _ in range(50):
            outcome = bidder.bid({"motor": (99, 0)})
        assert outcome.won and desk.speed == 0.5
        assert outcome.percepts["pose"]["x"] == pytest.approx(desk.physics.x, abs=0.1)
        link.call("stop")
        assert "emergency stop" in bidder.bid(FORWARD).why and desk.speed == 0


def test_it_competes_by_distance_and_abstaining_yields(desk, link):
    link.call("add", goal={"do": "go_to", "name": "own", "arguments": {"at": [9, 0]}})
    with Bidder("", "remote", distances=["position"]) as bidder:
        desk.run(1)
        assert "outbid for motor by own" in bidder.bid({"motor": (0, 0)}, [20.0]).why
        assert bidder.bid({"motor": (0, 0)}, [1.0]).won
        assert not bidder.abstain().won
        desk.run(5)
        assert desk.speed > 0.4
        assert bidder.bid({"motor": (0, 0)}, [1.0]).won


@pytest.mark.parametrize("lease", [0.1, 0.25, 1.0])
def test_a_frozen_bidder_loses_the_motor_within_its_lease_and_stays_out(desk, link, lease):
    with Bidder("", "remote", lease=lease) as bidder:
        drive(bidder)
        last_bid = desk.now
        bidder.bid(FORWARD)
        while desk.speed:
            bidder._client.call("ping")  # A live link does not keep an old command alive.
        assert lease - 0.09 <= desk.now - 0.02 - last_bid <= lease
        with pytest.raises(LeaseLost, match="lease ran out"):
            bidder.bid(FORWARD)
        assert desk.speed == 0
        bidder.join()
        assert drive(bidder).won


def test_a_bid_that_was_held_up_on_the_way_moves_nothing(desk, link):
    with Bidder("", "remote") as bidder:
        bidder._client.port.out_until = desk.now + 1
        assert not bidder.bid(FORWARD).won
        desk.run(1)
        assert desk.physics.distance == 0


@pytest.mark.parametrize("commands", [{"motor": (math.nan, 0)}, {"gripper": (1,)}, {"motor": (1,)}])
def test_a_bad_remote_command_is_set_aside(desk, link, commands):
    with Bidder("", "remote") as bidder:
        drive(bidder)
        assert not bidder.bid(commands).won and desk.speed == 0
        with pytest.raises(LeaseLost, match="raised"):
            drive(bidder)


def test_a_name_in_use_and_an_unknown_mutex_are_refused(link):
    with Bidder("", "remote", lease=5) as bidder:
        drive(bidder)
        for name, options in [("remote", {}), ("escape", {}), ("other", {"mutexes": ["rotor"]})]:
            with pytest.raises(InputError):
                Bidder("", name, **options).__enter__()
        assert bidder.bid(FORWARD).won
