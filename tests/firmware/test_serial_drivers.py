"""The serial drivers against captures and emulators, and the emulators against other clients."""

import csv
import json
import math
import random
import signal
import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pycreate2
import pytest
import rplidar
import serial

from firmware.drivers.create2 import parse_frame
from firmware.drivers.ld06 import Packets
from firmware.drivers.rplidar import parse_sample
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.emulators.mission import DrivenMission
from host_tools.emulators.terminals import Terminals
from host_tools.files import SHIPPED
from host_tools.link.client import Client
from host_tools.link.flash import flash, image_of
from host_tools.link.port import Line, Port
from onboard.link.messages import COMMAND, pack, to_json
from tests.missions import go_to, write_scenario
from tests.processes import Process, eventually


def chunks(data, sizes):
    while data:
        size = sizes()
        yield data[:size]
        data = data[size:]


@pytest.mark.parametrize("size", [1, 2, 46, 47, 48, 4096, 10**6, None])
def test_all_863_ld06_packets_in_any_chunking(public_data, size):
    data, rng, packets = (
        (public_data / "captures/ld06_example3.0.bin").read_bytes(),
        random.Random(0),
        Packets(),
    )
    found = [
        p
        for chunk in chunks(data, lambda: size or rng.randint(1, 200))
        for p in packets.feed(chunk)
    ]
    assert len(found) == 863 and found == Packets().feed(data)


def test_the_makers_examples_decode(public_data):
    folder = public_data / "captures"
    [(speed, points)] = Packets().feed((folder / "ld06_manual_packet.bin").read_bytes())
    assert (speed, points[0], points[-1][0]) == (2152, (324.27, 0.224), 334.70)
    for row in csv.DictReader((folder / "rplidar_a1_scan_nodes.csv").read_text().splitlines()):
        expected = (
            float(row["angle_deg"]),
            float(row["distance_mm"]) / 1000,
            int(row["quality"]),
            row["start"] == "true",
        )
        assert parse_sample(bytes.fromhex(row["bytes_hex"]), 0) == pytest.approx(expected)
    *_, row = csv.DictReader((folder / "create2_spec_examples.csv").read_text().splitlines())
    frame = bytes(map(int, row["bytes_decimal"].split()))
    assert parse_frame(frame) == {29: 537, 13: 0} and parse_frame(frame[:-1] + b"\0") is None


def driven(tmp_path, robot, goals=(), **options):
    world = {"size": [6, 4], "start": [-1, 0.5, 0], "slip": 0.002}
    return DrivenMission(
        load_scenario(write_scenario(tmp_path, robot=robot, world=world, goals=goals, **options))
    )


def run(mission, seconds):
    until = mission.physics.time + seconds
    while mission.physics.time < until:
        mission.step()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["create2_room", "arduino_room"])
def test_whole_missions_run_through_the_drivers(outbid, name, seed):
    status, out, _ = outbid("sim", name, "--drivers", "--seed", seed)
    assert status == 0 and "lidar is unplugged" in out


@pytest.mark.parametrize("robot", ["create2", "arduino"])
def test_a_scan_is_the_room_the_right_way_round_even_on_a_noisy_line(tmp_path, robot):
    mission, rng, scans = driven(tmp_path, robot), random.Random(0), []
    mission.watchers.append(lambda snapshot, _: scans.append(snapshot.readings.get("lidar")))
    for _ in range(400):
        mission.step()
        if rng.random() < 0.05:
            mission.bay.plugged["lidar"].output += rng.randbytes(rng.randint(1, 9))
    truth = mission.physics.cast(-math.pi + math.pi / 180, math.pi / 90, 180, 8.0)
    scans = list(filter(None, scans))
    assert len(scans) > 40
    for scan in scans:
        errors = [read - true for read, true in zip(scan, truth, strict=True) if read < 8]
        assert len(errors) > 165 and max(map(abs, errors)) < 0.25


def test_an_rplidar_that_was_left_streaming_is_taken_over(tmp_path):
    mission = driven(tmp_path, "arduino")
    run(mission, 2)
    mission.rack.devices["lidar"].driver = None  # As after a crash: nobody told it to stop.
    run(mission, 5)
    assert mission.controller.perception.has("obstacles")


@pytest.mark.parametrize("robot", ["create2", "arduino"])
def test_after_its_base_was_unplugged_the_robot_waits_for_the_operator(tmp_path, robot):
    faults = [{"sensor": "encoders", "mode": "off", "time": 4, "until": 4.2}]
    mission = driven(tmp_path, robot, [go_to("a", 2, 0.5, tolerance=0.8)], faults=faults)
    run(mission, 14)
    assert "unplugged" in mission.controller.gate.emergency and mission.physics.speed == 0
    mission.loop.orders.append(("resume",))
    assert mission.run()["passed"]


@pytest.mark.parametrize("hazard", ["lifted", "at_cliff"])
def test_a_create_2_charges_at_rest_and_stops_for_good_at_a_hazard(tmp_path, hazard):
    mission = driven(tmp_path, "create2", [go_to("a", 2, 0.5, time=2)])
    run(mission, 1.9)
    base = mission.bay.plugged["base"]
    assert base.mode == 1
    run(mission, 2)
    setattr(base, hazard, True)
    run(mission, 0.1)
    setattr(base, hazard, False)
    run(mission, 5)
    assert "left safe mode" in mission.controller.gate.emergency and mission.physics.speed == 0


@contextmanager
def emulated(scenario, folder):
    with closing(Terminals(load_scenario(scenario), folder)) as terminals:
        terminals.step()
        ending = threading.Event()
        thread = threading.Thread(
            target=lambda: [terminals.step() for _ in iter(ending.is_set, True)]
        )
        thread.start()
        try:
            yield terminals
        finally:
            ending.set()
            thread.join()


@pytest.fixture
def no_modem_lines(monkeypatch):
    """A pseudo-terminal has none."""
    for line in ("dtr", "rts"):
        monkeypatch.setattr(serial.Serial, f"_update_{line}_state", lambda self: None)


def test_pycreate2_drives_our_emulator(tmp_path, no_modem_lines, monkeypatch):
    monkeypatch.setattr(pycreate2.Create2, "__del__", lambda self: None)
    with emulated("create2_room", tmp_path) as world:
        base = pycreate2.Create2(str(tmp_path / "base"))
        base.start()
        base.safe()
        before = base.get_sensors()
        base.drive_direct(200, 100)
        eventually(lambda: world.physics.theta > 0.3)
        base.drive_stop()
        after = base.get_sensors()
        base.close()
    left, right = (
        (getattr(after, n) - getattr(before, n)) % 65536
        for n in ("encoder_counts_left", "encoder_counts_right")
    )
    assert (right - left) * 0.00044456 / 0.235 == pytest.approx(world.physics.theta, abs=0.05)
    assert (after.open_interface_mode, after.battery_capacity) == (2, 2600)


def test_rplidar_roboticia_reads_our_emulator(tmp_path, no_modem_lines):
    path = write_scenario(tmp_path, robot="arduino", world={"size": [6, 4], "start": [-1, 0.5, 0]})
    with emulated(path, tmp_path):
        lidar = rplidar.RPLidar(str(tmp_path / "lidar"), timeout=10)
        assert lidar.get_info()["model"] == 24 and lidar.get_health() == ("Good", 0)
        scans = lidar.iter_scans(max_buf_meas=0)
        next(scans)
        scan = next(scans)
        lidar.stop()
        lidar.disconnect()
    for degrees, mm in [(0, 4000), (90, 2500), (180, 2000), (270, 1500)]:
        assert min(scan, key=lambda sample: abs(sample[1] - degrees))[2] == pytest.approx(
            mm, abs=40
        )


HANG = """
from onboard import Behavior

class Hang(Behavior):
    def act(self, robot):
        while True:
            pass
"""


@pytest.fixture
def create2(tmp_path):
    """The real service, driving an emulated Create 2 and LD06 over pseudo-terminals."""
    text = (
        (SHIPPED / "robots/create2.toml")
        .read_text()
        .replace("rate = 50", 'rate = 50\nbehaviors = ["hang.py"]', 1)
    )
    text = text.replace("/dev/ttyUSB0", f"{tmp_path}/base").replace(
        "/dev/serial0", f"{tmp_path}/lidar"
    )
    (tmp_path / "robot.toml").write_text(text)
    (tmp_path / "hang.py").write_text(HANG)
    world = {"size": [8, 4], "slip": 0.002, "objects": [{"at": [1.0, 0.05], "radius": 0.15}]}
    with emulated(write_scenario(tmp_path, robot="robot.toml", world=world), tmp_path) as terminals:
        options = [
            "--state",
            tmp_path / "state",
            "--listen",
            "127.0.0.1:0",
            "--behaviors",
            tmp_path,
        ]
        robot = Process("firmware.linux.main", *options)
        try:
            with Client(Port(robot.port, Line()), patience=20) as link:
                assert (
                    flash(link, image_of(load_robot(tmp_path / "robot.toml").config), 0, len)[
                        "outcome"
                    ]
                    == "kept"
                )
                yield SimpleNamespace(
                    world=terminals, truth=terminals.physics, robot=robot, link=link
                )
        finally:
            robot.kill()


@pytest.mark.slow
def test_a_mission_passes_over_pseudo_terminals_across_a_wrap_and_an_unplug(create2):
    link, truth = create2.link, create2.truth
    link.call("add", goal={"do": "go_to", "name": "past", "arguments": {"at": [2, 0]}})
    eventually(lambda: truth.x > 0.3)
    create2.world.faults.append(
        {"sensor": "lidar", "mode": "off", "time": truth.time, "until": truth.time + 1}
    )
    eventually(lambda: "lidar" in link.call("status")["faults"] and truth.speed == 0)
    eventually(lambda: link.call("goals")["goals"][-1]["state"] != "pending", 90)
    assert link.call("goals")["goals"][-1]["state"] == "done", json.dumps(link.call("status"))
    assert math.dist((truth.x, truth.y), (2, 0)) < 0.3 and truth.collisions == 0
    assert max(link.call("sense", name="encoders")["reading"]) < 20_000  # They began near 65,000.


@pytest.mark.parametrize("fate", ["kill -9", "endless loop", "terminated"])
def test_the_base_stops_when_its_controller_dies_or_hangs(create2, fate, record_property):
    link, truth = create2.link, create2.truth
    link.call("add", goal={"do": "go_to", "arguments": {"at": [-3.5, 0]}})
    eventually(lambda: truth.speed > 0.25)
    began = truth.time
    if fate == "endless loop":
        link.port.write(pack(COMMAND, 10**6, to_json({"op": "add", "goal": {"do": "hang"}})))
    else:
        create2.robot.process.send_signal(signal.SIGKILL if fate == "kill -9" else signal.SIGTERM)
    eventually(lambda: truth.commands["drive"] == (0, 0), 5)
    record_property("stopped_after", truth.time - began)
    assert truth.x > -2  # It was stopped, and did not arrive.
    eventually(lambda: create2.world.bay.plugged["base"].mode == 1)  # Passive: it can sleep.
