import json

import pytest

from host_tools.config.goal_reader import compose
from onboard.missions.records import MAX_CONTEXTS, Records
from tests.bench import morisset
from tests.missions import Flight, go_to, write_scenario
from tests.rig import goal

LOW = "reading(battery) < 0.5"


def post(rig, do, options=None, **arguments):
    """A step can be given as the name of a scripted behavior."""
    for key in ("steps", "then", "otherwise"):
        for i, step in enumerate(arguments.get(key, ())):
            if isinstance(step, str):
                rig.define(step, distance=i + 1.0)
                arguments[key][i] = {"do": step}
    spec = goal("top", do, arguments=arguments, **options or {})
    rig.order("add", compose(spec, rig.config, rig.behaviors))
    rig.run(0.1)
    return rig.behaviors


def acting(rig):
    rig.run(0.1)
    return [line.split()[0] for line in rig.tick() if line.endswith("act")]


def give_up(self, robot):
    self.fail("no luck")


def test_a_sequence_hands_over_within_one_tick(rig):
    kinds = post(rig, "sequence", steps=["a", "b"])
    assert rig.why("top") == "a: running a"
    kinds["a"].finished = True
    assert rig.tick() == ["a stop: met", "b start", "b act"]
    kinds["b"].finished = True
    assert (acting(rig), rig.state("top")) == ([], "done")


@pytest.mark.parametrize("do", ["sequence", "all_of", "repeat"])
def test_a_failed_step_fails_it_and_stops_the_rest(rig, do):
    post(rig, do, steps=["a", "b"])["a"].act = give_up
    assert (acting(rig), rig.state("top"), rig.speed) == ([], "failed", 0)
    assert "a failed: a gave up: no luck" in rig.controller.agenda.find("top").reason


@pytest.mark.parametrize("do", ["try", "any_of", "choose"])
@pytest.mark.parametrize("second", ["done", "failed"])
def test_a_failed_step_leaves_it_to_the_next(rig, do, second):
    kinds = post(rig, do, steps=["a", "b"])
    kinds["a"].act = give_up
    assert acting(rig) == ["b"]
    kinds["b"].finished, kinds["b"].act = second == "done", give_up
    assert (acting(rig), rig.state("top")) == ([], second)


def test_steps_of_a_group_compete_in_the_auction(rig):
    kinds = post(rig, "all_of", steps=["a", "b"])
    assert acting(rig) == ["a"]
    kinds["b"].distance = 0.1
    assert acting(rig) == ["b"]
    kinds["b"].finished = True
    assert (acting(rig), rig.state("top")) == (["a"], "pending")


def test_the_first_of_any_ends_the_others(rig):
    post(rig, "any_of", steps=["a", "b"])["b"].finished = True
    assert rig.tick() == ["a stop: it is no longer needed"]
    assert (rig.state("top"), rig.speed) == ("done", 0)


@pytest.mark.parametrize("recheck", [True, False])
def test_a_condition_high_up_is_rechecked_at_every_tick(rig, recheck):
    rig.define("deep")
    nest = {"do": "all_of", "steps": {"do": "repeat", "steps": {"do": "deep"}}}
    post(rig, "if", condition=LOW, then=["charge"], otherwise=[nest], recheck=recheck)
    rig.readings["battery"] = [0.2]
    switched = ["deep stop: its condition changed", "charge start", "charge act"]
    assert rig.tick() == (switched if recheck else ["deep act"])


@pytest.mark.parametrize(
    ("key", "before", "after", "state"),
    [("when", [], ["a"], "pending"), ("until", ["a"], [], "done"), ("unless", ["a"], [], "failed")],
)
def test_conditions_start_finish_and_fail_it(rig, key, before, after, state):
    post(rig, "sequence", steps=["a"], **{key: f"historically[0,1] {LOW}"})
    rig.readings["battery"] = [0.2]
    assert acting(rig) == before
    rig.run(1)
    assert (acting(rig), rig.state("top")) == (after, state)


def test_steps_stand_still_while_a_condition_cannot_be_known(rig):
    post(rig, "sequence", steps=["a"], unless="battery.level < 0.1")
    rig.readings["battery"] = None
    rig.run(2)
    assert acting(rig) == []
    assert "no sensor is left for battery" in rig.why("top")


def test_a_steps_timeout_counts_from_when_it_begins(rig):
    rig.define("a")
    post(rig, "sequence", steps=[{"do": "wait", "seconds": 2}, {"do": "a", "timeout": 1}])
    assert rig.run(4).count("a act") == 50
    assert "timed out" in rig.controller.agenda.find("top").reason


def test_repeat_counts_and_never_spins(rig):
    rig.define("once", act=lambda self, robot: setattr(self, "finished", True))
    post(rig, "repeat", steps=[{"do": "once"}], times=3)
    rig.run(1)
    assert [event["topic"] for event in rig.events].count("start") == 3
    rig.define("met", finished=True)
    for do, options in (("repeat", {}), ("sequence", {"standing": True})):
        rig.events = []
        post(rig, do, options, steps=[{"do": "met"}])
        rig.run(5)
        assert 4 <= [event["topic"] for event in rig.events].count("step") <= 6
        rig.order("cancel", "top")


def test_whenever_runs_once_each_time_that_its_condition_comes_true(rig):
    rig.define("once", act=lambda self, robot: setattr(self, "finished", True))
    post(rig, "whenever", condition=LOW, steps=[{"do": "once"}])
    starts = []
    for level in (0.8, 0.2, 0.2, 0.8, 0.2):
        rig.readings["battery"] = [level]
        starts.append(rig.run(0.2).count("once start"))
    assert starts == [0, 1, 0, 0, 1]


def test_a_stop_reaches_every_level_and_during_follows_the_steps(rig):
    rig.define("deep")
    post(rig, "sequence", steps=[{"do": "try", "steps": {"do": "deep"}}])
    rig.post("beside", {"during": "top"}, mutexes=("camera",))
    assert acting(rig) == ["deep", "beside"]
    rig.order("stop", "test")
    assert rig.tick() == ["deep stop: emergency stop: test", "beside stop: emergency stop: test"]
    rig.order("resume")
    assert acting(rig) == ["deep", "beside"]


@pytest.mark.parametrize(
    "arguments",
    [
        {"steps": "go"},
        {"steps": [7]},
        {"steps": [{"do": "nothing"}]},
        {"steps": [{"do": "idle"}], "until": "time > 1"},
        {"steps": [{"do": "idle"}], "until": {"tree": ["exec", 1]}},
        {"steps": [{"do": "idle"}], "until": {"tree": ["fact", "percept", "none", "x"]}},
        {"steps": [{"do": "idle"}], "until": {"tree": []}},
    ],
)
def test_a_goal_that_no_laptop_checked_is_refused_or_fails_alone(rig, arguments):
    rig.post("other")
    rig.order("add", goal("top", "sequence", arguments=arguments))
    assert acting(rig) == ["other"]
    assert any("refused" in event or event.get("state") == "failed" for event in rig.events)


def test_a_users_behavior_keeps_a_name_that_is_now_built_in(outbid, tmp_path):
    outbid("init", tmp_path)
    (tmp_path / "behaviors.py").write_text(
        "from onboard import Behavior\nfrom onboard.parameters import number\n"
        "class Wait(Behavior):\n until = number()\n"
        " def done(self, robot): return robot.now_ms > self.until * 1000"
    )
    path = write_scenario(tmp_path, robot="robot.toml", goals=[{"do": "wait", "until": 2}])
    assert Flight(path).goals["wait"]["time"] == pytest.approx(2, abs=0.05)


def test_a_steps_false_claim_fails_the_scenario(tmp_path):
    world = {"size": [9, 9], "told": [1, 0, 0]}
    goals = [{"do": "sequence", "steps": [go_to("there", 2, 0)]}]
    flight = Flight(write_scenario(tmp_path, robot="scout", world=world, goals=goals))
    assert "sequence/there: the robot called it done" in flight.summary["complaints"][0]


def test_the_learned_choice_beats_every_fixed_method():
    wins = morisset.first_choices(300, seed=1)
    assert sum(wins) / 300 > max(sum(rates) / 5 for rates in morisset.RATES.values()) + 0.1


def test_a_method_is_suspended_and_resumed_as_the_context_changes(rig):
    rig.controller.capability("missions").records = records = Records()
    records.note("top", "yes", "a", False, 1)
    rig.define("a")
    kinds = post(rig, "choose", steps=[{"do": "a", "timeout": 2}, "b"], context=LOW)
    kinds["a"].setup = give_up  # It must not be set up again.
    for level, method in ((0.2, "b"), (0.8, "a")):
        rig.readings["battery"] = [level]
        assert acting(rig) != [method]
        rig.run(1)
        assert acting(rig) == [method]


def test_records_stay_small():
    records = Records()
    for i in range(5000):
        records.note("trip", str(i % 1000 if i % 2 else 0), "a", True, 1.0)
    assert len(records.table["trip"]) == MAX_CONTEXTS
    assert 32 <= records.of("trip", "0")["a"][1] <= 65
    assert Records(json.loads(json.dumps(records.table))).table == records.table


def test_steps_cannot_run_during_a_goal_whose_mutex_they_need(rig, tmp_path):
    rig.post("host")
    post(rig, "sequence", {"during": "host", "priority": 1}, steps=["a"])
    assert (acting(rig), rig.state("top")) == (["host"], "failed")
    goals = [go_to("a", 1, 1), {"do": "try", "during": "a", "steps": go_to("b", 0, 1)}]
    with pytest.raises(ValueError, match="both need motor"):
        Flight(write_scenario(tmp_path, goals=goals))


def test_the_holders_margin_passes_into_a_nested_step_and_not_to_a_later_round(rig):
    second = rig.define("b", distance=1.0)
    steps = ["a", {"do": "sequence", "steps": {"do": "b"}}]
    first = post(rig, "whenever", condition=f"not {LOW}", steps=steps)["a"]
    rig.post("rival", distance=0.95)
    rig.tick()
    first.finished = True
    assert acting(rig) == ["b"]
    second.finished = True
    rig.readings["battery"] = [0.2]
    assert acting(rig) == ["rival"]
    rig.behaviors["rival"].distance, first.finished = 1.05, False
    rig.readings.clear()
    assert acting(rig) == ["rival"]


def test_a_window_does_not_reach_back_across_a_pause(rig):
    post(rig, "wait", until="time > 3 and once[0,1] time < 1")
    rig.order("stop", "test")
    rig.run(3)
    rig.order("resume")
    rig.run(0.5)
    assert rig.state("top") == "pending"


def test_a_step_that_could_never_begin_is_refused_with_its_goal(rig):
    inner = {"do": "try", "arguments": {"steps": [{"do": "idle", "arguments": {"x": 1}}]}}
    rig.order("add", goal("top", "sequence", arguments={"steps": [{"do": "wait"}, inner]}))
    rig.tick()
    assert rig.events[-1]["refused"] == 'behavior has no parameter "x"'


def test_a_condition_that_the_rest_decides_needs_no_percept(rig):
    post(rig, "sequence", steps=["a"], until="sees(red)", unless="not working(camera)")
    rig.readings["camera"] = None
    rig.run(1)
    assert rig.state("top") == "failed"


def test_a_methods_time_counts_waiting_and_outlasts_a_stop(rig):
    post(rig, "choose", steps=[{"do": "wait", "seconds": 5}])
    rig.run(1)
    rig.order("stop", "test")
    rig.run(2)
    rig.order("resume")
    rig.run(3)
    assert rig.controller.capability("missions").records.of("top", "")["wait"] == pytest.approx(
        [1, 1, 3], abs=0.1
    )


def test_a_repeat_keeps_its_percepts_warm_between_laps(rig):
    post(rig, "repeat", steps=[{"do": "if", "condition": "sees(red)", "then": {"do": "idle"}}])
    rig.run(4)
    assert sum(event.get("percept") == "blobs" for event in rig.events) == 1
