"""Motors that do not do as they are told, and the way out of every state that stops the robot."""

import math
import sys

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import find
from host_tools.sim.mission import Mission
from onboard.geometry import wrap
from tests.bench import bodies
from tests.missions import go_to, write_scenario


def mission(tmp_path, robot="create2", goals=None, **options):
    options = {"world": {"size": [6, 4], "start": [-2, 0, 0], "slip": 0.002}} | options
    goals = goals or [go_to("a", 2, 0.5, tolerance=0.6)]
    made = Mission(load_scenario(write_scenario(tmp_path, robot=robot, goals=goals, **options)))
    made.events = []
    made.watchers.append(lambda _, events: made.events.extend(events))
    return made


def run(mission, seconds):
    until = mission.physics.time + seconds
    while mission.physics.time < until:
        mission.step()


def told(mission, topic, key):
    return [event[key] for event in mission.events if event["topic"] == topic and event[key]]


@pytest.mark.parametrize("truth", [{"deadband": 0.03}, {"deadband": 0.08, "lag": 0.2}])
@pytest.mark.parametrize("robot", ["create2", "arduino", "pico", "rover"])
def test_a_turn_is_finished_across_a_dead_band_that_nobody_mentioned(tmp_path, robot, truth):
    goals = [go_to("a", -1, 0.5, heading=3.0), go_to("b", -1, 0.5, heading=2.9, after="a")]
    flown = mission(tmp_path, robot, goals, truth=truth, duration=40)
    assert flown.run()["passed"]
    assert not told(flown, "sensor", "fault")


@pytest.mark.parametrize("said", [0, 0.15])
def test_a_wide_dead_band_needs_the_robot_files_word_and_else_the_robot_says_so(tmp_path, said):
    text = find("robot", "create2").read_text().replace("[body]", f"[body]\ndeadband = {said}")
    (tmp_path / "r.toml").write_text(text)
    goals = [go_to("a", -1, 0.5, heading=3.0)]
    flown = mission(tmp_path, "r.toml", goals, truth={"deadband": 0.15}, duration=40)
    assert flown.run()["passed"] == bool(said)
    assert said or "stalled" in flown.controller.gate.emergency


def test_a_face_settles_on_motors_with_a_dead_band_and_lag(tmp_path):
    world = {"size": [6, 4], "objects": [{"at": [2, 0.8], "color": "red"}]}
    truth = {"deadband": 0.05, "lag": 0.2}
    goals = [{"do": "face", "color": "red"}]
    assert mission(tmp_path, "rover", goals, world=world, truth=truth, duration=20).run()["passed"]


def test_a_slow_command_that_the_wheels_obey_is_left_as_it_is(rig):
    rig.post("creeper", speed=0.004)
    speeds = {round(rig.speed, 6) for _ in range(300) if rig.tick()}
    assert speeds == {0.004}


def test_the_push_over_a_dead_band_does_not_pass_the_gate(tmp_path):
    world = {"size": [3, 3], "start": [0.8, 0, 0]}
    (tmp_path / "b.py").write_text(
        "from onboard import Behavior\nclass Lean(Behavior):\n mutexes = ('motor',)\n"
        " def act(self, robot): robot.drive(0.02, 0)"
    )
    (tmp_path / "r.toml").write_text('behaviors = ["b.py"]\n' + find("robot", "rover").read_text())
    truth = {"deadband": 0.05}
    flown = mission(tmp_path, "r.toml", [{"do": "lean"}], world=world, truth=truth, duration=40)
    assert flown.run()["collisions"] == 0 and flown.physics.x > 1.2
    assert not told(flown, "sensor", "fault") and not flown.controller.gate.emergency


@pytest.mark.parametrize("robot", ["create2", "rover", "pico"])
def test_a_short_stall_is_tried_again_and_no_sensor_is_blamed(tmp_path, robot):
    flown = mission(tmp_path, robot)
    run(flown, 3)
    flown.physics.jammed = True
    run(flown, 2.5)
    flown.physics.jammed = False
    assert flown.run()["passed"] and not told(flown, "sensor", "fault")
    assert any("the wheels are stalled" in limit for limit in told(flown, "gate", "limit"))


def test_a_lasting_stall_stops_the_motors_until_the_operator_resumes(tmp_path):
    flown = mission(tmp_path)
    run(flown, 3)
    flown.physics.jammed = True
    run(flown, 20)
    assert flown.controller.gate.emergency.startswith("the wheels are stalled. ")
    assert flown.physics.commands["drive"] == (0, 0) and not told(flown, "sensor", "fault")
    flown.physics.jammed = False
    flown.loop.orders.append(("resume",))
    assert flown.run()["passed"]


@pytest.mark.parametrize("robot", ["create2", "rover"])
def test_dead_encoders_are_no_stall_where_another_sensor_sees_motion(tmp_path, robot):
    flown = mission(tmp_path, robot, faults=[{"sensor": "encoders", "mode": "stuck", "time": 3}])
    run(flown, 6)
    assert "sees the robot move" in flown.controller.perception.health["encoders"].fault
    assert not flown.controller.gate.emergency


def test_with_nothing_in_sight_the_robot_says_that_it_cannot_tell(tmp_path):
    faults = [{"sensor": "encoders", "mode": "stuck", "time": 2}]
    flown = mission(tmp_path, "pico", world={"size": [30, 30]}, faults=faults)
    run(flown, 2)
    before = flown.physics.distance
    run(flown, 20)
    assert "stalled, or their encoders are dead" in flown.controller.gate.emergency
    assert flown.physics.distance - before < 1


def test_one_silent_wheel_is_named(tmp_path):
    faults = [{"sensor": "encoders", "mode": "wrong", "amount": -1, "time": 2}]
    flown = mission(tmp_path, faults=faults)
    run(flown, 30)
    assert "the left wheel is stalled, or its encoder" in told(flown, "gate", "limit")[0]


@pytest.mark.parametrize(
    ("sensor", "reading"), [("lidar", [4.0] * 360), ("bumper", [1, 0]), ("imu", [0.0])]
)
def test_resume_brings_back_a_sensor_that_only_motion_could_clear(rig, sensor, reading):
    rig.readings[sensor] = reading
    driver = rig.post("driver", act=lambda self, robot: robot.drive(-0.2, 0.5))
    rig.run(2)
    driver.finished = True
    rig.run(10)
    assert "If it is sound, resume" in rig.fault(sensor) or sensor == "imu"
    assert rig.fault(sensor)
    rig.order("resume")
    rig.run(2.2)
    assert rig.fault(sensor) is None


def test_resume_believes_a_gps_that_is_all_the_pose_has(tmp_path):
    text = find("robot", "rover").read_text()
    start, end = text.index('choices = [\n    ["gps"'), text.index("[percepts.obstacles]")
    (tmp_path / "r.toml").write_text(f'{text[:start]}choices = ["gps"]\n{text[end:]}')
    flown = mission(tmp_path, "r.toml")
    run(flown, 1)
    flown.physics.y -= 1.5  # It is carried.
    run(flown, 10)
    assert "too far" in flown.controller.perception.health["gps"].fault
    flown.loop.orders.append(("resume",))
    assert flown.run()["passed"]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("robot", ["create2", "arduino", "pico"])
@pytest.mark.slow
def test_each_bases_driver_finishes_headings_on_a_body_unlike_its_file(tmp_path, robot, seed):
    result = bodies.fly(bodies.mission_for(robot, seed, tmp_path, mapped=robot != "pico"))
    sys.modules.pop("machine", None)
    assert (result["finished"], result["collisions"], result["faults"]) == (True, 0, 0)
    assert result["passed"] or robot == "pico"  # Odometry alone cannot know a wrong wheel.


def test_the_true_body_has_its_own_wheels_track_lag_and_brakes(tmp_path):
    def drive(command, seconds, **truth):
        physics = mission(tmp_path, truth=truth, world={"size": [9, 9], "slip": 0}).physics
        physics.commands["drive"] = command
        physics.advance(seconds)
        return physics

    assert drive((0.2, 0), 3, wheel=1.05).x == pytest.approx(1.05 * drive((0.2, 0), 3).x)
    turned = drive((0, 1), 2, track=1.1, wheel=0.9)
    assert wrap(turned.theta) == pytest.approx(turned.spun * 0.9 / 1.1)
    assert drive((0.1, 0), 0.2, lag=0.2).speed == pytest.approx(0.1 * (1 - 1 / math.e))
    assert drive((0.3, 0), 0.2, brakes=0.5).speed == pytest.approx(0.2 * 0.5 * 0.5)
    assert drive((0.029, 0), 1, deadband=0.03).x == 0
    pivot = drive((0.04, 0.2), 1, deadband=0.03)  # The inner wheel stands.
    assert pivot.speed == pytest.approx(pivot.turn * 0.235 / 2)
