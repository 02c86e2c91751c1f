"""Rangers as they are mounted and as they err, and the gate that heeds them all."""

import math

import numpy as np
import pytest

from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import find
from host_tools.sim.mission import Mission
from host_tools.sim.recording import recording
from onboard.snapshot import Snapshot
from tests.missions import Flight, go_to, write_scenario
from tests.rig import Rig, rover_config

RAM = """
from onboard import Behavior

class Ram(Behavior):
    mutexes = ("motor",)

    def act(self, robot):
        robot.drive(9, 0)
"""


def robot_with(tmp_path, base="rover", **options):
    """Options for its lidar. It can ram."""
    lines = "".join(f"\n{key} = {value}" for key, value in options.items())
    text = find("robot", base).read_text().replace("[sensors.lidar]", "[sensors.lidar]" + lines)
    (tmp_path / "ram.py").write_text(RAM)
    (tmp_path / "r.toml").write_text('behaviors = ["ram.py"]\n' + text)
    return "r.toml"


def ram(tmp_path, robot, heading=0.0, seed=1, **options):
    options = {"world": {"size": [4, 8], "start": [0.5, 0, heading]}, "duration": 12} | options
    return Flight(write_scenario(tmp_path, robot=robot, goals=[{"do": "ram"}], **options), seed)


@pytest.mark.parametrize("heading", [0, 0.9])
@pytest.mark.parametrize("amount", [0.02, 0.06, 0.12, 0.2, 0.5, 7])
def test_a_lidar_that_reads_long_hits_nothing_beside_a_sound_sonar(tmp_path, amount, heading):
    faults = [{"sensor": "lidar", "mode": "wrong", "amount": amount}]
    flight = ram(tmp_path, robot_with(tmp_path), heading, faults=faults)
    assert flight.summary["collisions"] == 0 and flight.summary["pose"][0] > 1.7
    limits = [event["limit"] or "" for event in flight.find("gate")]
    assert flight.find("sensor", sensor="lidar") or any("as sonar sees" in why for why in limits)


def test_sonar_stops_the_robot_at_glass_that_the_lidar_looks_through(tmp_path):
    world = {"size": [8, 4], "glass": [[1, -2, 1, 2]]}
    assert ram(tmp_path, robot_with(tmp_path), world=world).summary["collisions"] == 0
    assert ram(tmp_path, robot_with(tmp_path, "create2"), world=world).summary["collisions"] > 0


@pytest.mark.parametrize("at", [[0.12, 0], [-0.15, 0], [0, 0.15]])
def test_a_lidar_off_the_center_stops_the_robot_at_the_same_gap(tmp_path, at):
    flight = ram(tmp_path, robot_with(tmp_path, "create2", at=at), 0.5)
    assert flight.summary["pose"][0] == pytest.approx(2 - 0.175 - 0.04, abs=0.025)


@pytest.mark.parametrize("heading", [0, 0.4, 1.0])
def test_a_wall_is_remembered_once_it_is_too_near_to_see(tmp_path, heading):
    robot = robot_with(tmp_path, "create2", at=[0.1, 0], min_range=0.3)
    flight = ram(tmp_path, robot, heading, duration=30)
    assert flight.summary["collisions"] == 0 and flight.summary["pose"][0] > 1.7


def test_a_lidar_off_the_center_localizes_and_agrees_with_the_sonar(tmp_path):
    path = write_scenario(
        tmp_path,
        robot=robot_with(tmp_path, at=[-0.12, 0.1], min_range=0.15),
        world={"map": "house/map.yaml", "start": [1.5, 0.8, 0]},
        goals=[go_to("kitchen", 8.6, 2.2, heading=3)],
        faults=[{"sensor": "gps", "mode": "off"}],
        truth={"spin": True, "dropout": 0.1},
    )
    flight = Flight(path)
    pose = flight.mission.controller.robot.pose
    assert flight.summary["passed"] and pose.distance_to(flight.summary["pose"]) < 0.05
    assert {event["sensor"] for event in flight.find("sensor")} == {"gps"}


def test_echoes_from_the_robot_itself_are_ignored():
    config = rover_config()
    config["sensors"]["lidar"]["min_range"] = 0.2
    rig = Rig(config)
    rig.readings["lidar"] = lambda tick: [8.0] * 175 + [0.1 + tick % 2 / 1000] * 10 + [8.0] * 175
    rig.post("driver")
    rig.run(2)
    assert rig.speed == 0.2 and rig.fault("lidar") is None


def test_only_a_robot_that_uses_a_mount_needs_the_newer_image_format(outbid, tmp_path):
    assert load_robot(tmp_path / robot_with(tmp_path, min_range=0)).config["format"] == 1
    assert load_robot(tmp_path / robot_with(tmp_path, at=[0.1, 0])).config["format"] == 3
    assert "outside the body" in outbid("check", tmp_path / robot_with(tmp_path, at=[10, 0]))[2]
    assert "less than" in outbid("check", tmp_path / robot_with(tmp_path, min_range=9))[2]


@pytest.mark.parametrize("nothing", [0, 0.0, math.inf, -math.inf, math.nan])
def test_each_way_of_saying_no_echo_is_understood(rig, nothing):
    rig.readings["lidar"] = [nothing] * 180 + [1.0] + [nothing] * 179
    rig.tick()
    assert rig.fault("lidar") is None
    [point] = rig.controller.robot.obstacles.points
    assert point == pytest.approx((1, 0), abs=0.01)


@pytest.mark.parametrize(("value", "sound"), [(math.inf, True), (0, False), (math.nan, False)])
def test_a_whole_scan_of_infinity_is_open_space_and_one_of_zeros_is_not(rig, value, sound):
    rig.readings["lidar"] = [value] * 360
    rig.tick()
    assert (rig.fault("lidar") is None) == sound


def test_infinite_beams_replay(outbid, tmp_path):
    path = write_scenario(tmp_path, world={"size": [30, 30]}, goals=[go_to("a", 0.5, 0)])
    mission = Mission(load_scenario(path))
    dict(mission.loop._sensors)["lidar"].read = lambda: [math.inf] * 360
    with (tmp_path / "run.mcap").open("wb") as file, recording(mission, file):
        assert mission.run()["reallocations"] == 0
    assert outbid("replay", tmp_path / "run.mcap")[0] == 0


def test_a_late_tick_fails_no_sensor_and_a_dead_one_still_fails(rig):
    def tick(seconds, **readings):
        snapshot = Snapshot()
        snapshot.elapsed_us, snapshot.readings = round(seconds * 1e6), readings
        snapshot.ages = dict.fromkeys(readings, seconds)
        rig.controller.tick(snapshot)

    for _ in range(10):  # It answers in every third tick, however long those are.
        tick(0.4)
        tick(0.4)
        tick(0.4, sonar=(2.5,) * 16)
        assert rig.fault("sonar") is None
    assert "no reading" in rig.fault("lidar")


def reading_of(tmp_path, sensor, command=(0, 0), heading=0, **options):
    world = {"size": [4, 40], "start": [1, 0, heading], "slip": 0}
    mission = Mission(load_scenario(write_scenario(tmp_path, world=world, **options)))
    device, mission.physics.commands["drive"] = dict(mission.loop._sensors)[sensor], command
    for _ in range(10):
        mission.physics.advance(0.1)
        mission.physics.time += 0.1
        reading = device.read() or None
    return np.array(reading), mission.physics


def test_a_spinning_lidars_oldest_beam_is_a_period_old(tmp_path):
    for spin, skew in [(False, 0), (True, 0.05)]:
        scan, _ = reading_of(tmp_path, "lidar", (0.5, 0), truth={"spin": spin})
        assert scan[:8].mean() - scan[-8:].mean() == pytest.approx(skew, abs=0.012)


def test_beams_drop_out_at_the_stated_share(tmp_path):
    whole, patchy = (reading_of(tmp_path, "lidar", truth={"dropout": d})[0] for d in (0, 0.3))
    assert np.mean(patchy[whole < 8] == 8) == pytest.approx(0.3, abs=0.08)


def test_sonar_misses_a_slanted_wall_and_hears_one_that_is_square_on(tmp_path):
    kind, unkind = (reading_of(tmp_path, "sonar", truth=t)[0] for t in ({}, {"slant": 0.3}))
    assert (kind[5:11] < 2).all() and (unkind[7:9] < 1.05).all()
    assert unkind[6] == pytest.approx(2.5) == unkind[9]


@pytest.mark.parametrize(
    ("sensor", "amount", "index", "change"),
    [("lidar", -0.2, 180, -0.2), ("imu", 0.1, 0, 0.1), ("gps", 2**0.5, 0, 1)],
)
def test_a_fault_is_as_large_as_its_amount(tmp_path, sensor, amount, index, change):
    faults = [{"sensor": sensor, "mode": "wrong", "amount": amount}]
    sound, wrong = (reading_of(tmp_path, sensor, faults=f)[0] for f in ([], faults))
    assert wrong[index] - sound[index] == pytest.approx(change, abs=0.01)


def test_an_amount_that_would_mean_nothing_is_refused(outbid, tmp_path):
    path = write_scenario(tmp_path, faults=[{"sensor": "lidar", "mode": "off", "amount": 1}])
    assert 'takes no "amount"' in outbid("check", path)[2]
