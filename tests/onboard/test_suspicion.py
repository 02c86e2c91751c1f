"""Checks that must catch a small fault without blaming a sound sensor in an ordinary situation."""

import math

import pytest

from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED, find
from host_tools.sim.mission import Mission
from onboard.sensing.health import Health
from onboard.snapshot import Snapshot
from tests.missions import Flight, go_to, write_scenario

ROVER = (SHIPPED / "robots/rover.toml").read_text()


def parked(folder, **options):
    options = {"goals": [{"do": "wait", "seconds": 50}], "world": {"size": [8, 8]}} | options
    return Mission(load_scenario(write_scenario(folder, **options)))


def run(mission, seconds, sideways=0.0):
    for _ in range(round(seconds * 50)):
        mission.physics.y += sideways / 50
        mission.step()
    pose, truth = mission.controller.robot.pose, mission.physics
    return math.dist((pose.x, pose.y), (truth.x, truth.y))


@pytest.mark.parametrize("pace", [0.5, 0.8, 1.0])
def test_a_robot_that_is_carried_follows_its_gps(tmp_path, pace):
    mission = parked(tmp_path)
    run(mission, 1)
    run(mission, 2 / pace, pace)
    assert run(mission, 5) < 0.1


def test_a_gps_that_jumps_is_left_out_until_the_operator_vouches_for_it(tmp_path):
    fault = {"sensor": "gps", "mode": "wrong", "amount": 0.25, "time": 1}
    mission = parked(tmp_path, faults=[fault], operator=[{"time": 10, "order": "resume"}])
    assert run(mission, 9.5) < 0.06
    assert run(mission, 6) > 0.2


@pytest.mark.parametrize("rate", [50, 25, 10])
def test_slow_encoders_are_not_taken_for_a_gyros_bias(tmp_path, rate):
    robot = ROVER.replace('"encoders"\nrate = 50', f'"encoders"\nrate = {rate}')
    (tmp_path / "r.toml").write_text(robot)
    options = {
        "goals": [go_to("a", 0, 3, tolerance=0.3)],
        "faults": [{"sensor": "gps", "mode": "off"}],
    }
    assert Flight(write_scenario(tmp_path, robot="r.toml", **options)).summary["passed"]


def test_a_shifted_lidar_that_was_resumed_is_not_blamed_for_recovering(tmp_path):
    fault = {"sensor": "lidar", "mode": "wrong", "amount": 0.1, "time": 1, "until": 6}
    mission = parked(tmp_path, faults=[fault], operator=[{"time": 2, "order": "resume"}])
    lidar = mission.controller.perception.health["lidar"]
    run(mission, 1.5)
    assert "same distance" in lidar.fault
    run(mission, 5)
    assert lidar.fault is None


def test_steady_sonars_get_time_for_the_motors_to_start_and_no_more():
    sonar, snapshot, symptoms = (
        Health("sonar", load_robot(find("robot", "rover")).config),
        Snapshot(),
        [],
    )
    snapshot.elapsed_us, snapshot.readings = 125_000, {"sonar": (1.0,) * 16}
    for i, travel in enumerate([0.0] * 8 + [0.03] * 3):
        sonar.examine(snapshot, 125 * (i + 1), travel, 0.0)
        symptoms.append(bool(sonar.symptom))
    assert symptoms == [False] * 10 + [True]
