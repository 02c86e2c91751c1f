"""What real devices do that a plain reading of their protocols would not suggest."""

import pytest

from firmware.linux import main
from host_tools.config.scenario import load_scenario
from host_tools.emulators.create2 import PASSIVE, SAFE
from host_tools.emulators.lidars import A1, A2, A3
from host_tools.emulators.mission import DrivenMission
from host_tools.files import SHIPPED
from tests.firmware.test_serial_drivers import driven, run
from tests.missions import go_to, write_scenario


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


@pytest.fixture(params=[0, 1], ids=["create 2", "roomba that reports one too high"])
def roomba(request, tmp_path):
    """A mission whose base has been driving for a while, and that base."""
    mission = driven(tmp_path, "create2", [go_to("a", 1, 0.5)])
    base = mission.bay.plugged["base"]
    base.mode_error = request.param
    run(mission, 3)
    assert base.mode == SAFE and mission.physics.speed > 0.1
    return mission, base


def test_a_base_rests_in_passive_mode_and_drives_again(roomba):
    mission, base = roomba
    run(mission, 10)
    assert base.mode == PASSIVE and mission.physics.x > 0.7
    for _ in range(10):
        mission.rack.devices["base"].write("drive", (0.1, 0.0))
    assert base.mode == SAFE and mission.physics.commands["drive"][0] > 0


def test_a_cliff_latches_the_emergency_stop_however_the_mode_is_reported(roomba):
    mission, base = roomba
    base.at_cliff = True
    run(mission, 0.1)
    base.at_cliff = False
    run(mission, 3)
    assert "left safe mode" in mission.controller.gate.emergency and mission.physics.speed == 0


def tick_base(mission, seconds, command=None, dt=0.02, late=None):
    """The base's driver alone. With `late`, it hears each frame a tick after it was sent."""
    base, device = mission.bay.plugged["base"], mission.rack.devices["base"]
    for _ in range(round(seconds / dt)):
        mission.rack.clock.sleep_us(round(dt * 1e6))
        base.work()
        if late is not None:
            late[0], base.output = base.output, late[0]
        device.poll(dt)
        device.write("drive", command)


def test_driving_off_just_as_safe_mode_is_given_up_is_no_emergency(roomba):
    mission, base = roomba
    late = [b""]
    for ticks in range(95, 110):
        tick_base(mission, ticks * 0.02, late=late)
        tick_base(mission, 0.2, (0.1, 0.0), late=late)
        assert base.mode == SAFE and mission.physics.commands["drive"][0] > 0


def test_old_frames_from_safe_mode_do_not_pass_for_a_base_that_reports_too_high(roomba):
    mission, base = roomba
    device = mission.rack.devices["base"]
    mission.rack.clock.sleep_us(20_000)
    base.work()
    old = base.output
    device.driver, device._wait = None, 0  # As after a crash: it drives and streams on.
    device.poll(0.02)
    base.output = old  # This was still in the USB adapter.
    device.poll(0.02)
    tick_base(mission, 1, (0.1, 0.0))
    base.at_cliff = True
    with pytest.raises(OSError, match="left safe mode"):
        tick_base(mission, 0.1, (0.1, 0.0))


def test_the_guards_stop_ends_safe_mode_and_a_stall_is_not_taken_for_a_cliff(roomba):
    mission, base = roomba
    mission.rack.clock.sleep_us(300_000)
    base.hear(mission.rack.devices["base"].driver.stop_bytes)
    assert base.mode == PASSIVE
    tick_base(mission, 0.2, (0.1, 0.0))
    assert base.mode == SAFE and mission.physics.commands["drive"][0] > 0


def test_a_create_2_charges_where_it_has_driven_to(tmp_path):
    world = {"size": [6, 4], "charger": [1, 0], "battery": 0.5}
    path = write_scenario(tmp_path, robot="create2", world=world, goals=[go_to("a", 1, 0)])
    mission = DrivenMission(load_scenario(path))
    run(mission, 12)
    assert mission.physics.battery > 0.5


def test_a_create_2_is_kept_awake_at_its_baud_rate_and_sleeps_once_let_go(tmp_path):
    mission = driven(tmp_path, "create2")
    base, device = mission.bay.plugged["base"], mission.rack.devices["base"]
    driver = device.driver
    tick_base(mission, 400, dt=0.1)
    assert base.baud == 115200 and device.driver is driver
    device.close("the service ended")
    mission.rack.clock.sleep_us(301_000_000)
    base.work()
    assert base.asleep
    tick_base(mission, 2, (0.0, 0.0))
    assert "encoders" in device.latest


@pytest.fixture
def homeless(monkeypatch):
    """As under systemd's DynamicUser: no HOME, and a user whom the password file does not list."""
    monkeypatch.delenv("HOME", raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    monkeypatch.setattr(main, "ask_for_real_time", lambda: True)
    monkeypatch.setattr(main, "serve", lambda service: None)


def test_the_service_needs_no_home_when_it_is_given_a_state_folder(homeless, tmp_path):
    assert main.main(["--state", str(tmp_path), "--listen", "127.0.0.1:0"]) == 0


def test_with_neither_home_nor_state_folder_the_service_says_what_to_do(homeless, capsys):
    assert main.main(["--listen", "127.0.0.1:0"]) == 2
    assert "--state" in capsys.readouterr().err
