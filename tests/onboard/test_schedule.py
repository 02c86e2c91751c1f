"""The temporal search in slices: what a tick may do, and what goals do meanwhile."""

import random

import pytest

from onboard.arbitration import schedule, temporal
from onboard.catalog import assemble
from tests.rig import goal, rover_config

_LONGEST_STEP = 2 * 49 * 50


@pytest.fixture
def sums(monkeypatch):
    """The cells of the distance table that have been worked out, counted apart from the search."""
    done, tightened = [0], temporal._tightened

    def counting(d, *edge):
        new = tightened(d, *edge)
        done[0] += sum(len(row) for row, old in zip(new, d, strict=True) if row is not old)
        return new

    monkeypatch.setattr(temporal, "_tightened", counting)
    return done


def post(rig, name, window, takes=2):
    return rig.post(name, options={"window": [window], "takes": [takes, 1000]})


def fill(rig, count=23):
    """Goals that just fit, one after another."""
    for i in range(count):
        post(rig, f"g{i}", [20 + 2 * i, 20.5 + 2 * i])


def test_no_tick_does_more_than_a_slice_however_hard_the_schedule(rig, sums):
    dice, worst = random.Random(0), 0
    for i in range(24):
        opens = dice.uniform(0, 20)
        post(rig, f"g{i}", [opens, opens + dice.uniform(5, 40)], dice.uniform(1, 4))
    for _ in range(300):
        before = sums[0]
        rig.tick()
        worst = max(worst, sums[0] - before)
    assert worst <= schedule._SLICE + _LONGEST_STEP and sums[0] > 20 * schedule._SLICE


def test_goals_wait_for_a_long_search_and_then_keep_to_its_order(rig):
    fill(rig, 22)
    post(rig, "later", [0, 15])
    first = post(rig, "first", [0, 1.5])
    assert rig.tick() == [] and rig.why("first") == "it is being scheduled"
    assert set(rig.run(1)) == {"first start", "first act"}
    assert rig.why("later") == "it is scheduled after first"
    first.finished = True
    assert "later start" in rig.run(2.5)


def test_a_conflict_that_is_found_late_fails_only_the_newcomer_and_is_named(rig):
    fill(rig)
    rig.run(1)
    post(rig, "extra", [40, 40.2], 1)
    rig.run(10)
    assert (rig.state("extra"), rig.why("extra")) == ("failed", "extra cannot fit in time with g10")
    assert {rig.state(f"g{i}") for i in range(23)} == {"pending"}


def test_a_newcomer_is_kept_if_its_rival_is_canceled_during_the_search(rig):
    fill(rig)
    rig.run(1)
    post(rig, "extra", [40, 40.2], 1)
    rig.tick()
    rig.order("cancel", "g10")
    rig.run(15)
    assert rig.state("extra") == "pending" and rig.why("extra") != "it is being scheduled"


def test_the_goals_of_a_config_are_fitted_before_its_first_tick():
    windows = [[2 * i, 2 * i + 0.5] for i in range(23)] + [[44, 44.2]]
    goals = [goal(f"g{i}", "wander", window=[w], takes=[2, 9]) for i, w in enumerate(windows)]
    with pytest.raises(ValueError, match=r"g23 cannot fit in time with g22$"):
        assemble(rover_config() | {"goals": goals})
