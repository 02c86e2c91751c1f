"""The real commands against real processes, pseudo-terminals and loopback sockets."""

import errno
import json
import os
import pty
import random
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial

from firmware.linux.options import robot_parser
from firmware.linux.transports import Descriptor, PseudoTerminal, SerialLine
from host_tools import Bidder
from host_tools.config.robot import load_robot
from host_tools.files import SHIPPED
from host_tools.link import port as ports
from host_tools.link.client import Client
from host_tools.link.flash import flash, image_of
from host_tools.link.port import Line, LinkError, Port
from tests.desk import image
from tests.host_tools.test_recordings import independently_read
from tests.missions import write_scenario
from tests.processes import Process, eventually

KEY = "correct horse battery staple"


@pytest.fixture
def service(tmp_path):
    started = []

    def start(*options, **keywords):
        arguments = ["--state", tmp_path / "robot", "--listen", "127.0.0.1:0", *options]
        started.append(Process("firmware.linux.main", *arguments, **keywords))
        return started[-1]

    yield start
    for process in started:
        process.kill()


def status_of(outbid, port):
    status, out, err = outbid("status", "--port", port, "--json", "--timeout", 20)
    assert status == 0, err
    return json.loads(out)


@pytest.mark.slow
def test_a_day_at_the_laptop(outbid, virtual, tmp_path):
    robot = virtual("--record", tmp_path / "whole.mcap")
    on_port = ("--port", robot.port, "--timeout", 20)
    text = outbid("status", "--config", *on_port)[1]
    (tmp_path / "mine.toml").write_text(text.replace('"rover"', '"mine"'))
    status, out, _ = outbid("flash", tmp_path / "mine.toml", "--trial", 0.2, *on_port)
    assert (status, out.splitlines()[0]) == (0, '~ name: "rover" -> "mine"')
    assert "already runs" in outbid("flash", tmp_path / "mine.toml", *on_port)[1]
    assert outbid("goal", "add", "go_to", "at=-4,-4", "name=here", "priority=1", *on_port)[0] == 0
    status, _, err = outbid("goal", "add", "go_to", "at=nowhere", *on_port)
    assert status == 2 and 'no place "nowhere"' in err
    status, _, err = outbid("goal", "add", "go_to", "at=1", *on_port)
    assert status == 2 and "at must be [x, y]" in err
    assert outbid("goal", "cancel", "red", *on_port)[0] == outbid("stop", *on_port)[0] == 0
    rows = map(json.loads, outbid("goal", "list", "--json", *on_port)[1].splitlines())
    assert {row["name"]: row["state"] for row in rows}["red"] == "failed"
    status, out, _ = outbid(
        "tail", "--json", "--count", 12, "--record", tmp_path / "part.mcap", *on_port
    )
    assert len([json.loads(line) for line in out.splitlines()]) == 12
    assert outbid("rollback", "--trial", 0.2, *on_port)[0] == 0
    assert status_of(outbid, robot.port)["stopped"] and outbid("resume", *on_port)[0] == 0
    with Bidder(robot.port, "odd", distances=["a"], priority=5, lease=5) as bidder:
        assert not bidder.bid({"motor": (0.2, 0)}, [float("inf")]).won
    assert robot.kill(signal.SIGTERM) == 0
    assert independently_read(tmp_path / "part.mcap") and independently_read(
        tmp_path / "whole.mcap"
    )
    assert (
        outbid("replay", tmp_path / "whole.mcap")[0]
        == outbid("report", tmp_path / "part.mcap")[0]
        == 0
    )
    assert outbid("replay", tmp_path / "part.mcap")[0] == 2


def test_a_config_read_back_is_the_config(outbid, virtual, tmp_path):
    outbid("init", tmp_path)
    robot = virtual(scenario=tmp_path / "scenario.toml")
    (tmp_path / "back.toml").write_text(outbid("status", "--config", "--port", robot.port)[1])
    back, written = (
        json.loads(image_of(load_robot(tmp_path / name).config))
        for name in ("back.toml", "robot.toml")
    )
    assert back == written


def test_a_config_can_name_only_installed_behaviors(outbid, service, tmp_path):
    outbid("init", tmp_path)
    command = ("flash", tmp_path / "robot.toml", "--trial", 0, "--port", (robot := service()).port)
    status, _, err = outbid(*command)
    assert status == 2 and "behaviors.py is not installed" in err
    with Client(Port(robot.port, Line())) as link:
        report = flash(link, image(behaviors=["../../behaviors"]), 0, print)
    assert "not installed" in report["reason"]
    (tmp_path / "robot/behaviors/behaviors.py").write_text((tmp_path / "behaviors.py").read_text())
    assert outbid(*command)[0] == 0


@pytest.mark.slow
def test_fifty_kills_leave_the_old_or_the_new_config_whole(service, tmp_path):
    rng, old, new, kept = random.Random(0), None, None, 0
    for round_number in range(51):
        robot = service()
        with Client(Port(robot.port, Line()), patience=20) as link:
            running = link.read_config()
            assert running in (old, new)
            kept += running == new
            if round_number == 50:
                break
            old, new = running, image(f"v{round_number}", padding="x" * rng.randrange(6000))
            # Most of a flash is waiting, so half of the kills are aimed at the writes.
            aim, delay = rng.choice(
                [("sending", rng.uniform(0, 0.4)), ("passed", rng.uniform(0, 0.06))]
            )
            killer = threading.Timer(delay, robot.kill)

            def say(text, aim=aim, killer=killer, link=link):
                if text.startswith(aim) and not killer.ident:
                    killer.start()
                    link.patience = 0.15

            with suppress(LinkError):
                flash(link, new, 0, say)
            killer.join()
    assert 3 < kept < 48
    robot.kill(signal.SIGTERM)
    parts = list((tmp_path / "robot/black_box").glob("*.mcap"))
    assert sum(len(independently_read(path)) for path in parts) > 500


def test_the_service_never_imports_numpy_and_keeps_its_key_to_itself(
    service, tmp_path, capfd, monkeypatch
):
    monkeypatch.setenv("OUTBID_KEY", KEY)
    robot = service(python=["-X", "importtime"])
    with Client(Port(robot.port, Line()), KEY.encode()) as link:
        assert flash(link, image(), 0, len)["outcome"] == "kept"
    assert robot.kill(signal.SIGTERM) == 0
    log = capfd.readouterr().err
    assert "onboard.percepts" in log and "numpy" not in log and "host_tools" not in log
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert KEY not in log and KEY.encode() not in stored and b"rover" in stored


def test_without_a_key_only_loopback_is_served(outbid, tmp_path):
    status, _, err = outbid("virtual", "demo", "--state", tmp_path, "--listen", "0.0.0.0:0")
    assert status == 2 and "Set a key" in err


def test_two_robots_cannot_share_a_state_folder(outbid, virtual, tmp_path):
    virtual()
    status, _, err = outbid("virtual", "demo", "--state", tmp_path / "state")
    assert status == 2 and "another robot" in err


def test_each_link_failure_has_its_own_message_and_exit_3(outbid, virtual, tmp_path, monkeypatch):
    (tmp_path / "right").write_text(KEY)
    (tmp_path / "wrong").write_text(KEY.upper())
    robot, silent = virtual("--key-file", tmp_path / "right"), PseudoTerminal()

    def message(port, *options):
        status, out, err = outbid("status", "--port", port, *options)
        assert (status, out) == (3, "")
        return err

    assert "there is no port" in message(tmp_path / "ttyNONE")
    assert "cannot be used as a serial port" in message(tmp_path / "right")
    assert "does not answer" in message(silent.path, "--timeout", 0.3)
    assert "needs a key" in message(robot.port)
    assert "does not accept this key" in message(robot.port, "--key-file", tmp_path / "wrong")
    with Client(Port(robot.port, Line()), KEY.encode()):
        assert "is busy" in message(robot.port)
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        assert "nothing is listening" in message(
            f"socket://127.0.0.1:{unlistening.getsockname()[1]}"
        )
    os.chmod(silent.path, 0)
    if os.geteuid() == 0:  # Nothing is denied to root.
        monkeypatch.setattr(serial.serialposix.os, "open", deny)
    assert "no permission" in message(silent.path)


def deny(*arguments):
    raise PermissionError(errno.EACCES, "Permission denied")


def test_a_board_is_found_again_under_another_name_and_is_never_reset(monkeypatch):
    first, second, lines = PseudoTerminal(), PseudoTerminal(), []
    board = SimpleNamespace(device=first.path, vid=1, pid=2, serial_number="E66")
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [board])
    for line in ("dtr", "rts"):
        monkeypatch.setattr(
            serial.Serial,
            f"_update_{line}_state",
            lambda s, line=line: lines.append((line, getattr(s, line))),
        )
    port = Port(first.path, Line())
    port.open()
    port.close()
    assert lines == [("dtr", True), ("rts", True), ("rts", False), ("dtr", False)]
    first.close()
    board.device = second.path
    port.open()
    port.write(b"hello")
    assert eventually(lambda: second.read(9)) == b"hello"


def test_no_transport_blocks_when_nobody_reads_and_a_serial_line_comes_back(tmp_path):
    terminal, (ours, theirs) = PseudoTerminal(), socket.socketpair()
    (tmp_path / "tty").symlink_to(terminal.path)
    line = SerialLine(str(tmp_path / "tty"), 115200)
    for transport in (line, PseudoTerminal(), Descriptor(ours.detach(), 0)):
        assert any(transport.write(bytes(4096)) == 0 for _ in range(10_000))
        assert transport.read(99) == b""
    terminal.close()
    assert line.read(99) == b"" and line.problem
    (tmp_path / "tty").unlink()
    (tmp_path / "tty").symlink_to((terminal := PseudoTerminal()).path)
    eventually(lambda: terminal.write(b"x") and line.read(99))
    theirs.close()


@contextmanager
def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "host_tools", *map(str, arguments)]
    process = subprocess.Popen(
        command, stdin=theirs, stdout=theirs, env=os.environ | {"COLUMNS": "100", "LINES": "30"}
    )

    def shows(text, typing=b""):
        seen = b""
        while text.encode() not in seen:
            os.write(ours, typing)
            assert select.select([ours], [], [], 30)[0], seen[-2000:]
            seen += os.read(ours, 65536)
            time.sleep(0.02)

    try:
        yield SimpleNamespace(process=process, shows=shows, type=lambda keys: os.write(ours, keys))
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


@pytest.mark.slow
def test_the_live_view_stops_the_robot_by_a_key_and_outlives_a_restart(outbid, virtual, tmp_path):
    robot = virtual("--listen", 0)
    url = robot.line()
    with on_a_terminal("tail", "--live", "--port", tmp_path / "state/port") as view:
        view.shows("obstacles: lidar")
        view.type(b" ")
        view.shows("STOPPED")
        assert status_of(outbid, url)["speed"] == 0
        assert outbid("resume", "--port", url)[0] == 0
        view.shows("resumed by the operator")
        robot.kill()
        view.shows("LINK LOST")
        assert not (tmp_path / "state/port").exists()
        virtual()
        view.shows("the robot has restarted")
        view.type(b"q")
        eventually(lambda: view.process.poll() == 0)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_keyboard_driver_that_dies_or_freezes_loses_the_motor(outbid, virtual, tmp_path, fate):
    robot = virtual("--listen", 0, scenario=write_scenario(tmp_path, world={"size": [50, 50]}))
    url = robot.line()
    with on_a_terminal("drive", "--port", robot.port) as view:
        view.shows("making no bid")
        view.shows("yours", typing=b"\x1b[A")
        view.process.send_signal(fate)
        eventually(lambda: status_of(outbid, url)["goals"][-1]["why"] == "its lease ran out")
        assert status_of(outbid, url)["speed"] == 0


def test_the_unit_file_starts_the_service():
    unit = (SHIPPED.parent / "firmware/outbid-robot.service").read_text()
    [command] = [line.split()[1:] for line in unit.splitlines() if line.startswith("ExecStart=")]
    assert str(robot_parser().parse_args(command).state) == "/var/lib/outbid"
