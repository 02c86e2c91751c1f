"""The built-in behaviors, judged by the simulator."""

import math

import pytest

from host_tools.files import shipped_names
from tests.buildings import building
from tests.marks import slow_except
from tests.missions import Flight, go_to, write_scenario


@pytest.fixture
def fly(tmp_path):
    return lambda **options: Flight(write_scenario(tmp_path, **options))


@pytest.mark.parametrize("seed", [2])
@pytest.mark.parametrize("name", slow_except(["demo", "errand"], shipped_names("scenario")))
def test_shipped_scenarios_pass(name, seed):
    assert Flight(name, seed).summary["complaints"] == []


@pytest.mark.parametrize("withhold", [[], ["map"]])
@pytest.mark.parametrize("seed", range(2))
def test_sonar_finishes_a_turtlebot_world_mission(tmp_path, public_data, seed, withhold):
    world = building(public_data / "maps/turtlebot3_world/map.yaml")
    flight = Flight(world.mission(tmp_path, seed, "lidar", 2, 4, withhold=withhold))
    assert flight.summary["complaints"] == []
    assert flight.find("percept", percept="obstacles")[-1]["sensors"] == ["sonar"]


@pytest.mark.slow
def test_go_to_is_not_lured_twice_by_a_gap_that_sonar_misjudges(fly):
    world = {"map": "house/map.yaml", "start": [6.93, 7.58, 0], "withhold": ["map"]}
    faults = [{"sensor": "lidar", "mode": "off"}]
    assert fly(world=world, goals=[go_to("a", 9.57, 7.33)], faults=faults).summary["passed"]


def test_go_to_leaves_a_u_shaped_room_by_a_prerequisite(fly):
    walls = [[-1, 1.5, 2, 1.5], [2, 1.5, 2, -1.5], [2, -1.5, -1, -1.5]]
    flight = fly(world={"size": [12, 12], "walls": walls}, goals=[go_to("out", 4, 0)])
    assert flight.summary["passed"]
    assert flight.find("start", goal="out/wander_round")


@pytest.mark.slow
def test_go_to_fails_with_a_reason_where_there_is_no_way(fly):
    box = [[1, -1, 3, -1], [3, -1, 3, 1], [3, 1, 1, 1], [1, 1, 1, -1]]
    flight = fly(world={"size": [12, 12], "walls": box}, goals=[go_to("inside", 2, 0)])
    assert (flight.goals["inside"]["state"], flight.summary["collisions"]) == ("failed", 0)
    assert "no way round" in flight.goals["inside"]["reason"]


@pytest.mark.parametrize("gap", [0.12, 0.2, 0.3])
def test_go_to_reaches_a_point_beside_a_wall(fly, gap):
    assert fly(world={"size": [4, 4]}, goals=[go_to("edge", 2 - gap, 0.5)]).summary["passed"]


def test_go_to_ends_on_its_heading(fly):
    summary = fly(goals=[go_to("pose", 2, 1, heading=-2.0)]).summary
    assert summary["passed"]
    assert summary["pose"][2] == pytest.approx(-2.0, abs=0.15)


def test_dead_reckoning_serves_without_gps(fly):
    goals = [go_to("a", 3, 1), go_to("b", -2, 2)]
    assert fly(goals=goals, faults=[{"sensor": "gps", "mode": "off"}]).summary["passed"]


def test_a_withheld_start_is_learned_from_the_first_fix(fly):
    world = {"size": [12, 12], "start": [4, -3, 2], "withhold": ["start"]}
    assert fly(world=world, goals=[go_to("a", 1, 1)]).summary["passed"]


@pytest.mark.slow
def test_wander_roams_and_hits_nothing(fly):
    world = {"map": "house/map.yaml", "start": [3.5, 3.8, 0]}
    flight = fly(world=world, goals=[{"do": "wander", "duration": 120}])
    assert flight.summary["passed"]
    assert len({(int(x), int(y)) for _, x, y, *_ in flight.track}) > 20


def test_bump_escape_gets_past_what_the_rangers_miss(fly):
    world = {"size": [8, 8], "objects": [{"at": [1.5, 0.05], "radius": 0.1, "low": True}]}
    flight = fly(world=world, goals=[go_to("past", 3, 0)], expect={"collisions": 2})
    assert flight.summary["passed"]
    assert len(flight.find("start", behavior="bump_escape")) == flight.summary["collisions"] > 0
    assert flight.summary["preemptions"] == 0


def test_the_camera_sweeps_until_it_has_something_to_track(fly):
    world = {"size": [8, 8], "objects": [{"at": [0.5, 2], "color": "blue"}]}
    goals = [
        {"do": "camera_sweep", "standing": True},
        {"do": "camera_track", "color": "blue", "duration": 3},
    ]
    flight = fly(world=world, goals=goals)
    assert flight.summary["passed"]
    assert flight.mission.physics.pan == pytest.approx(math.atan2(2, 0.5), abs=0.05)


def test_the_block_ends_up_where_it_was_released():
    physics = Flight("fetch").mission.physics
    assert physics.held is None
    assert math.dist((physics.discs[0].x, physics.discs[0].y), (3, 0)) < 0.45


def test_grip_gives_up_when_there_is_nothing_to_grip(fly):
    assert "nothing red" in fly(goals=[{"do": "grip", "color": "red"}]).goals["grip"]["reason"]


def test_a_low_battery_interrupts_the_patrol():
    flight = Flight("night_watch")
    drivers = [event["root"] for event in flight.find("mutex", mutex="motor") if event["goal"]]
    assert "charge" in drivers and drivers[0] == drivers[-1] == "rounds"


def test_recharge_notices_a_dead_charger(fly):
    flight = fly(world={"size": [6, 6], "battery": 0.5}, goals=[{"do": "recharge", "at": [1, 0]}])
    assert "not charging" in flight.goals["recharge"]["reason"]


@pytest.mark.parametrize(("rate", "encoders"), [(10, 50), (30, 50), (200, 50), (50, 20)])
def test_other_rates_work(fly, outbid, tmp_path, rate, encoders):
    outbid("init", tmp_path)
    robot = tmp_path / "robot.toml"
    head, tail = robot.read_text().split("rate = 50", 1)
    robot.write_text(f"{head}rate = {rate}{tail.replace('rate = 50', f'rate = {encoders}', 1)}")
    world = {"size": [8, 8], "walls": [[1.5, -1, 1.5, 1]]}
    flight = fly(robot="robot.toml", world=world, goals=[go_to("a", 3, 0), go_to("b", -2, 1)])
    assert flight.summary["passed"]
    assert flight.find("sensor") == []


@pytest.mark.parametrize("faults", [[], [{"sensor": "bumper", "mode": "off"}]])
@pytest.mark.slow
def test_go_to_gives_up_on_a_target_inside_something_unseen(fly, faults):
    world = {"size": [8, 8], "objects": [{"at": [1.5, 0], "radius": 0.5, "low": True}]}
    flight = fly(world=world, goals=[go_to("a", 1.5, 0)], faults=faults)
    assert "gave up" in flight.goals["a"]["reason"]
    assert flight.find("sensor", sensor="gps") == []


def test_a_robot_with_no_start_waits_for_its_first_fix(fly):
    world = {"size": [8, 8], "start": [-2, 1, 2], "withhold": ["start"]}
    faults = [{"sensor": "gps", "mode": "off", "until": 2}]
    flight = fly(world=world, goals=[go_to("a", 0, 0)], faults=faults)
    assert flight.summary["passed"] and flight.find("start")[0]["ms"] > 2000


@pytest.mark.parametrize("zone", [0.0, 0.25, 0.4])
@pytest.mark.slow
def test_behaviors_allow_for_the_stop_zone(fly, outbid, tmp_path, zone):
    outbid("init", tmp_path)
    with (tmp_path / "robot.toml").open("a") as file:
        file.write(f"[gate]\nstop_zone = {zone}\n")
    world = {"size": [8, 8], "walls": [[1.5, -1, 1.5, 1]]}
    goals = [go_to("a", 3, 0), {"do": "wander", "duration": 40, "after": "a"}]
    summary = fly(robot="robot.toml", world=world, goals=goals).summary
    assert summary["passed"] and summary["distance"] > 12
