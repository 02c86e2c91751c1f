"""What the service stores while it runs: never lost, and on a board never while it moves."""

import errno
import json
import os
import resource
from pathlib import Path

import pytest

from host_tools.commands import stop
from host_tools.link.client import Client
from host_tools.link.port import Line, Port
from tests.processes import Process, eventually

FAR = {"do": "go_to", "name": "far", "arguments": {"at": [10, 0]}}


def test_a_stop_outlasts_a_restart_though_no_byte_can_be_written(outbid, virtual):
    robot = virtual("--listen", "127.0.0.1:0")
    url = robot.line()
    assert outbid("status", "--port", url)[0] == 0
    resource.prlimit(robot.process.pid, resource.RLIMIT_FSIZE, (0, 0))
    assert outbid("stop", "--port", url)[:2] == (0, "Stopped, until `outbid resume`.\n")
    robot.kill()
    status = json.loads(outbid("status", "--json", "--port", virtual().port)[1])
    assert status["stopped"] and status["speed"] == 0


def break_storage(desk, monkeypatch, *methods):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    for method in methods:
        monkeypatch.setattr(desk.storage, method, refuse)


def test_a_stop_that_cannot_be_stored_is_said_and_tried_again(desk, outbid, monkeypatch):
    link = desk.ready()
    monkeypatch.setattr(stop, "connect", lambda options: link)
    with monkeypatch.context() as patch:
        break_storage(desk, patch, "write", "rename")
        status, out, err = outbid("stop", "--port", "P")
        assert (status, out) == (1, "") and "No space" in err and "restart" in err
        assert link.call("status")["stopped"]
        assert "emergency stop cannot be stored" in link.call("status")["problem"]
    desk.run(3)
    assert link.call("status")["problem"] is None
    desk.reboot()
    assert desk.service.controller.gate.emergency


def test_status_warns_where_no_room_could_be_reserved(desk, monkeypatch):
    desk.storage.files.clear()
    break_storage(desk, monkeypatch, "write")
    desk.reboot()
    assert "emergency stop cannot be stored" in desk.connect().call("status")["problem"]


READ_ONLY = """
import errno, os, sys

def refuse(event, arguments):
    writes = event in ("os.mkdir", "os.rename", "os.remove") or (
        event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    )
    if writes and str(arguments[0]).startswith(sys.argv[2]):
        raise OSError(errno.EROFS, "Read-only file system")

sys.addaudithook(refuse)  # Permissions would not stop root.
from firmware.linux.main import main
main(sys.argv[1:])
"""


def test_with_a_read_only_state_folder_the_stored_config_runs(outbid, tmp_path, monkeypatch):
    (state := tmp_path / "state").mkdir()
    slot = Path(__file__).parents[1] / "fixtures/missions/state/slot_a"
    (state / "slot_a").write_bytes(slot.read_bytes())
    (tmp_path / "read_only.py").write_text(READ_ONLY)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(Path.cwd())]))
    robot = Process("read_only", "--state", state, "--listen", "127.0.0.1:0")
    try:
        with Client(Port(robot.port, Line()), patience=20) as link:
            assert eventually(lambda: link.call("status")["digest"])
        status, _, err = outbid("stop", "--port", robot.port)
        assert status == 1 and "Read-only" in err and os.listdir(state) == ["slot_a"]
    finally:
        robot.kill()


def test_a_restart_does_not_forget_a_distrusted_ranger_and_resume_does(desk):
    link = desk.ready()
    desk.physics.x = 14.0
    desk.faults.append({"sensor": "lidar", "mode": "wrong", "time": 0, "until": None})
    desk.run(2)
    desk.faults.append({"sensor": "sonar", "mode": "off", "time": 0, "until": None})
    desk.reboot()
    desk.run(10)
    assert "misses an obstacle that sonar sees" in link.call("status")["faults"]["lidar"]
    link.call("resume")
    desk.run(3)
    desk.reboot()
    desk.run(1)
    assert "lidar" not in link.call("status")["faults"]


@pytest.mark.parametrize("what", ["config", "stop", "records"])
def test_a_board_writes_nothing_while_its_wheels_turn(desk, monkeypatch, what):
    link, speeds = desk.ready(), []
    desk.storage.stalls = True

    def watched(method):
        def work(*arguments):
            speeds.append(abs(desk.physics.speed) + abs(desk.speed))
            return method(*arguments)

        return work

    for name in ("write", "rename"):
        monkeypatch.setattr(desk.storage, name, watched(getattr(desk.storage, name)))
    link.call("add", goal={"do": "patrol", "arguments": {"route": [[5, 0], [-5, 0]], "laps": 9}})
    desk.run(2)
    if what == "config":
        assert desk.flash(link, "new", trial=2)["outcome"] == "kept"
    elif what == "stop":
        link.call("stop")
        desk.run(1)
        link.call("resume")
    else:
        steps = [{"do": "wait", "name": "only", "arguments": {"seconds": 0.1}}]
        link.call("add", goal={"do": "choose", "arguments": {"steps": steps}})
    began = desk.physics.distance
    desk.run(65 if what == "records" else 5)
    assert len(speeds) >= 2 and max(speeds) < 0.003
    assert desk.physics.distance > began + 1 and (desk.speed or desk.physics.turn)


def test_resume_starts_the_stored_config_again_after_the_controller_crashed(desk):
    link = desk.ready()
    desk.service.controller.tick = lambda snapshot: 1 / 0
    desk.run(0.1)
    assert desk.name is None
    link.call("resume")
    link.call("ping")
    link.call("add", goal=FAR)
    desk.run(2)
    assert desk.name == "old" and desk.speed > 0
