"""The `ration` goal, on a simulated robot."""

import json
import math

import pytest

from host_tools.config.origin import as_written, for_narrow_floats
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.deploy.staging import stage
from host_tools.files import InputError, find
from host_tools.narration import narrate
from onboard.missions import ration
from onboard.missions.opportunity import Outlook
from tests.bench.rationing import ROBOT, Outing, scenario_file, way, write_divided_room
from tests.conftest import ROOT
from tests.missions import Flight, go_to, write_scenario

LIFE = 100  # Seconds at top speed, so that a metre takes a little over 0.02.


def fly(*arguments, **options):
    return Flight(scenario_file(*arguments, **options))


def task(name, x, y, *ways, **options):
    ways = ways or [way("look", 1, 1, charge=0.002)]
    return {"name": name, "at": [x, y], "ways": list(ways)} | options


def goal(*tasks, **options):
    goal = {"name": "r", "do": "ration", "dock": [0, 0], "drain": 0.022, "tasks": list(tasks)}
    return {key: value for key, value in (goal | options).items() if value is not None}


def world(battery, **options):
    return {"size": [14, 14], "battery": battery, "battery_life": LIFE} | options


def story(flight):
    return [(e["state"], e["task"]) for e in flight.find("ration")]


def is_home(flight, least=0.09, dock=(0, 0)):
    truth = flight.mission.physics
    return math.dist((truth.x, truth.y), dock) < 0.2 and truth.battery > least


def test_the_simulator_strands_a_robot_whose_battery_is_flat(tmp_path):
    flight = fly(tmp_path, [go_to("far", 6, 0)], world(0.04), duration=15)
    truth = flight.mission.physics
    assert truth.battery == 0 and truth.speed == 0 and 1.5 < truth.x < 2.3
    assert flight.goals["far"]["state"] == "pending"
    assert fly(tmp_path, [go_to("far", 6, 0)], world(0.2), duration=15).summary["passed"]


def test_the_shipped_scenario_saves_skips_and_says_why():
    flight = Flight(find("scenario", "rationing"))
    said = "\n".join(map(narrate, flight.find("ration")))
    assert flight.summary["passed"]
    assert "plants saves on ivy (glance): glance pays 4 and costs later tasks 0; study" in said
    assert "plants skips fern: glance " in said and "plants has done orchid (study)" in said
    assert flight.find("ration")[-1]["ratios"]["drain"] == pytest.approx(1.5, abs=0.2)


def test_the_manuals_example_skips_the_fern_for_the_orchid(tmp_path):
    page = (ROOT / "docs/rationing.md").read_text("utf-8")
    (tmp_path / "s.toml").write_text("duration = 1\n" + page.split("```")[1].removeprefix("toml"))
    assert story(Flight(tmp_path / "s.toml")) == [("skipped", "fern"), ("chosen", "orchid")]


@pytest.mark.parametrize(("units", "first"), [(2, None), (3, "cheap"), (4, "careful")])
def test_the_sketch_comes_out_the_same_on_a_robot(tmp_path, units, first):
    ways = way("cheap", 4, 10), way("careful", 10, 20, chance=0.8, otherwise=4)
    tasks = task("a", 0, 0, *ways), task("b", 0, 0, *ways, worth=2)
    goals = [goal(*tasks, drain=None, back_within=11 * units + 5)]
    assert fly(tmp_path, goals, world(1), duration=1).find("ration")[0]["way"] == first


def test_it_drops_a_task_on_the_way_there_once_the_true_drain_shows(tmp_path):
    flight = fly(tmp_path, [goal(task("far", 6, 0), drain=0.005)], world(0.3))
    assert story(flight) == [("chosen", "far"), ("skipped", "far"), ("homeward", None)]
    assert is_home(flight, 0.18)  # Long before the reserve made it.


def test_it_cuts_short_work_that_would_eat_the_reserve(tmp_path):
    endless = way("look", 1, 2, charge=0.004) | {"steps": {"do": "wait", "seconds": 500}}
    flight = fly(tmp_path, [goal(task("a", 2, 0, endless), task("b", 1, 0))], world(0.23))
    assert story(flight)[1:] == [("cut", "a"), ("skipped", "b"), ("homeward", None)]
    assert is_home(flight) and flight.summary["passed"]


def test_it_is_back_in_time_from_work_that_overruns_and_needs_no_battery(tmp_path):
    endless = way("look", 1, 2) | {"steps": {"do": "wait", "seconds": 500}}
    goals = [goal(task("a", 2, 0, endless), drain=None, back_within=25)]
    robot = "\n".join(line for line in ROBOT.split("\n") if "battery" not in line)
    flight = fly(tmp_path, goals, world(1), robot=robot)
    assert ("cut", "a") in story(flight) and is_home(flight) and 19 < flight.summary["time"] < 25


def test_a_task_behind_a_wall_costs_the_way_round(tmp_path):
    write_divided_room(tmp_path, 0, 2)
    ground = {"map": "room.yaml", "start": [-1, -2, 0], "battery": 0.35, "battery_life": LIFE}
    goals = [goal(task("behind", 1, -2), task("beside", -1, 0), dock=[-1, -2])]
    flight = fly(tmp_path, goals, ground, duration=2)
    assert story(flight) == [("skipped", "behind"), ("chosen", "beside")]


def test_a_wall_that_the_map_lacks_teaches_it_that_ways_are_longer(tmp_path):
    write_divided_room(tmp_path, 9, 0)
    ground = {"map": "room.yaml", "start": [-1, -2, 0], "walls": [[0, -3, 0, 1]]}
    ground |= {"battery": 0.3, "battery_life": LIFE}
    flight = fly(tmp_path, [goal(task("behind", 1, -2), dock=[-1, -2])], ground)
    assert story(flight)[:2] == [("chosen", "behind"), ("skipped", "behind")]
    assert is_home(flight, dock=(-1, -2))


@pytest.mark.parametrize(("mode", "time"), [("off", 0), ("off", 4), ("garbage", 4), ("stuck", 4)])
def test_without_a_gauge_it_goes_home_and_fails(tmp_path, mode, time):
    tasks = task("a", 2, 0, way("look", 1, 100, charge=0.2)), task("b", 3, 0)
    faults = [{"sensor": "battery", "mode": mode, "time": time}]
    flight = fly(tmp_path, [goal(*tasks)], world(0.8), faults=faults)
    assert "the charge is unknown" in flight.goals["r"]["reason"]
    assert flight.goals["r"]["state"] == "failed" and is_home(flight)
    assert ("skipped", "b") in story(flight)


def test_a_failed_way_pays_its_lesser_pay_and_the_next_task_follows(tmp_path):
    doomed = way("try", 10, 1, charge=0.002, chance=0.5, otherwise=4)
    doomed["steps"] = {"do": "wait", "seconds": 9, "timeout": 1}
    flight = fly(tmp_path, [goal(task("a", 0, 0, doomed), task("b", 0, 0))], world(0.9))
    assert ("failed", "a") in story(flight) and flight.find("ration")[-1]["earned"] == 5


def test_what_a_rival_goal_or_a_stop_uses_is_not_put_down_to_the_file(tmp_path):
    goals = [goal(task("a", 3, 0)), go_to("rival", 0, 2, priority=9, time=2)]
    orders = [{"time": 12, "order": "stop"}, {"time": 40, "order": "resume"}]
    flight = fly(tmp_path, goals, world(0.9), operator=orders)
    assert flight.summary["passed"] and ("done", "a") in story(flight)
    assert flight.find("ration")[-1]["ratios"]["drain"] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("charge_time", [10, 30, 100])
def test_leaving_a_charger_does_not_teach_it_that_driving_is_free(tmp_path, charge_time):
    ground = world(0.4, charger=[0, 0], charge_time=charge_time, start=[0, 0, 3])
    flight = fly(tmp_path, [goal(task("a", 2, 0))], ground, duration=9)
    assert flight.find("ration", state="done")[0]["ratios"]["drain"] == pytest.approx(1, abs=0.25)


def test_standing_while_it_first_plans_is_not_put_down_to_driving(tmp_path):
    outing = Outing(1005)  # A short battery, and a map that takes 2 s to measure.
    write_divided_room(tmp_path, *outing.tip)
    place = {"map": "room.yaml", "start": [-2.4, -2.4, 0.8], "battery_life": outing.life}
    flight = Flight(scenario_file(tmp_path, [outing.rationed()], place, duration=4))
    assert flight.find("ration")[0]["ratios"]["drain"] == 1


def test_the_largest_plan_is_made_in_slices(tmp_path, monkeypatch):
    ticks, work_out = [], Outlook.work_out

    def counted(*arguments):
        for _ in work_out(*arguments):
            ticks[-1] += 1
            yield

    def think(self, way_home, think=ration.Ration._think):
        ticks.append(0)
        think(self, way_home)

    monkeypatch.setattr(Outlook, "work_out", counted)
    monkeypatch.setattr(ration.Ration, "_think", think)
    ways = [way(f"w{w}", w**0.7, 3 * w, charge=0.01 * (5 - w)) for w in range(1, 5)]
    tasks = [task(f"t{i}", math.sin(i), math.cos(i), *ways, worth=1 + i % 7) for i in range(20)]
    flight = fly(tmp_path, [goal(*tasks, back_within=200)], world(0.9), duration=30)
    assert flight.find("ration") and max(ticks) <= 100 and sum(ticks) > 2000


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        (goal(task("a", 1, 0), drain=None), 'needs "drain"'),
        (goal(), '"tasks" needs 1 to 20 entries, not 0'),
        (goal(*(task(f"t{i}", 1, 0) for i in range(21))), "1 to 20 entries, not 21"),
        (goal(task("a", 1, 0), task("a", 2, 0)), 'already has one called "a"'),
        (goal(task("a/b", 1, 0)), 'without "/"'),
        (goal(task("a", 1, 0, wroth=2)), 'Did you mean "worth"'),
        (goal(task("a", 1, 0) | {"at": "attic"}), 'there is no place "attic"'),
        (goal(task("a", 1, 0, way("w", 1, 1))), 'needs "charge"'),
        (goal(task("a", 1, 0, way("w", 1, 1, charge=5))), "at most 1"),
        (goal(task("a", 1, 0), drain=None, back_within=9), '"charge" needs the goal'),
        (goal(task("a", 1, 0, way("w", 1, 1, charge=0) | {"steps": []})), "at least one goal"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, written, complaint):
    with pytest.raises(InputError, match=r"scenario.toml:\d+: .*" + complaint):
        load_scenario(write_scenario(tmp_path, goals=[written]))


def test_a_flash_midway_begins_again_and_the_robot_checks_what_comes_over_the_link(desk, tmp_path):
    path = write_scenario(tmp_path, goals=[goal(task("a", 1, 0), drain=0.001)])
    spec = json.loads(json.dumps(load_scenario(path).goals[-1]))
    link = desk.ready()
    with pytest.raises(Exception, match="1 to 20 tables"):
        link.call("add", goal=spec | {"arguments": spec["arguments"] | {"tasks": 7}})
    desk.flash(link, "first", goals=[spec])
    desk.run(1.5)
    desk.flash(link, "second", goals=[spec])
    desk.run(10)
    assert desk.physics.distance > 1.6 and math.hypot(desk.physics.x, desk.physics.y) < 0.2


@pytest.mark.slow
def test_deploy_installs_it_and_far_points_move_to_the_origin(tmp_path):
    far = goal(task("a", 500_001, 4_000_000), dock=[500_000, 4_000_000])
    fly(tmp_path, [], world(1), duration=0.1)
    config = load_robot(tmp_path / "robot.toml").config
    spec = load_scenario(write_scenario(tmp_path, goals=[far])).goals[-1]
    image = for_narrow_floats({**config, "goals": [spec]})
    moved = image["goals"][0]["arguments"]
    assert (moved["dock"], moved["tasks"][0]["at"]) == ([0, 0], [1, 0])
    assert as_written(image)["goals"][0]["arguments"]["dock"] == far["dock"]
    stage(load_robot(find("robot", "pico")), tmp_path / "board", None, None)
    assert {"ration.py", "opportunity.py"} <= {p.name for p in (tmp_path / "board").rglob("*.py")}
