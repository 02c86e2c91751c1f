import math
import random

import numpy as np
import pytest

from host_tools.config.scenario import load_scenario
from host_tools.sim.devices import SimulatedSensor
from host_tools.sim.physics import Physics
from tests.missions import Flight, go_to, write_scenario


@pytest.fixture
def build(tmp_path):
    def build(**world):
        scenario = load_scenario(write_scenario(tmp_path, world={"size": [6, 6]} | world))
        physics = Physics(scenario.world, scenario.config, 1)
        specs = scenario.config["sensors"]
        return physics, {name: SimulatedSensor(name, specs[name], [], physics, 1) for name in specs}

    return build


def drive(physics, speed, turn, seconds):
    physics.commands["drive"] = (speed, turn)
    physics.advance(seconds)
    physics.time += seconds


def test_the_body_has_inertia(build):
    physics, _ = build()
    drive(physics, 0.5, 0, 0.04)
    assert 0 < physics.speed <= 0.11
    drive(physics, 0.5, 0, 1)
    before = physics.x
    drive(physics, 0, 0, 1)
    assert 0.03 < physics.x - before < 0.125 and physics.speed == 0


def test_a_steady_turn_is_a_circle_but_for_slip(build):
    def miss(slip):
        physics, _ = build(slip=slip)
        drive(physics, 0.4, 0.5, 2)
        before = physics.x, physics.y
        drive(physics, 0.4, 0.5, math.tau / 0.5)
        return math.dist(before, (physics.x, physics.y))

    assert miss(0) < 1e-6 < 0.01 < miss(0.1)


def test_a_wall_stops_the_body_presses_the_bumper_and_counts_once_per_hit(build):
    physics, sensors = build()
    drive(physics, 0.5, 0, 10)
    assert physics.collisions == 1 and 2.81 < physics.x <= 3 - 0.17
    assert any(sensors["bumper"].read()) and physics.rolled > 4.5
    drive(physics, -0.5, 0, 1)
    assert sensors["bumper"].read() == [0, 0]
    drive(physics, 0.5, 0, 3)
    assert physics.collisions == 2


def test_a_flat_battery_stops_the_wheels(build):
    physics, _ = build(battery=0.1, battery_life=10)
    drive(physics, 0.5, 0, 5)
    assert physics.battery == physics.speed == 0 and physics.x < 0.7


def test_a_sonar_cone_hears_what_is_off_its_axis(build):
    _, sensors = build(objects=[{"at": [1.0, 0.08], "radius": 0.04}])
    sonar = sensors["sonar"].read()
    assert sonar[8] == pytest.approx(0.96, abs=0.05)
    assert sonar[:8] + sonar[9:] == [2.5] * 15


def test_the_camera_sees_only_ahead_and_not_through_walls(build):
    objects = [
        {"at": at, "color": color}
        for at, color in [([2, 0.6], "green"), ([2, -0.6], "red"), ([-2, 0], "blue")]
    ]
    _, sensors = build(objects=objects, walls=[[1, -1, 1, -0.1]])
    assert sensors["camera"].read() == pytest.approx([0, 1, 0.29, 2.09], abs=0.08)


def test_an_object_walks_its_route_and_back(build):
    physics, _ = build(objects=[{"at": [2, -1], "route": [[2, 1]], "speed": 1}])
    drive(physics, 0, 0, 3)
    assert physics.discs[0].y == pytest.approx(0, abs=0.03)


def test_rays_agree_with_marching_through_the_grid(tmp_path):
    walls = load_scenario(
        write_scenario(tmp_path, world={"map": "house/map.yaml", "start": [3, 4, 0]})
    ).world.walls
    rng = random.Random(0)
    for _ in range(30):
        x, y, first = rng.uniform(0, 12), rng.uniform(0, 8), rng.uniform(-7, 7)
        if walls.is_solid(x, y):
            continue
        ranges = walls.cast(x, y, first, math.tau / 24, 24, 4.0)
        assert walls.nearest(x, y)[0] <= ranges.min() + 1e-9
        for i, found in enumerate(ranges):
            dx, dy = math.cos(first + i * math.tau / 24), math.sin(first + i * math.tau / 24)
            assert not any(
                walls.is_solid(x + d * dx, y + d * dy) for d in np.arange(0, found - 1e-6, 0.01)
            )
            assert found == 4.0 or walls.is_solid(x + (found + 1e-7) * dx, y + (found + 1e-7) * dy)


def test_the_judge_does_not_believe_a_lost_robot(tmp_path):
    world = {"size": [12, 12], "start": [1, 1, 0], "withhold": ["start"]}
    path = write_scenario(
        tmp_path, world=world, goals=[go_to("a", 2, 0)], faults=[{"sensor": "gps", "mode": "wrong"}]
    )
    flight = Flight(path)
    assert (flight.summary["passed"], flight.goals["a"]["state"]) == (False, "failed")
    assert "m from the target" in flight.goals["a"]["reason"]


def test_the_judge_does_not_believe_an_empty_gripper(tmp_path):
    world = {"size": [6, 6], "objects": [{"at": [1, 0], "radius": 0.03, "color": "red"}]}
    flight = Flight(write_scenario(tmp_path, world=world, goals=[{"do": "grip", "color": "red"}]))
    assert "holds nothing red" in flight.goals["grip"]["reason"]


def test_a_later_goal_preempts_and_is_counted(tmp_path):
    goals = [go_to("slow", 4, 0), go_to("urgent", -2, 0, time=2, priority=1)]
    summary = Flight(
        write_scenario(
            tmp_path, goals=goals, expect={"order": ["slow", "urgent"], "preemptions": 0}
        )
    ).summary
    assert summary["preemptions"] == 1
    assert len(summary["complaints"]) == 2


def test_the_operator_stops_and_resumes(tmp_path):
    operator = [{"time": 2, "order": "stop"}, {"time": 6, "order": "resume"}]
    flight = Flight(write_scenario(tmp_path, goals=[go_to("a", 3, 0)], operator=operator))
    assert len({(x, y) for time, x, y, *_ in flight.track if 2.6 < time < 6}) == 1
    assert flight.summary["passed"]


def test_a_goal_cut_short_by_its_partner_is_judged_too(tmp_path):
    goals = [go_to("a", 1, 0), {"do": "camera_sweep", "during": "a"}]
    assert Flight(write_scenario(tmp_path, goals=goals)).summary["passed"]
    goals = [{"do": "camera_sweep", "duration": 1}, go_to("a", 5, 0, during="camera_sweep")]
    assert Flight(write_scenario(tmp_path, goals=goals)).goals["a"]["state"] == "failed"


def test_a_standing_goal_that_fails_fails_the_run(tmp_path):
    goals = [go_to("a", 1, 0), {"do": "camera_sweep", "standing": True, "timeout": 1}]
    [complaint] = Flight(write_scenario(tmp_path, goals=goals)).summary["complaints"]
    assert complaint == "the standing goal camera_sweep failed: timed out"
