import itertools
import math

import pytest

from tests.missions import Flight, write_scenario
from tests.rig import Rig, rover_config


def wall(distance, beams, reach, behind=False):
    """A ranger's reading of a point-sized obstacle dead ahead, with a little noise."""
    beam = 0 if behind else beams // 2
    return lambda tick: [distance + tick % 2 / 1000 if i == beam else reach for i in range(beams)]


def test_speed_and_acceleration_are_limited(rig):
    rig.post("racer", act=lambda self, robot: robot.drive(99.0, -99.0))
    commands = [(0, 0)]
    for _ in range(50):
        rig.tick()
        commands.append(rig.commands["motor"])
    assert commands[-1] == (0.5, -2.0)
    for (v0, w0), (v1, w1) in itertools.pairwise(commands):
        assert abs(v1 - v0) <= 1.0 * 0.02 + 1e-9 and abs(w1 - w0) <= 6.0 * 0.02 + 1e-9


def test_a_servo_is_kept_within_its_limit(rig):
    rig.post("owl", mutexes=("camera",), act=lambda self, robot: robot.command("camera", 9))
    rig.tick()
    assert rig.commands["camera"] == (1.57,)


def test_a_command_that_is_not_renewed_is_gone(rig):
    driver = rig.post("driver")
    rig.run(1)
    driver.act = lambda self, robot: None
    rig.tick()
    assert rig.commands["motor"] == (0, 0)


def test_the_emergency_stop_holds_until_the_operator_resumes(rig):
    rig.post("driver")
    rig.run(1)
    rig.order("stop", "red button")
    assert rig.tick() == ["driver stop: emergency stop: red button"]
    assert rig.speed == 0
    assert rig.run(5) == []
    rig.order("resume")
    rig.tick()
    assert rig.speed == pytest.approx(0.02)  # From rest, not from its old target.


def test_a_motor_driver_that_raises_latches_the_stop(rig):
    rig.post("driver")
    rig.broken["motor"] = "OSError: unplugged"
    rig.tick()
    rig.broken.clear()
    assert rig.run(1) == []
    assert "unplugged" in rig.why("driver")


def test_a_value_smuggled_past_the_robot_is_caught(rig):
    rig.post("smuggler", act=lambda self, robot: robot._commands.update(motor=(math.nan, 0)))
    rig.tick()
    assert rig.speed == 0
    assert "not finite" in rig.controller.gate.emergency


@pytest.mark.parametrize("direction", [1, -1])
def test_the_stop_zone_blocks_only_motion_toward_the_obstacle(rig, direction):
    behind = direction < 0
    rig.readings |= {"lidar": wall(0.2, 360, 8.0, behind), "sonar": wall(0.2, 16, 2.5, behind)}
    driver = rig.post("driver", speed=0.2 * direction)
    rig.run(0.5)
    assert (rig.speed, rig.controller.gate.limit) == (0, "an obstacle is in the stop zone")
    driver.speed *= -1
    rig.run(0.5)
    assert rig.speed == driver.speed


def test_a_pressed_bumper_blocks_forward_motion(rig):
    rig.post("driver")
    rig.run(1)
    rig.readings["bumper"] = [1, 0]
    rig.tick()
    assert rig.speed == 0


def test_speed_follows_the_rate_of_the_sensor_in_use_without_a_halt(rig):
    rig.post("racer", speed=9.0)
    rig.run(1)
    assert rig.speed == 0.5
    rig.readings["lidar"] = None
    assert set(rig.run(1)) == {"racer act"}
    assert rig.speed == pytest.approx(0.05 * 8)


def test_the_robot_can_stop_within_the_range_of_the_sensor_in_use():
    config = rover_config()
    config["sensors"]["lidar"]["range"] = 0.35
    rig = Rig(config)
    rig.readings["lidar"] = [0.35] * 360
    rig.post("racer", speed=9.0)
    rig.run(5)
    assert rig.serving("obstacles") == ("lidar",)
    assert 0.1 < rig.speed * 0.32 + rig.speed**2 / 2 <= 0.35 - 0.17 - 0.04 + 1e-9


def test_where_no_sensor_looks_the_robot_creeps():
    config = rover_config()
    config["sensors"]["lidar"]["fov"] = 3.0
    rig = Rig(config)
    rig.post("reverser", speed=-9.0)
    rig.run(1)
    assert rig.speed == -0.1


def test_with_no_ranger_left_the_robot_stops_and_names_them(rig):
    rig.post("heedless")
    rig.readings |= {"lidar": None, "sonar": None}
    rig.run(1)
    assert rig.speed == 0
    assert "lidar: no reading" in rig.controller.gate.limit
    assert "sonar: no reading" in rig.controller.gate.limit


RECKLESS = """
import random
from onboard import Behavior
from onboard.parameters import integer

class Reckless(Behavior):
    mutexes = ("motor",)
    seed = integer()

    def setup(self, robot):
        self.rng, self.wish = random.Random(self.seed), (9, 0)

    def act(self, robot):
        if self.rng.random() < 0.02:
            turn = self.rng.choice([0, 9, -9, self.rng.uniform(-2, 2)])
            self.wish = self.rng.choice([9, 9, 9, -9]), turn
        robot.drive(*self.wish)
"""


@pytest.mark.parametrize("mode", ["none", "off", "stuck", "wrong", "delayed", "intermittent"])
@pytest.mark.parametrize("seed", range(2))
def test_a_reckless_behavior_cannot_hit_anything(outbid, tmp_path, mode, seed):
    outbid("init", tmp_path)
    (tmp_path / "behaviors.py").write_text(RECKLESS)
    posts = [{"at": [x, y], "radius": 0.1} for x in (-1, 1) for y in (-0.7, 0.7)]
    path = write_scenario(
        tmp_path,
        robot="robot.toml",
        duration=60,
        world={"size": [4, 3], "objects": posts, "walls": [[0, 0.6, 0, 1.5]]},
        goals=[{"do": "reckless", "seed": seed}],
        faults=[{"sensor": "lidar", "mode": mode, "time": 1.5 + seed}] * (mode != "none"),
    )
    summary = Flight(path, seed).summary
    assert summary["collisions"] == 0
    assert summary["distance"] > 5
