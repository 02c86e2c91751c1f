"""Coordinates far from zero, on a laptop's floats and on a board's."""

import json

import numpy as np
import pytest

from host_tools.config.origin import Shift, as_written, for_narrow_floats
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import InputError
from host_tools.hil.mission import on_device
from host_tools.link.client import Refused
from host_tools.link.flash import config_for, flash, image_of
from host_tools.sim.mission import Mission
from onboard import parameters
from onboard.sensing.checks import flaw
from onboard.service import commands
from tests.desk import Desk

X, Y = 701234.37, -9876543.21
ROBOT = """
format = 1
name = "field"
rate = 25
body = { radius = 0.2, max_speed = 0.5 }
mutexes.motor = { kind = "drive" }
sensors.encoders = { kind = "encoders", rate = 25, track = 0.3, resolution = 0.0004 }
sensors.gps = { kind = "gps", rate = 5, remote = true }
sensors.lidar = { kind = "ranger", rate = 10, range = 5.0, beams = 36 }
percepts.pose = { choices = [["gps", "encoders"], "encoders"] }
percepts.obstacles = { choices = ["lidar"] }
"""
GOAL = f'goals = [{{ do = "go_to", at = [{X + 1}, {Y}] }}]\n'


def robot(folder, more="", text=ROBOT):
    (folder / "robot.toml").write_text(text + more)
    return json.loads(image_of(load_robot(folder / "robot.toml").config))


def fenced(folder, formula):
    return robot(folder, f'{GOAL}monitors.fence.holds = "always({formula})"')


@pytest.fixture
def board(monkeypatch):
    """A robot that says it has 32-bit floats, and whose pose is rounded to them."""
    for module in (parameters, commands):
        monkeypatch.setattr(module, "FLOAT_BITS", 32)
    desk = Desk(monkeypatch)

    def narrow():
        if "pose" in desk.service.controller.perception.feeds:
            pose = desk.service.controller.robot.pose
            pose.x, pose.y = float(np.float32(pose.x)), float(np.float32(pose.y))

    desk.each_tick = narrow
    return desk


@pytest.fixture
def near(tmp_path):
    return robot(tmp_path, f"start = [{X}, {Y}, 0]")


@pytest.fixture
def scenario(tmp_path):
    robot(tmp_path, text=ROBOT.replace(", remote = true", ""))
    (tmp_path / "m.pgm").write_bytes(b"P5 60 60 255\n" + b"\xfe" * 3600)
    (tmp_path / "m.yaml").write_text(
        f"image: m.pgm\nresolution: 0.1\norigin: [{X - 3}, {Y - 3}, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"
    )
    world = f'[world]\nstart = [{X}, {Y}, 0]\nwithhold = ["start"]\nmap = "m.yaml"'
    (tmp_path / "far.toml").write_text(f'robot = "robot.toml"\n{GOAL}{world}')
    return load_scenario(tmp_path / "far.toml")


def test_first_fix_is_taken_however_far_and_the_goal_is_reached(scenario):
    assert_arrives(Mission(scenario, 3))


def test_board_in_the_loop_gets_shifted_fixes_and_goals(scenario, board, monkeypatch):
    monkeypatch.setattr(parameters, "FLOAT_BITS", 64)  # The host's judge shares this module.
    with on_device(scenario, 3, board.connect(), False) as mission:
        assert mission.sent["origin"] == [701200, -9876500]
        assert_arrives(mission)


def assert_arrives(mission):
    for _ in range(200):
        mission.step()
    assert [row["state"] for row in mission.goal_rows()] == ["done"]
    assert mission.physics.x == pytest.approx(X + 1, abs=0.3)


@pytest.mark.parametrize("fix", [(1e12, 0, 0), (X, Y, 1e7), (X, float("nan"), 0)])
def test_garbage_is_still_caught(fix):
    assert flaw({"kind": "gps"}, fix) and not flaw({"kind": "gps"}, (X, Y, 0))


def test_blank_map_without_a_start_lies_round_the_goals(tmp_path):
    drawn = robot(tmp_path, GOAL + "map.blank = 10")["map"]
    assert drawn["origin"] == pytest.approx([X - 4, Y - 5], abs=0.01)


def test_shifted_image_has_a_new_format_and_can_be_undone(tmp_path):
    config = fenced(tmp_path, "pose.y > -9876550")
    image = for_narrow_floats(config)
    assert (image["format"], image["origin"]) == (4, [701200, -9876500])
    assert "-50" in str(image["monitors"]["fence"]["holds"]["tree"])
    assert as_written(image)["goals"] == config["goals"]


def test_what_cannot_be_shifted_is_refused(tmp_path):
    with pytest.raises(InputError, match="Compare"):
        for_narrow_floats(fenced(tmp_path, "pose.x * 2 > 5"))
    with pytest.raises(InputError, match="lone coordinate"):
        Shift([701200, -9876500]).within({"arguments": {"east": X}})


def test_user_types_and_reads_far_coordinates_on_a_board(near, board):
    link = board.connect()
    assert flash(link, image_of(config_for(link, near)), 0, len)["outcome"] == "kept"
    link.call("place", pose=[X + 0.11, Y + 0.07, 0])
    pose = next(m for m in link.follow(["pose"]) if (m or {}).get("x") or board.now > 20)
    assert (pose["x"], pose["y"]) == pytest.approx((X + 0.11, Y + 0.07), abs=0.002, rel=0)
    link.call("report", name="gps", values=[X + 0.11, Y + 0.07, 0], at_ms=board.service.now_ms)
    assert link._ask("sense", b"", {"name": "gps"})["reading"][:2] == pytest.approx([34.48, -43.14])
    assert json.loads(link.read_config())["start"] == [X, Y, 0]


def test_board_refuses_far_coordinates_that_were_not_translated(near, board):
    link = board.connect()
    assert "32-bit" in flash(link, image_of(near), 0, len)["reason"]
    flash(link, image_of(near | {"start": [0, 0, 0]}), 0, len)
    with pytest.raises(Refused, match="32-bit"):
        link.call("place", pose=[X, Y, 0])


def test_pose_stays_put_when_a_flash_moves_the_origin(near, board):
    link = board.connect()
    for also in ([], [(X + 3000, Y)]):
        flash(link, image_of(config_for(link, near, also)), 0, len)
    pose = next(m for m in link.follow(["pose"]) if (m or {}).get("x") or board.now > 20)
    assert link.origin[0] == 702700 and pose["x"] == pytest.approx(X, abs=0.002, rel=0)
