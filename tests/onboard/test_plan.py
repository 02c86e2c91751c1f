import pytest

from host_tools.config.missions import read_missions
from host_tools.config.scenario import load_scenario
from host_tools.config.table import Table
from host_tools.files import find
from onboard.catalog import assemble
from tests.bench.plans import WALL, two_doors
from tests.missions import Flight, write_scenario
from tests.rig import goal

LOOK = {"name": "look", "steps": {"do": "go"}, "observes": {"open": "battery.level > 0.5"}}
ENTER = {"name": "enter", "needs": "open", "sets": {"inside": True}, "steps": {"do": "front"}}
ROUND = {"name": "round", "needs": "not open", "sets": {"inside": True}, "steps": {"do": "rear"}}
PUSH = {"fallbacks": {"do": "push"}}


def story(events):
    return [f"{e['state']} {e['action']}" for e in events if e["topic"] == "branch"]


@pytest.mark.parametrize(
    ("world", "told", "side"),
    [
        ({}, ["seen check_east"], 1),
        ({"east": False}, ["seen check_east", "seen check_west"], -1),
        (
            {"cart": 4.6},
            ["seen check_east", "back check_east", "seen check_east", "seen check_west"],
            -1,
        ),
    ],
    ids=["open", "shut", "shut after it was checked"],
)
def test_the_published_runs(tmp_path, world, told, side):
    flight = Flight(write_scenario(tmp_path, **two_doors(**world)))
    x, y, _ = flight.summary["pose"]
    assert flight.summary["passed"] and story(flight.events) == told
    assert y > WALL and x * side > 0


@pytest.mark.parametrize(
    "change",
    [
        ("angle = 1.57", "angle = 0.0"),  # Both doors are shut.
        ("clearance > 1.2", "clearance > 0.1"),  # It takes a shut door for open.
        ('to", at = "west_office"', 'to", at = "west_door"'),  # It says done, and is not inside.
    ],
)
def test_two_doors_fails_by_its_exit_status_when_the_robot_does(outbid, tmp_path, change):
    path = tmp_path / "broken.toml"
    path.write_text(find("scenario", "two_doors").read_text().replace(*change))
    assert outbid("sim", path, "--seed", 7)[0] == 1


def test_the_judge_holds_a_plans_steps_against_the_truth(tmp_path):
    scenario = two_doors() | {"faults": [{"sensor": "gps", "mode": "off"}], "duration": 6}
    scenario["world"]["told"] = [2.2, 0.3, 3.14]
    complaints = Flight(write_scenario(tmp_path, **scenario)).summary["complaints"]
    assert any("check_east/go_to: the robot called it done" in each for each in complaints)


class Door:
    """The battery's reading stands for the door, and each step ends when it is told to."""

    def __init__(self, rig, *actions, **options):
        self.rig = rig
        for name in ("go", "front", "rear", "push", "carry"):
            members = {"percepts": ("blobs",)} if name == "front" else {}
            rig.define(name, done=self._done(), **members)
        self.ends = {}
        cases = [{"degree": 0.5, "open": value} for value in (True, False)]
        plan = {"aim": "inside", "facts": {"inside": False, "near": False}, "depth": 3}
        plan |= {"uncertain": {"door": cases}, "actions": list(actions)}
        read_missions(
            Table(find("robot", "rover"), "", {"plans": {"p": plan}}), rig.config, rig.behaviors
        )
        rig.controller = assemble(rig.config, rig.behaviors)
        rig.order("add", goal("top", "plan", arguments={"plan": "p", **options}))
        rig.run(0.3)

    def _done(self):
        def done(behavior, robot):
            outcome = self.ends.pop(type(behavior).__name__, None)
            if outcome is False:
                behavior.fail("no luck")
            return outcome is True

        return done

    def acting(self):
        self.rig.run(0.1)
        return " ".join(line.split()[0] for line in self.rig.tick() if line.endswith("act"))

    def end(self, name, outcome=True):
        assert self.acting() == name
        self.ends[name] = outcome
        return self.acting()

    def shut(self):
        self.rig.readings["battery"] = [0.2]
        self.rig.run(SETTLE)


SETTLE = 2.0  # Seconds for the battery's percept to follow its reading.


def test_an_action_hands_over_to_its_branch_within_one_tick(rig):
    door = Door(rig, LOOK, ENTER, ROUND)
    door.shut()
    door.ends["go"] = True
    assert rig.tick() == ["go stop: met", "rear start", "rear act"]
    assert (door.end("rear"), rig.state("top")) == ("", "done")


def test_another_branch_comes_before_another_method(rig):
    door = Door(rig, LOOK, ENTER | PUSH, ROUND)
    assert (door.end("go"), door.end("front", False)) == ("front", "go")
    door.shut()
    assert door.end("go") == "rear"


@pytest.mark.parametrize("is_shut", [False, True])
def test_it_goes_back_then_tries_another_method_then_fails(rig, is_shut):
    door = Door(rig, LOOK, ENTER | PUSH)
    door.end("go"), door.end("front", False)
    if is_shut:
        door.shut()
    assert [door.end("go"), door.end("push", False), door.end("go")] == ["push", "go", ""]
    assert rig.state("top") == "failed"
    assert story(rig.events)[1:4] == ["back look", "seen look", "fallback enter"]
    assert "enter failed: push failed" in rig.controller.agenda.find("top").reason


@pytest.mark.parametrize("restores", [False, True])
def test_it_goes_back_only_past_changes_that_the_look_undoes(rig, restores):
    carry = {"name": "carry", "needs": "open", "sets": {"near": True}, "steps": {"do": "carry"}}
    look = LOOK | ({"sets": {"near": False}} if restores else {})
    door = Door(rig, look, carry, ENTER | PUSH | {"needs": "near"})
    door.end("go"), door.end("carry")
    assert door.end("front", False) == ("go" if restores else "push")
    if restores:
        assert (door.end("go"), door.end("carry")) == ("carry", "push")


def test_an_outbid_or_stopped_step_is_only_paused(rig):
    door = Door(rig, LOOK, ENTER | {"timeout": 1.5, "unless": "reading(battery) < 0.5"}, ROUND)
    door.end("go")
    rival = rig.post("rival", {"priority": 5})
    assert door.acting() == "rival"
    door.shut()
    del rig.readings["battery"]
    rival.finished = True
    assert door.acting() == "front"
    rig.order("stop", "a test")
    rig.run(2)
    rig.order("resume", "a test")
    assert door.acting() == "front" and story(rig.events) == ["seen look"]
    rig.run(1.5)
    assert door.acting() == "go"  # Its own time does run out.


def test_a_step_whose_sensor_has_failed_is_one_that_nobody_can_carry_out(rig):
    door = Door(rig, LOOK, ENTER | PUSH, patience=1)
    door.end("go"), rig.run(1.5)
    rig.readings["camera"] = None
    rig.run(2.5)
    assert door.end("go") == "push"


def test_what_cannot_be_observed_is_not_taken_for_false(rig):
    door = Door(rig, LOOK | {"observes": {"open": "sees(red)"}}, ENTER, ROUND, patience=1)
    rig.readings["camera"] = None
    rig.run(1)
    assert (door.end("go"), rig.state("top")) == ("", "pending")
    rig.run(1)
    assert rig.state("top") == "failed" and story(rig.events) == []


def test_a_robot_that_was_driven_off_returns_before_it_looks(rig):
    door = Door(rig, LOOK | {"steps": [{"do": "go"}, {"do": "wait", "seconds": 0.5}]}, ENTER)
    door.end("go")
    rival = rig.post("rival", {"priority": 5})
    rig.run(1)
    rival.finished = True
    assert door.acting() == "go" and story(rig.events) == []


def test_a_goal_fails_if_the_robot_has_no_such_plan(rig):
    rig.order("add", goal("top", "plan", arguments={"plan": "gone"}))
    rig.run(0.1)
    assert 'no plan "gone"' in rig.controller.agenda.find("top").reason


def test_a_flash_midway_begins_the_plan_again(desk):
    config = load_scenario("two_doors").config
    changes = {
        "plans": config["plans"],
        "goals": [goal("top", "plan", arguments={"plan": "office"})],
    }
    link = desk.ready()
    desk.flash(link, "first", **changes)
    desk.run(4.5)
    assert link.call("goals")["goals"][0]["why"].startswith("enter_east")
    desk.flash(link, "second", **changes)
    assert link.call("goals")["goals"][0]["why"].startswith("check_east")
