"""What real devices do that a plain reading of their protocols would not suggest."""

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.emulators.lidars import A1, A2, A3
from host_tools.emulators.mission import DrivenMission
from host_tools.files import SHIPPED
from tests.firmware.test_serial_drivers import driven, run
from tests.missions import write_scenario


def scans_during(mission, seconds):
    scans = []
    mission.watchers.append(lambda snapshot, _: scans.append(snapshot.readings.get("lidar")))
    run(mission, seconds)
    return list(filter(None, scans))


@pytest.mark.parametrize("model", [A1, A2, A3])
def test_every_rplidar_spins_up_and_scans(tmp_path, model):
    mission = driven(tmp_path, "arduino")
    mission.bay.plugged["lidar"].model = model
    assert len(scans_during(mission, 3)) > 8


def test_an_a3_is_emulated_at_its_baud_rate_and_is_left_still(tmp_path):
    text = (SHIPPED / "robots/arduino.toml").read_text()
    (tmp_path / "a3.toml").write_text(text.replace('"rplidar"', '"rplidar"\nbaud = 256000'))
    mission = driven(tmp_path, "a3.toml")
    run(mission, 2)
    lidar = mission.bay.plugged["lidar"]
    assert lidar.model == A3 and lidar.spinning
    mission.rack.devices["lidar"].close("the service ended")
    assert not lidar.spinning and not lidar.scanning


@pytest.mark.parametrize("model", [A1, A2])
@pytest.mark.parametrize("when", [0, 3])
def test_an_rplidar_in_protection_stop_is_named_and_reset(tmp_path, model, when):
    mission, troubles = driven(tmp_path, "arduino"), set()
    mission.watchers.append(lambda *_: troubles.add(mission.rack.devices["lidar"].trouble))
    lidar = mission.bay.plugged["lidar"]
    lidar.model = model
    run(mission, when)
    lidar.error = 0x8001
    run(mission, 10)
    assert any("0x8001" in trouble for trouble in troubles)
    assert len(scans_during(mission, 2)) > 8


@pytest.mark.parametrize("aside", [-0.02, 0, 0.01, 0.02, 0.04])
def test_an_a1_shows_a_thin_pole_dead_ahead_with_nothing_behind_it(tmp_path, aside):
    world = {"size": [40, 40], "objects": [{"at": [0.6, aside], "radius": 0.01}]}
    mission = DrivenMission(load_scenario(write_scenario(tmp_path, robot="arduino", world=world)))
    run(mission, 2)
    scans = scans_during(mission, 3)
    assert len(scans) > 15
    assert sum(min(scan[86:94]) < 0.7 for scan in scans) == len(scans)


def test_a_false_start_flag_does_not_pass_half_a_turn_off_as_open_space(tmp_path):
    mission = driven(tmp_path, "arduino")
    run(mission, 2)
    lidar = mission.bay.plugged["lidar"]
    work = lidar.work

    def flag_the_rear():
        work()
        data = bytearray(lidar.output)
        for i in range(0, len(data), 5):
            if int.from_bytes(data[i + 1 : i + 3], "little") >> 7 == 180:
                data[i] ^= 3
        lidar.output = bytes(data)

    lidar.work = flag_the_rear
    scans = scans_during(mission, 2)
    assert len(scans) > 8 and max(map(max, scans)) < 8
