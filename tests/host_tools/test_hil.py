import json
import os
import subprocess
import tty
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from host_tools.commands import bench, ports
from host_tools.config.scenario import load_scenario
from host_tools.files import shipped_names
from host_tools.hil.mission import on_device
from host_tools.hil.targets import find_program
from host_tools.link.client import Refused
from host_tools.link.port import LinkError
from host_tools.recordings.reading import read_recording
from tests.marks import slow_except
from tests.missions import go_to, write_scenario


@pytest.mark.parametrize("name", slow_except(["door"], shipped_names("scenario")))
def test_every_shipped_scenario_is_decided_on_micropython_as_in_the_simulator(
    outbid, micropython, tmp_path, name
):
    def fly(*command):
        status, out, err = outbid(*command, name, "--json", "--record", tmp_path / "run.mcap")
        assert status == 0, out + err
        return json.loads(out), [
            m for m in read_recording(tmp_path / "run.mcap") if m["topic"] == "tick"
        ]

    (there, their_ticks), (here, our_ticks) = fly("hil", "--target", "micropython"), fly("sim")
    assert there["goals"] == here["goals"] and there["free_memory"] > 0 and there["tick_us"] > 0
    for theirs, ours in zip(their_ticks, our_ticks, strict=True):
        assert theirs["decisions"] == ours["decisions"]
        for mutex, values in ours["commands"].items():
            assert theirs["commands"][mutex] == pytest.approx(values, abs=1e-6)


@pytest.mark.slow
def test_results_go_to_junit_and_a_users_behavior_runs(outbid, micropython, tmp_path):
    outbid("init", tmp_path / "mine")
    failing = write_scenario(
        tmp_path,
        duration=1,
        goals=[go_to("<far>", 5, 5)],
        faults=[{"sensor": "gps", "mode": "garbage"}],
    )
    for target in ("cpython", "micropython"):
        status, out, _ = outbid(
            "hil",
            tmp_path / "mine/scenario.toml",
            failing,
            "--target",
            target,
            "--json",
            "--junit",
            tmp_path / "j.xml",
        )
        assert (status, [json.loads(line)["passed"] for line in out.splitlines()]) == (
            1,
            [True, False],
        )
        suite = ElementTree.parse(tmp_path / "j.xml").getroot()
        assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
        assert "<far> is pending" in suite.find("*/failure").get("message")


@pytest.mark.slow
def test_real_time_mode_ticks_on_the_devices_own_clock(outbid, micropython, tmp_path):
    path = write_scenario(tmp_path, goals=[go_to("a", 0.8, 0)])
    status, out, _ = outbid("hil", path, "--target", "micropython", "--real-time", "--json")
    assert status == 0 and json.loads(out).keys() >= {"tick_us", "worst_tick_us", "overruns"}


@pytest.mark.parametrize("ending", ["orderly", "the host dies"])
@pytest.mark.parametrize("busy", [False, True])
def test_real_motors_stay_off_and_the_own_config_comes_back(desk, tmp_path, ending, busy):
    link = desk.ready()
    desk.run(0.5)
    files = dict(desk.storage.files)
    if busy:
        link.call("add", goal={"do": "wander", "standing": True})
        desk.run(1)
    with on_device(
        load_scenario(write_scenario(tmp_path, goals=[go_to("a", 4, 0)])), 1, link, False
    ) as mission:
        desk.each_tick = lambda: desk.physics.commands["drive"] == (0, 0) or pytest.fail("it moved")
        for _ in range(100):
            mission.step()
        assert mission.physics.x > 0.5
        with pytest.raises(Refused, match="tested"):
            desk.flash(desk.connect(), "other")
        if ending == "the host dies":
            desk.run(6)
            with pytest.raises(LinkError, match="went silent"):
                mission.step()
    desk.run(2)
    status = link.call("status")
    assert (status["name"], status["stopped"], status["flash"]["phase"]) == ("old", busy, "idle")
    assert sorted(desk.storage.files.values()) == sorted(files.values())  # A stop only renames.
    desk.each_tick = lambda: None
    link.call("resume")
    desk.run(1)
    assert (desk.speed > 0) == busy


@pytest.mark.parametrize("target", ["cpython", "micropython"])
@pytest.mark.slow
def test_a_virtual_robot_is_flashed_tested_and_restarted(
    outbid, virtual, micropython, tmp_path, target
):
    robot = virtual("--target", target)
    on_port = ("--port", robot.port, "--timeout", 20)
    assert outbid("flash", "pico", "--trial", 0.3, *on_port)[0] == 0
    path = write_scenario(tmp_path, robot="pico", goals=[go_to("a", 0.4, 0)])
    assert outbid("hil", path, *on_port)[0] == 0
    robot.kill()
    status = json.loads(
        outbid("status", "--json", "--port", virtual("--target", target).port, "--timeout", 20)[1]
    )
    assert status["name"] == "pico" and (target == "cpython" or status["core"] == "python")


TESTS = """
def test_good(mission):
    run = mission("towle_nearer")
    name = run.add_goal("go_to", at=(-4, -5), priority=1)
    run.fault("lidar", duration=1)
    run.wait_for(lambda: run.goal(name) == "done", timeout=20)
    assert any(event["topic"] == "sensor" for event in run.events)
    run.stop()
    run.run(1)
    assert run.state["stopped"] and run.collisions == 0 and abs(run.pose[0] + 4) < 0.3

def test_bad(mission):
    run = mission("towle_nearer")
    run.wait_for(lambda: run.goal("red") == "done", timeout=1)
"""


@pytest.mark.parametrize("flags", [[], ["--outbid-target", "micropython"]])
@pytest.mark.slow
def test_one_test_runs_anywhere_and_a_failure_keeps_its_recording(
    pytester, outbid, micropython, flags
):
    pytester.makepyfile(test_robot=TESTS)
    result = pytester.runpytest_subprocess(*flags)
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*red: outbid for motor by blue*"])
    [kept] = (pytester.path / "outbid-recordings").iterdir()
    assert "test_bad" in kept.name and outbid("replay", kept)[0] == 0


@pytest.fixture
def on_blocks(desk, outbid, monkeypatch):
    link = desk.ready()
    monkeypatch.setattr(bench, "connect", lambda options: link)
    return lambda *flags: outbid("bench", "--port", "cable", *flags)[:2]


def test_the_bench_check_names_a_dead_sensor_and_moves_nothing(desk, on_blocks):
    assert on_blocks()[0] == 0
    desk.faults.append({"sensor": "sonar", "mode": "off", "time": 0, "until": None})
    desk.run(1)
    status, out = on_blocks()
    assert status == 1 and "FAILED  sonar: no reading" in out and desk.physics.rolled == 0


@pytest.mark.parametrize(
    ("wiring", "verdict"),
    [
        (lambda a, b: (a, b), None),
        (lambda a, b: (b, a), "swapped"),
        (lambda a, b: (-a, b), "wrong way"),
        (lambda a, b: (a, 0), "did not turn"),
    ],
)
def test_the_bench_check_finds_miswired_wheels(desk, on_blocks, wiring, verdict):
    def miswire():
        speed, turn = desk.physics.commands["drive"]
        left, right = wiring(speed - turn * 0.15, speed + turn * 0.15)
        desk.physics.commands["drive"] = ((left + right) / 2, (right - left) / 0.3)

    desk.each_tick = miswire
    status, out = on_blocks("--move")
    assert (status == 1 and verdict in out) if verdict else (status, out.count(" cm")) == (0, 4)


def test_ports_lists_usb_first_with_a_guess(outbid, monkeypatch):
    found = [
        SimpleNamespace(device=d, vid=v, description="x", serial_number=None)
        for d, v in [("/dev/a", None), ("/dev/b", 0x2E8A)]
    ]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
    assert outbid("ports")[1] == "/dev/b  x (probably a Raspberry Pi Pico)\n/dev/a  x\n"


def test_deploy_stages_only_what_the_robot_needs(outbid, tmp_path):
    assert outbid("deploy", "pico", "--output", tmp_path)[0] == 0
    names = {path.name for path in tmp_path.rglob("*")}
    assert {"go_to.mpy", "h_bridge.mpy", "auction_twin.mpy", "main.py"} <= names
    assert not {"grip.mpy", "blobs.mpy", "create2.mpy", "linux"} & names
    assert "Pin(2, Pin.IN, Pin.PULL_DOWN)" in (tmp_path / "boot.py").read_text()
    assert outbid("deploy", "pico", "--output", tmp_path)[0] == 2


@pytest.mark.slow
def test_deploy_copies_with_real_mpremote_and_keeps_the_users_main(outbid, micropython, tmp_path):
    outbid("init", tmp_path / "mine")
    (board := tmp_path / "board").mkdir()
    (board / "main.py").write_text("print('mine')")
    (board / "repl").touch()  # As a Ctrl-C leaves it while main.py is loading.
    (board / "lib/onboard").mkdir(parents=True)
    (board / "lib/onboard/loop.py").write_text("stale")
    theirs, ours = os.openpty()
    tty.setraw(ours)
    with subprocess.Popen(
        [find_program("micropython")], stdin=theirs, stdout=theirs, stderr=theirs, cwd=board
    ) as repl:
        try:
            status, _, err = outbid(
                "deploy", tmp_path / "mine/robot.toml", "--port", os.ttyname(ours)
            )
        finally:
            repl.kill()
    assert status == 0, err
    assert (board / "main.py.before_outbid").read_text() == "print('mine')"
    assert not (board / "lib/onboard/loop.py").exists() and not (board / "repl").exists()
    code = (
        "from firmware.board.computer import Board; print(list(Board('state',"
        " ['behaviors']).behaviors(['behaviors'])))"
    )
    loaded = subprocess.check_output(
        [find_program("micropython"), "-c", code], cwd=board, env={"MICROPYPATH": "lib"}
    )
    assert loaded.strip() == b"['spin']"
