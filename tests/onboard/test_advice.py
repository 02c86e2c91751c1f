"""A step raises and lowers other goals' bids, and commands nothing."""

import random
import subprocess
import sys

import pytest

from host_tools.config.goal_reader import compose
from host_tools.narration import narrate
from host_tools.state_text import describe_state
from onboard.advice.influences import MAX_ADVISERS
from onboard.advice.pull import polarized, pulled
from onboard.catalog import assemble
from onboard.snapshot import Snapshot
from tests.conftest import ROOT
from tests.rig import Rig, goal, rover_config


def advise(rig, name="plan", options=None, seconds=None, **influence):
    arguments = {"influence": influence, "seconds": seconds}
    rig.order("add", goal(name, "advise", arguments=arguments, **options or {}))


def owner(rig):
    return rig.controller.standings.owners["motor"].name


def activations(rig):
    return rig.controller.standings.activations()


def told(rig):
    return [narrate(event) for event in rig.events if event["topic"] == "advice"]


def post_blank(rig, name, mutexes=("motor",)):
    rig.post(name, mutexes=mutexes, distances=(), bid=lambda self, robot: ())


@pytest.mark.parametrize(("strength", "start", "ratio"), [(5, 0.0, 0.875), (-2, 1.0, 0.95)])
def test_the_pull_at_40_hz_follows_the_published_equation(strength, start, ratio, core):
    rig = Rig(rover_config() | {"rate": 40})
    controller = rig.controller = assemble(rig.config, rig.behaviors, core)
    rig.post("it", distance=1.0 - start)  # So it scores `start`, beside a rival at 1 m.
    rig.post("rival")
    rig.tick()
    advise(rig, it=strength)
    snapshot, level, target = Snapshot(), start, 1.0 - start
    snapshot.elapsed_us, snapshot.orders = 25_000, rig._orders
    for n in range(1, 41):
        controller.tick(snapshot)
        snapshot.orders, level = [], pulled(level, target, abs(strength), 1 / 40)
        expected = 1 - ratio**n if strength > 0 else ratio**n
        assert level == pytest.approx(expected)
        assert activations(rig)["it"] == pytest.approx((start + expected) / 2)


def test_the_bistable_term_rests_at_both_ends_and_pushes_away_from_the_middle():
    assert [polarized(level, 0.025) for level in (0.0, 0.5, 1.0)] == [0.0, 0.5, 1.0]
    assert polarized(0.75, 0.025) == pytest.approx(0.75 + 0.025 * 4 * 0.75 * 0.25 * 0.25)
    assert 0 < polarized(0.4, 100) < 0.4 and pulled(0.4, 1.0, 40, 100) == 1


@pytest.mark.parametrize(("near", "winner"), [(0.7, "far"), (0.4, "near")])
def test_a_raised_goal_wins_unless_a_rival_is_far_nearer(rig, near, winner):
    rig.post("near", distance=near)
    rig.post("far")
    rig.tick()
    advise(rig, far=5)
    rig.run(0.1)
    assert owner(rig) == "near"
    rig.run(2)
    assert [line for line in rig.tick() if line.endswith("act")] == [f"{winner} act"]


def test_a_lowered_goal_still_runs_when_it_has_no_rival(rig):
    rig.post("only")
    advise(rig, only=-40)
    assert rig.run(1).count("only act") == 50


@pytest.mark.parametrize("policy", ["steady", "paper"])
def test_advice_comes_and_goes_smoothly_and_moves_only_its_goal_and_only_its_way(policy):
    dice = random.Random(3)
    for _ in range(6):
        rigs = [Rig(rover_config() | {"auction": {"policy": policy}}) for _ in range(2)]
        kinds, strength, shifts = [], dice.choice([-5, -1, 0.5, 5]), [0.0]
        for rig in rigs:
            rig.post("boss", {"priority": 1})  # So that both count the same denials.
            kinds.append([rig.post(name) for name in "abc"])
        advise(rigs[0], seconds=0.6, a=strength)
        for tick in range(90):
            for pair in zip(*kinds, strict=True) if tick % 30 == 10 else ():
                pair[0].distance = pair[1].distance = dice.uniform(0, 9)
            for rig in rigs:
                rig.tick()
            ours, plain = map(activations, rigs)
            shifts.append(ours.pop("a") - plain.pop("a"))
            assert ours == plain and shifts[-1] * strength >= -1e-12
            assert tick % 30 == 10 or abs(shifts[-1] - shifts[-2]) <= 0.051
        assert shifts[-1] == 0 and any(shifts)


def test_the_term_starts_from_this_ticks_maxima(rig):
    rig.post("a")
    advise(rig, a=0.001)
    rig.run(0.1)
    rig.post("b", distance=10.0)
    rig.tick()
    assert activations(rig)["a"] == pytest.approx(0.9, abs=1e-3)


def test_opposed_advisers_meet_at_their_weighted_mean_and_both_are_named(rig):
    rig.post("it")
    advise(rig, "pro", it=6)
    advise(rig, "con", it=-2)
    rig.run(2)
    terms = rig.controller.standings.bids_for("motor")[0]["terms"]
    assert terms == {"position": 0.0, "advice from pro and con": 0.75}


def test_a_goals_name_overrides_its_behaviors(rig):
    rig.define("drive")
    for name in ("first", "second", "third"):
        rig.order("add", goal(name, "drive"))
    advise(rig, drive=5, first=0, second=-5)
    rig.run(2)
    assert activations(rig) == pytest.approx({"first": 0, "second": 0, "third": 0.5}, abs=1e-3)


def test_priority_stays_above_advice(rig):
    rig.post("low", {"priority": -1}, distance=0.0)
    rig.post("high")
    advise(rig, low=40, high=-40)
    assert "low act" not in rig.run(1)


@pytest.mark.parametrize(
    ("advisers", "theirs", "why"),
    [(0, 1, "its priority is 1, over the adviser's 0"), (100, 90, "at priority 90 it is a reflex")],
)
def test_reflexes_take_no_advice_even_among_themselves(rig, advisers, theirs, why):
    rig.post("near", {"priority": theirs}, distance=0.9)
    rig.post("far", {"priority": theirs})
    advise(rig, options={"priority": advisers}, far=40)
    assert "far act" not in rig.run(1)
    assert told(rig) == ["plan advises: far +40", f"far takes no advice from plan: {why}"]


def test_a_full_bid_takes_no_advice_and_harms_no_neighbor(rig):
    rig.post("full", distances=tuple("abcdefg"), distance=(1.0,) * 7)
    rig.post("next")
    advise(rig, full=5)
    rig.run(0.5)
    assert activations(rig) == {"full": 0, "next": 0} and "no room" in told(rig)[1]


def test_a_bad_bid_is_still_set_aside(rig):
    rig.post("bad", distance=float("inf"))
    rig.post("good")
    advise(rig, bad=5, good=5)
    rig.run(0.2)
    assert (rig.state("bad"), owner(rig)) == ("failed", "good")


def test_a_bid_without_terms_is_lowered_among_its_like_and_never_lifted_by_that(rig):
    post_blank(rig, "roam")
    post_blank(rig, "sweep")
    rig.tick()
    advise(rig, roam=-2)
    rig.tick()
    assert owner(rig) == "roam"
    rig.run(1)
    assert owner(rig) == "sweep"
    rig.post("errand")  # A sole reporter of a distance, who scores 0.
    assert rig.run(1).count("errand act") == 50
    advise(rig, "other", sweep=5)
    rig.run(1)
    assert owner(rig) == "sweep"


def test_lowering_a_bid_without_terms_reorders_no_others_that_share_a_second_mutex(rig):
    post_blank(rig, "look", ("camera",))
    post_blank(rig, "both", ("motor", "camera"))
    post_blank(rig, "roam")
    advise(rig, roam=-5)
    assert "both act" not in rig.run(1)


def test_a_lowered_goal_gets_its_turn_after_patience():
    rig = Rig(rover_config() | {"auction": {"patience": 0.5}})
    rig.post("liked")
    rig.post("muted")
    advise(rig, liked=40, muted=-40)
    assert "muted act" in rig.run(1.5)


def test_steps_and_prerequisites_carry_their_goals_advice_on_without_a_dip(rig):
    first, detour = rig.define("first"), rig.define("detour")
    rig.define("second", setup=lambda self, robot: self.require(detour))
    steps = {"steps": [{"do": "first"}, {"do": "second"}]}
    rig.order("add", compose(goal("job", "sequence", arguments=steps), rig.config, rig.behaviors))
    rig.post("rival", distance=0.7)
    advise(rig, job=5)
    rig.run(1.5)
    first.finished = True
    assert "rival act" not in rig.run(0.5) and owner(rig) == "job/second/detour"


def test_advice_outlasts_the_growth_of_the_auctions_tables(rig):
    rig.post("far")
    advise(rig, far=5)
    rig.run(1)
    for i in range(20):
        rig.post(f"near{i}", distance=0.7)
        rig.tick()
    assert owner(rig) == "far"


def test_advice_ends_with_a_stop_or_a_cancel_and_returns_on_resume(rig):
    rig.post("near", distance=0.7)
    rig.post("far")
    advise(rig, far=5, near=-2)
    rig.run(1)
    rig.order("stop", "test")
    assert not [line for line in rig.run(1) if line.endswith("act")]
    rig.order("resume")
    rig.run(1)
    assert owner(rig) == "far"
    rig.order("cancel", "plan")
    rig.run(1.2)
    assert owner(rig) == "near"
    assert told(rig) == ["plan advises: far +5, near -2", "plan no longer advises"] * 2
    assert "advice" not in str(rig.controller.standings.bids_for("motor"))


def test_an_adviser_over_the_limit_waits_for_room(rig):
    for i in range(MAX_ADVISERS + 1):
        advise(rig, f"plan{i}", it=1)
    rig.run(0.1)
    assert "too many" in rig.why(f"plan{MAX_ADVISERS}")
    rig.order("cancel", "plan0")
    rig.run(0.1)
    assert rig.why(f"plan{MAX_ADVISERS}") == "it is giving advice"


def test_status_names_the_adviser_and_a_flash_midway_keeps_the_advice(desk):
    link = desk.ready()
    link.call("add", goal=goal("near", "go_to", arguments={"at": [-8, 0]}))
    link.call("add", goal=goal("far", "go_to", arguments={"at": [10, 0]}))
    link.call("add", goal=goal("plan", "advise", arguments={"influence": {"far": 5}}))
    desk.run(1)
    assert desk.flash(link, "next")["outcome"] == "kept"
    desk.run(1)
    assert "motor     far [" in (status := "\n".join(describe_state(link.call("status"))))
    assert "advice from plan 1.00" in status


def test_a_robot_without_advice_imports_none_of_it():
    code = """import sys
from onboard.catalog import assemble
assemble(%r).agenda.add({"do": "wait"})
assert not [name for name in sys.modules if "advi" in name]"""
    subprocess.run([sys.executable, "-c", code % rover_config()], check=True, cwd=ROOT)
