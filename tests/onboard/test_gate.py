import itertools
import math

import pytest

from host_tools.config.scenario import load_scenario
from onboard.catalog import assemble
from onboard.snapshot import Snapshot
from tests.missions import Flight, write_scenario
from tests.rig import Rig, rover_config


def wall(distance, beams, reach, behind=False):
    """A ranger's reading of a point-sized obstacle dead ahead, with a little noise."""
    beam = 0 if behind else beams // 2
    return lambda tick: [distance + tick % 2 / 1000 if i == beam else reach for i in range(beams)]


def lidar_only(**changes):
    config = rover_config() | changes
    del config["sensors"]["sonar"]
    config["percepts"]["obstacles"]["choices"] = [[["lidar"], 1]]
    return config


def cruising(speed, turn=0.0, config=None):
    rig = Rig(config or lidar_only())
    rig.post("driver", act=lambda self, robot: robot.drive(speed, turn))
    rig.run(0.6)
    return rig


def meet(rig, x, y):
    """One tick in which the lidar sees a point, ahead by x and to the left by y."""
    beam = int(math.degrees(math.atan2(y, x)) + 180) % 360
    rig.readings["lidar"] = [math.hypot(x, y) if i == beam else 8.0 for i in range(360)]
    rig.tick()


def stopping_distance(rig):
    """At its present speed, if the lidar has just died."""
    delay = rig.config["sensors"]["lidar"]["timeout"] + 1 / rig.config["rate"]
    return abs(rig.speed) * delay + rig.speed**2 / (2 * rig.config["body"]["max_accel"])


def tick_after(rig, seconds):
    def late(snapshot):
        del rig.controller.tick
        snapshot.elapsed_us = round(seconds * 1e6)
        return rig.controller.tick(snapshot)

    rig.controller.tick = late
    rig.tick()


def told(rig, topic, field):
    return [event[field] for event in rig.events if event["topic"] == topic]


def test_speed_and_acceleration_are_limited(rig):
    rig.post("racer", act=lambda self, robot: robot.drive(99.0, -99.0))
    commands = [(0, 0)]
    for _ in range(50):
        rig.tick()
        commands.append(rig.commands["motor"])
    assert commands[-1] == (0.5, -2.0)
    for (v0, w0), (v1, w1) in itertools.pairwise(commands):
        assert abs(v1 - v0) <= 1.0 * 0.02 + 1e-9 and abs(w1 - w0) <= 6.0 * 0.02 + 1e-9


@pytest.mark.parametrize("direction", [1, -1])
def test_the_bodys_top_speed_holds_where_the_sensors_would_allow_more(direction):
    config = lidar_only()
    config["body"]["max_speed"] = 0.3
    assert cruising(9 * direction, config=config).speed == 0.3 * direction


def test_a_servo_is_kept_within_its_limit(rig):
    rig.post("owl", mutexes=("camera",), act=lambda self, robot: robot.command("camera", 9))
    rig.tick()
    assert rig.commands["camera"] == (1.57,)


def test_a_new_controller_takes_the_robot_to_be_at_rest():
    gate = assemble(rover_config()).gate
    assert (gate.speed, gate.turn) == (0, 0)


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
    rig.post("smuggler", act=lambda self, robot: robot._wishes.commands.update(motor=(math.nan, 0)))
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


def test_a_monitors_stop_holds_every_actuator_in_the_tick_of_the_violation(tmp_path):
    monitors = {"fence": {"holds": "always pose.x < 0.1", "stop": True}}
    config = load_scenario(write_scenario(tmp_path, monitors=monitors)).config
    rig = Rig(rover_config() | {"monitors": config["monitors"]})

    def act(self, robot):
        robot.drive(0.5, 0.1)
        robot.command("camera", 1)
        robot.command("gripper", 1)

    rig.post("busy", mutexes=("motor", "camera", "gripper"), act=act)
    for _ in range(100):
        before = rig.commands
        rig.tick()
        if rig.controller.gate.emergency:
            break
    assert before["motor"][0] > 0 and before["camera"] == before["gripper"] == (1,)
    assert rig.commands == {"motor": (0, 0), "camera": None, "gripper": None}


def test_a_stop_keeps_its_first_reason_and_each_change_is_told_once(rig):
    for order in [("resume",), ("stop", "first"), ("stop", "second"), ("resume",), ("resume",)]:
        rig.order(*order)
        rig.tick()
    assert told(rig, "emergency", "stopped") == [True, False]
    assert told(rig, "emergency", "reason") == ["first", "resumed by the operator"]


def test_a_servos_driver_that_raises_does_not_stop_the_drive():
    rig = cruising(0.2)
    rig.broken["camera"] = "OSError: unplugged"
    rig.tick()
    assert rig.speed == 0.2


def test_the_commands_for_a_halt_stay_still_whatever_was_commanded():
    rig = cruising(0.2, 1.0)
    assert rig.controller.safe == {"motor": (0, 0), "camera": None, "gripper": None}


def test_a_robot_without_a_drive_is_given_no_command_for_one():
    config = rover_config()
    del config["mutexes"]["motor"]
    assert Rig(config).commands == {"camera": None, "gripper": None}


@pytest.mark.parametrize(
    ("seconds", "counted"), [(0.01, 0.01), (0.03, 0.03), (0.05, 0.04), (0.2, 0.04)]
)
def test_a_late_tick_earns_at_most_two_ticks_of_acceleration(rig, seconds, counted):
    rig.post("racer", act=lambda self, robot: robot.drive(9, 9))
    rig.run(0.1)
    speed, turn = rig.commands["motor"]
    tick_after(rig, seconds)
    assert rig.commands["motor"] == pytest.approx((speed + 1.0 * counted, turn + 6.0 * counted))


@pytest.mark.parametrize(
    ("rate", "seconds", "lapsed"),
    [(50, 0.25, False), (50, 0.26, True), (4, 0.29, False), (4, 0.31, True)],
)
def test_after_a_pause_in_which_the_base_stopped_the_ramp_starts_from_rest(rate, seconds, lapsed):
    config = lidar_only(rate=rate)
    config["body"] |= {"max_accel": 0.5, "max_turn_accel": 1.0}
    rig = cruising(0.25, 0.5, config)
    before = rig.commands["motor"]
    tick_after(rig, seconds)
    counted = min(seconds, 2 / rate)
    assert before == pytest.approx((0.25, 0.5))
    assert rig.commands["motor"] == pytest.approx((0.5 * counted, counted) if lapsed else before)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("gap", "accel"), [(0.05, 1.0), (0.2, 1.0), (0.15, 3.0)])
def test_speed_is_cut_at_once_to_what_stops_at_the_stop_zone(direction, gap, accel):
    config = lidar_only()
    config["body"]["max_accel"] = accel
    rig = cruising(0.5 * direction, config=config)
    meet(rig, direction * (0.17 + 0.04 + gap), 0)
    assert stopping_distance(rig) == pytest.approx(gap, abs=0.001)
    assert rig.speed * direction > 0 and rig.controller.gate.limit == "the stopping distance"


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("side", [1, -1])
def test_the_robot_brakes_for_what_is_on_its_arc_and_not_for_the_other_side(direction, side):
    radius, along = 0.3, 0.4  # Driving straight on would clear it.
    x, y = radius * math.sin(along / radius), radius * (1 - math.cos(along / radius))
    rig = cruising(0.5 * direction, 0.5 * direction * side / radius)
    meet(rig, x * direction, -y * side)
    assert rig.speed == 0.5 * direction
    meet(rig, x * direction, y * side)
    assert stopping_distance(rig) == pytest.approx(along - 0.17 - 0.04, abs=0.01)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("room", "slows"), [(0.02, True), (0.04, False)])
def test_the_robot_does_not_brush_past_with_under_3_cm_to_spare(side, room, slows):
    rig = cruising(0.5)
    meet(rig, 0.25, side * (0.17 + room))
    assert (rig.speed < 0.5) == slows


def test_a_pressed_bumper_leaves_turning_and_backing_away(rig):
    rig.readings["bumper"] = [1, 1]
    driver = rig.post("driver")
    for wish, expected, limit in [
        ((0.2, 1), (0, 1), "the bumper is pressed"),
        ((0, -1), (0, -1), None),
        ((-0.2, 0), (-0.2, 0), None),
    ]:
        driver.act = lambda self, robot, wish=wish: robot.drive(*wish)
        rig.run(0.4)
        assert (rig.commands["motor"], rig.controller.gate.limit) == (expected, limit)


def test_a_bumper_that_died_while_pressed_does_not_block_the_way(rig):
    rig.post("driver")
    rig.readings["bumper"] = [1, 1]
    rig.run(0.1)
    rig.readings["bumper"] = None
    rig.run(1)
    assert rig.speed == 0.2


def test_with_only_a_bumper_the_robot_creeps_and_without_it_stands():
    config = rover_config()
    del config["percepts"]["obstacles"]
    rig = cruising(0.5, 1.0, config)
    assert (rig.speed, rig.controller.gate.limit) == (0.1, "no sensor looks that way")
    rig.readings["bumper"] = None
    rig.run(1)
    assert rig.commands["motor"] == (0, 0) and "bumper" in rig.controller.gate.limit


def test_a_robot_built_with_nothing_to_watch_the_way_creeps():
    config = rover_config()
    del config["percepts"]["obstacles"], config["percepts"]["contact"]
    assert cruising(0.5, config=config).speed == 0.1


def test_a_high_blind_speed_does_not_lift_the_limit_of_the_update_rate():
    config = lidar_only()
    config["sensors"]["lidar"] |= {"fov": 3.0, "rate": 5}
    config["gate"]["blind_speed"] = 0.4
    rig = cruising(-0.5, config=config)
    assert (rig.speed, rig.controller.gate.limit) == (-0.25, "the update rate of a sensor in use")


def test_a_limit_is_told_when_it_begins_and_when_it_ends(rig):
    rig.post("driver", speed=0.5)
    for pressed in (0, 1, 0):
        rig.readings["bumper"] = [pressed, 0]
        rig.run(0.2)
    assert told(rig, "gate", "limit") == ["the bumper is pressed", None]


def test_blindness_is_no_limit_on_a_robot_that_is_not_asked_to_move(rig):
    rig.readings |= {"lidar": None, "sonar": None}
    rig.run(1)
    assert told(rig, "gate", "limit") == []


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


@pytest.mark.parametrize("direction", [1, -1])
def test_a_ranger_that_is_not_in_use_is_heeded_and_named_until_it_fails(rig, direction):
    rig.readings["sonar"] = wall(0.2, 16, 2.5, direction < 0)
    rig.readings["lidar"] = wall(0.3, 360, 8.0, direction < 0)
    driver = rig.post("driver", speed=0.05 * direction)
    rig.run(0.5)
    assert rig.serving("obstacles") == ("lidar",) and rig.speed == 0
    assert rig.controller.gate.limit == "an obstacle is in the stop zone, as sonar sees it"
    rig.readings["sonar"] = None
    rig.run(0.5)
    assert rig.speed == driver.speed


def test_a_spare_ranger_that_sees_nothing_costs_no_speed_however_short_its_range():
    config = rover_config()
    config["sensors"]["sonar"]["range"] = 0.25
    rig = Rig(config)
    rig.readings["sonar"] = [0.25] * 16
    rig.post("racer", speed=9.0)
    rig.run(1)
    assert rig.speed == 0.5


def test_a_wish_below_the_files_dead_band_is_raised_and_keeps_its_curve():
    config = rover_config()
    config["body"]["deadband"] = 0.05
    rig = Rig(config)
    rig.post("creeper", act=lambda self, robot: robot.drive(0.008, 0.02))
    rig.run(0.5)
    assert rig.commands["motor"] == pytest.approx((0.04, 0.1))


def test_three_stalls_rest_the_motor_longer_each_time_and_then_latch_the_stop(rig):
    rig.readings |= {"encoders": [0, 0], "gps": None, "imu": None}
    rig.post("driver")
    speeds = [rig.tick() and rig.speed for _ in range(500)]
    rests = [len(list(run)) for moving, run in itertools.groupby(speeds, bool) if not moving]
    assert [round(ticks / 50) for ticks in rests[:2]] == [1, 2] and len(rests) == 3
    assert "stalled" in rig.controller.gate.emergency


@pytest.mark.parametrize(("late", "delay"), [(0.02, 0.32), (0.04, 0.34), (0.22, 0.48)])
def test_late_ticks_and_the_readings_that_age_over_them_lower_the_speed(late, delay):
    rig = Rig()
    rig.readings |= {"lidar": wall(0.33, 360, 8.0), "sonar": None}
    rig.post("racer", speed=9.0)
    rig.run(1)
    for _ in range(2):
        snapshot = Snapshot()
        snapshot.elapsed_us = round(late * 1e6)
        snapshot.readings = {"encoders": rig.controller.perception.health["encoders"].reading}
        speed = rig.controller.tick(snapshot)["motor"][0]
    gap = rig.controller.robot.obstacles.clearance(0, 0.03) + 0.03 - 0.04
    assert speed * delay + speed**2 / 2 == pytest.approx(gap, abs=1e-6)
