"""Goals, behaviors and their lifecycle, tick by tick."""

import random
import sys
from collections import Counter

import pytest

from onboard import Behavior
from onboard.parameters import name_of
from tests.rig import Rig, goal, rover_config


def once(action):
    """An act() that does something the first time, and drives on."""

    def act(self, robot):
        if not hasattr(self, "acted"):
            self.acted = True
            action(self)
        robot.drive(0.2, 0.0)

    return act


def test_loser_stops_before_winner_acts(rig):
    rig.post("far", distance=5.0)
    assert rig.tick() == ["far start", "far act"]
    rig.post("near", distance=1.0)
    stop = "far stop: outbid for motor by near (activation 0.80 over 0.00)"
    assert rig.tick() == [stop, "near start", "near act"]


def test_behaviors_on_other_mutexes_or_none_run_together(rig):
    rig.post("drive")
    rig.post("look", mutexes=("camera",))
    rig.post("think", mutexes=())
    rig.tick()
    assert rig.tick() == ["drive act", "look act", "think act"]


def test_no_bid_differs_from_a_bid_of_zero_speed(rig):
    rig.post("navigate", distance=5.0)
    stick = rig.post("stick", {"priority": 1}, distance=None, speed=0.0)
    rig.run(1)
    assert (rig.speed, rig.why("stick")) == (0.2, "resting")
    stick.distance = 0.0
    rig.run(1)
    assert rig.speed == 0


def test_a_goal_can_be_met_without_ever_winning(rig):
    rig.post("near")
    far = rig.post("far", distance=9.0)
    rig.tick()
    far.finished = True
    assert rig.tick() == ["near act"]
    assert rig.state("far") == "done"


def test_a_standing_goal_comes_back(rig):
    reflex = rig.post("reflex", {"standing": True}, finished=True)
    for _ in range(2):
        assert rig.tick() == []
        reflex.finished = False
        assert rig.tick() == ["reflex start", "reflex act"]
        reflex.finished = True
        assert rig.tick() == ["reflex stop: met for now"]


def test_a_goal_waits_for_another_and_fails_with_it(rig):
    first = rig.post("first", distance=9.0)
    rig.post("second", {"after": ["first"], "timeout": 1})
    rig.post("third", {"after": ["second"]})
    assert rig.tick() == ["first start", "first act"]
    first.finished = True
    assert rig.tick() == ["first stop: met", "second start", "second act"]
    rig.run(1)
    assert (rig.why("second"), rig.why("third")) == ("timed out", "its prerequisite second failed")


def test_a_prerequisite_keeps_its_parents_place_and_hands_it_back(rig):
    child = rig.define("child", distance=5.0)
    rig.post("parent", distance=5.0, act=once(lambda self: self.require(child)))
    rig.tick()
    rig.post("rival", distance=4.8)
    assert rig.tick() == ["parent stop: waiting on parent/child", "child start", "child act"]
    child.finished = True
    assert rig.tick() == ["child stop: met", "parent start"]


def test_an_abstract_behavior_is_met_when_its_prerequisites_are(rig):
    one, two = rig.define("one"), rig.define("two")
    look = rig.define("look", mutexes=("camera",))

    class Errand(Behavior):
        def setup(self, robot):
            self.require(one)
            self.require(two)
            self.accompany(look)

    rig.behaviors["errand"] = Errand
    rig.order("add", goal("errand"))
    rig.run(0.1)
    assert rig.tick() == ["one act", "look act"]
    one.finished = True
    assert rig.tick() == ["one stop: met", "two start", "two act", "look act"]
    two.finished = True
    assert rig.tick() == ["two stop: met", "look stop: met"]
    assert rig.state("errand") == "done"


def test_a_corequisite_rests_while_its_parent_is_outbid(rig):
    look = rig.define("look", mutexes=("camera",))
    rig.post("parent", distance=5.0, setup=lambda self, robot: self.accompany(look))
    assert "look act" in rig.run(0.1)
    rig.post("rival")
    assert "look stop: parent is not at work" in rig.run(0.1)


def test_a_corequisite_that_would_fight_its_parent_is_refused(rig):
    other = rig.define("other")
    rig.post("parent", setup=lambda self, robot: self.accompany(other))
    assert rig.run(0.1) == []
    assert rig.why("parent") == "parent and its co-requisite both need motor"


def test_behaviors_that_require_each_other_fail_with_the_cause(rig):
    rig.post("ouroboros", setup=lambda self, robot: self.require(type(self)))
    rig.run(0.5)
    assert rig.state("ouroboros") == "failed"
    assert "is there a cycle?" in rig.why("ouroboros")


def test_a_goal_picks_by_sensors_and_returns_to_its_favorite(rig):
    rig.define("by_sight", percepts=("blobs",))
    rig.define("by_feel", percepts=("contact",))
    rig.order("add", goal("dock", "by_sight", "by_feel"))
    assert set(rig.run(0.5)) == {"by_sight start", "by_sight act"}
    rig.readings["camera"] = None
    assert "by_sight stop: replaced by by_feel" in rig.run(0.5)
    del rig.readings["camera"]
    assert "by_feel stop: replaced by by_sight" in rig.run(2.5)


def test_a_goal_picks_by_actuators(rig):
    rig.define("fly", mutexes=("rotor",))
    rig.define("pan", mutexes=("camera",))
    rig.define("swivel")
    rig.order("add", goal("look", "fly", "pan", "swivel"))
    assert rig.tick() == ["pan start", "pan act"]
    rig.broken["camera"] = "OSError: unplugged"
    assert rig.tick() == ["pan stop: replaced by swivel", "swivel start", "swivel act"]


def test_the_least_important_percept_gives_way_and_its_behavior_returns():
    config = rover_config()
    config["sensors"]["lidar"]["capacity"] = 1
    config["percepts"]["depth"] = config["percepts"]["obstacles"] | {"importance": 0}
    rig = Rig(config)
    rig.post("survey", mutexes=("camera",), percepts=("depth",))
    assert "survey act" in rig.run(0.2)
    rig.readings["lidar"] = None
    rig.run(0.5)
    assert (rig.serving("obstacles"), rig.serving("depth"), rig.tick()) == (("sonar",), None, [])
    assert rig.why("survey").startswith("depth gave way")
    del rig.readings["lidar"]
    assert "survey start" in rig.run(2.5)


def test_a_percept_is_released_with_its_last_behavior(rig):
    look = rig.post("look", percepts=("blobs",))
    rig.tick()
    assert (rig.serving("blobs"), rig.why("look")) == (("camera",), "blobs is warming up")
    look.finished = True
    rig.run(0.2)
    assert rig.serving("blobs") is None


def explode(self, robot, *rest):
    raise KeyError("oops")


@pytest.mark.parametrize("method", ["setup", "done", "bid", "start", "act"])
def test_a_behavior_that_raises_is_named_and_the_robot_carries_on(rig, method):
    rig.post("faulty", **{method: explode})
    rig.post("sound", distance=2.0)
    rig.run(1)
    assert rig.why("faulty") == f"faulty raised KeyError: 'oops' in {method}()"
    assert (rig.state("faulty"), rig.speed) == ("failed", 0.2)


def test_a_stop_that_raises_does_not_keep_the_winner_from_acting(rig):
    rig.post("faulty", distance=2.0, stop=explode)
    rig.tick()
    rig.post("sound")
    assert rig.tick() == ["sound start", "sound act"]
    rig.tick()
    assert rig.state("faulty") == "failed"


@pytest.mark.parametrize("bid", [float("nan"), float("inf"), -3.0, "far", (1.0, 2.0), {}, 10**400])
def test_a_nonsensical_bid_sets_the_behavior_aside(rig, bid):
    rig.post("faulty", distance=bid)
    assert rig.run(0.1) == []
    assert rig.why("faulty").startswith("faulty bid ")


@pytest.mark.parametrize(
    "misdeed",
    [
        lambda robot: robot.drive(float("nan"), 0),
        lambda robot: robot.drive(0, float("-inf")),
        lambda robot: robot.drive("fast", 0),
        lambda robot: robot.command("motor", 1),
        lambda robot: robot.command("gripper", 1),
        lambda robot: [robot.drive(0.5, 0), 1 / 0],
    ],
)
def test_a_bad_command_stops_the_motor_in_the_same_tick(rig, misdeed):
    faulty = rig.post("faulty")
    rig.run(1)
    faulty.act = lambda self, robot: misdeed(robot)
    [stop] = rig.tick()
    assert stop.startswith("faulty stop: faulty raised")
    assert rig.commands == {"motor": (0, 0), "camera": None, "gripper": None}


@pytest.mark.parametrize("method", ["done", "bid"])
def test_a_mutex_can_be_commanded_only_while_its_owner_acts(rig, method):
    rig.post("owl", mutexes=("camera",))
    rig.tick()
    rig.post("meddler", mutexes=(), **{method: lambda self, robot: robot.command("camera", 1)})
    rig.tick()
    assert rig.commands["camera"] is None
    assert 'only the act of a class with "camera"' in rig.why("meddler")


def test_a_behavior_that_gives_up_hands_over_to_the_next(rig):
    rig.define("first", act=lambda self, robot: self.fail("too steep"))
    rig.define("second")
    rig.order("add", goal("climb", "first", "second"))
    assert rig.run(0.04) == [
        "first start",
        "first stop: first gave up: too steep",
        "second start",
        "second act",
    ]


def test_a_counter_raises_a_bid(rig):
    rig.post("plain")
    keen = rig.post("keen", distance=(1.0, 0), counters=[("sightings", 10)])
    assert "keen act" not in rig.run(0.1)
    keen.distance = (1.0, 5)
    assert "keen act" in rig.tick()


def test_a_second_goal_of_one_name_is_refused(rig):
    rig.post("twin")
    rig.post("twin")
    rig.tick()
    assert [e["refused"] for e in rig.events if e["topic"] == "order"] == [
        'there is already a goal called "twin"'
    ]


@pytest.mark.parametrize("seed", range(20))
def test_every_start_gets_one_stop_and_no_mutex_two_owners(rig, seed):
    rng = random.Random(seed)
    kinds = []

    def act(self, robot):
        acting.extend(self.mutexes)
        whim = rng.random()
        if whim < 0.03:
            rng.choice([self.require, self.require, self.accompany])(rng.choice(kinds))
        elif whim < 0.035:
            raise RuntimeError("whim")

    for i in range(8):
        mutexes = rng.sample(["motor", "camera", "gripper"], rng.randint(0, 2))
        percepts = rng.sample(["pose", "blobs", "obstacles"], rng.randint(0, 2))
        members = {"act": act, "done": lambda self, robot: rng.random() < 0.01}
        kinds.append(rig.define(f"b{i}", mutexes, percepts=percepts, **members))
    running = Counter()
    for tick in range(600):
        acting = []
        rng.choice(kinds).distance = rng.choice([None, rng.random(), rng.random()])
        if tick % 15 == 0:
            do = [kind.__name__ for kind in rng.sample(kinds, 2)]
            rig.order(
                "add",
                goal(f"g{tick}", *do, priority=rng.randint(0, 1), standing=rng.random() < 0.2),
            )
        if tick % 100 == 50:
            rig.readings = {rng.choice(["camera", "lidar", "sonar"]): None}
            rig.order("stop", "a test")
        if tick % 100 == 53:
            rig.order("resume")
        for line in rig.tick():
            name, verb = line.split()[:2]
            running[name] += 1 if verb == "start" else -1
            assert running[name] >= 0
        assert len(acting) == len(set(acting))
    rig.log.clear()
    rig.controller.stop_all("the end")
    running.subtract(line.split()[0] for line in rig.log)
    assert running and not any(running.values())


@pytest.mark.parametrize(
    ("written", "name"),
    [("GoTo", "go_to"), ("LEDBlink", "led_blink"), ("Grip2", "grip2"), ("my_Own", "my_own")],
)
def test_class_names_become_snake_case(written, name):
    assert name_of(type(written, (Behavior,), {})) == name


def test_a_behavior_cannot_end_the_process(rig):
    rig.post("quitter", act=lambda self, robot: sys.exit(0))
    rig.run(0.1)
    assert "SystemExit" in rig.why("quitter")


def test_a_percept_that_was_not_asked_for_is_an_error_and_not_a_default(rig):
    rig.post("peek", act=lambda self, robot: robot.battery.level)
    rig.run(0.1)
    assert "robot.battery is not served" in rig.why("peek")


def test_a_standing_goal_tries_again_after_giving_up_but_not_after_a_crash(rig):
    rig.post("shy", {"standing": True}, act=lambda self, robot: self.fail("blocked"))
    rig.post("buggy", {"standing": True}, act=explode)
    log = rig.run(25)
    assert (log.count("shy start"), log.count("buggy start")) == (3, 1)
    assert (rig.state("shy"), rig.state("buggy")) == ("pending", "failed")


def test_a_goal_cannot_run_during_one_whose_prerequisite_needs_its_mutex(rig):
    child = rig.define("child")
    rig.post("parent", mutexes=(), setup=lambda self, robot: self.require(child))
    rig.post("rider", {"during": "parent", "priority": 1})
    assert set(rig.run(0.2)) == {"child start", "child act"}
    assert rig.why("rider") == "it and parent both need motor"


def test_a_bid_of_minus_one_is_negative_like_any_other(rig):
    rig.post("a", distance=-1.0)
    rig.run(0.1)
    assert rig.state("a") == "failed"


def test_more_places_keep_a_goals_fallback(rig):
    rig.define("spare")
    rig.order("add", goal("round", "inspect", "spare", arguments={"places": [[1, 1]]}))
    rig.controller.pursuit.bar("test", ["inspect"])
    rig.tick()
    rig.order("extend", "round", [[2, 2]])
    assert rig.run(0.1)[-1] == "spare act"


def test_a_built_in_that_was_not_deployed_is_refused(rig, monkeypatch):
    monkeypatch.setitem(sys.modules, "onboard.behaviors.wander", None)
    rig.order("add", goal("wander"))
    rig.tick()
    assert "outbid deploy" in rig.events[-1]["refused"]


def test_events_that_find_no_room_are_counted(rig):
    for _ in range(5000):
        rig.controller.events.emit("waiting")
    *kept, last = rig.controller.events.drain()
    assert (last["topic"], last["count"] + len(kept)) == ("dropped", 5000)
