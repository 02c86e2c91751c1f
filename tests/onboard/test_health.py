import math

import pytest

from host_tools.config.scenario import FAULT_MODES
from onboard.sensing.checks import count_change
from tests.marks import slow_except
from tests.missions import Flight, go_to, write_scenario


def test_one_glitch_fails_over_at_once_and_is_forgiven_after_probation(rig):
    rig.readings["lidar"] = [math.nan] * 360
    rig.tick()
    assert rig.serving("obstacles") == ("sonar",)
    rig.readings.clear()
    rig.run(1.9)
    assert rig.fault("lidar")
    rig.run(0.2)
    assert (rig.fault("lidar"), rig.serving("obstacles")) == (None, ("sonar",))
    rig.run(1)
    assert rig.serving("obstacles") == ("lidar",)


def test_probation_doubles_with_each_relapse(rig):
    for _ in range(4):
        rig.readings["gps"] = [math.inf] * 3
        rig.tick()
        rig.readings.clear()
        while rig.fault("gps"):
            rig.tick()
    times = [event["ms"] for event in rig.events if event["topic"] == "sensor"]
    assert [back - out for out, back in zip(times[::2], times[1::2], strict=True)] == [
        2000,
        4000,
        8000,
        16000,
    ]


@pytest.mark.parametrize(
    ("sensor", "reading", "fault"),
    [
        ("lidar", [1.0] * 359, "wrong length"),
        ("sonar", [-1.0] * 16, "out of range"),
        ("gps", ["here", 0, 0], "not numbers"),
        ("gps", [5.0, 0, 0], "too far"),
        ("camera", [0.0, 7, 0.0, 1.0], "out of range"),
        ("camera", [], "wrong length"),
        ("bumper", [0.5, 0], "out of range"),
        ("encoders", [20000, 0], "a jump"),
        ("battery", [1.5], "out of range"),
    ],
)
def test_an_impossible_reading_fails_its_sensor(rig, sensor, reading, fault):
    rig.readings[sensor] = reading
    rig.tick()
    assert fault in rig.fault(sensor)


def test_a_late_reading_fails_its_sensor(rig):
    rig.tick(lidar=0.5)
    assert "old" in rig.fault("lidar")


def test_unchanging_readings_are_a_fault_only_in_motion_and_until_they_change(rig):
    rig.readings["lidar"] = [4.0] * 360
    rig.run(5)
    assert rig.fault("lidar") is None
    driver = rig.post("driver")
    rig.run(1)
    driver.finished = True
    rig.run(10)
    assert "do not change" in rig.fault("lidar")


def test_empty_space_is_no_fault(rig):
    rig.post("driver", speed=0.5)
    rig.run(60)
    assert not [event for event in rig.events if event["topic"] == "sensor"]


@pytest.mark.parametrize(("now", "before", "change"), [(3, 65534, 5), (65534, 3, -5), (9, 4, 5)])
def test_encoders_wrap_in_both_directions(now, before, change):
    assert count_change(now, before) == change


def slalom(tmp_path, faults, seed=1):
    world = {
        "size": [6, 3],
        "start": [-2.4, -0.9, 0],
        "walls": [[-0.8, -1.5, -0.8, 0.3], [0.9, 1.5, 0.9, -0.3]],
    }
    goals = [go_to("end", 2.3, 0.8)]
    return Flight(
        write_scenario(tmp_path, world=world, goals=goals, faults=faults, duration=120), seed
    )


@pytest.mark.parametrize("mode", FAULT_MODES)
@pytest.mark.parametrize(
    "sensor", slow_except(["lidar", "encoders"], ["lidar", "sonar", "gps", "encoders", "imu"])
)
def test_each_fault_is_pinned_on_its_sensor_and_survived(tmp_path, sensor, mode):
    flight = slalom(tmp_path, [{"sensor": sensor, "mode": mode, "time": 1.5}])
    assert {event["sensor"] for event in flight.find("sensor")} == {sensor}
    assert flight.summary["passed"], flight.summary["complaints"]


@pytest.mark.parametrize("seed", range(5))
def test_sound_sensors_are_never_blamed(tmp_path, seed):
    assert slalom(tmp_path, [], seed).find("sensor") == []


def test_the_mission_waits_out_a_spell_with_no_ranger(tmp_path):
    faults = [{"sensor": name, "mode": "off", "time": 2, "until": 8} for name in ("lidar", "sonar")]
    flight = slalom(tmp_path, faults)
    assert all(speed == 0 for time, *_, speed in flight.track if 3 < time < 10)
    assert "no sensor is left for obstacles" in flight.find("stop")[0]["reason"]
    assert flight.summary["passed"]
