"""outbid survey: logs in, maps and poses out."""

import gzip
import json
import math
import random
import re
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from firmware.recording.black_box import part_name
from firmware.recording.mcap import Reader, Writer
from host_tools.cli import main
from host_tools.files import find
from host_tools.link.black_box import fetch_part, list_parts
from host_tools.link.client import Client, Refused
from host_tools.link.port import Line, Port
from host_tools.maps.ros_map import load_map
from host_tools.maps.saving import save_map
from host_tools.survey.drawing import draw
from host_tools.survey.logs import read_scans
from host_tools.survey.poses import between, compose
from host_tools.survey.scan import Scan
from onboard.navigation.cells import FREE, WALL
from onboard.service.rare_commands import RareCommands
from tests.bench.survey import read_relations, relation_errors, survey

WORLD = """
[world]
size = [8, 6]
start = [-2.5, 1.0, 0.5]
walls = [[0, -3, 0, 0.5], [2, 3, 2, 1.5], [-4, -1, -2.5, -1]]
"""
EXPLORING = f"""robot = "robot.toml"
duration = 120
{WORLD}
[truth]
spin = true
wheel = 1.03
[[goals]]
do = "explore"
"""


def rover_with(map_option):
    text = find("robot", "rover").read_text()
    text = text.replace("[sensors.lidar]", "[sensors.lidar]\nat = [0.08, 0.03]\nfacing = 0.4")
    return re.sub(r"(?m)^\[map\].*", f"[map]\n{map_option}", text)


@pytest.fixture(scope="module")
def explored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explored")
    (folder / "robot.toml").write_text(rover_with("blank = 16"))
    (folder / "explore.toml").write_text(EXPLORING)
    outputs = ["--record", str(folder / "run.mcap"), "--trace", str(folder / "truth.csv")]
    assert main(["sim", str(folder / "explore.toml"), "--seed", "1", *outputs]) in (0, 1)
    return folder


def rows(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def misses(poses, truth):
    true = np.array([np.interp(poses[:, 0], truth[:, 0], truth[:, i]) for i in (1, 2)])
    return np.hypot(*(poses[:, 1:3].T - true))


def in_room(pose, bearings):
    """Ranges in a room of 8 by 5 m."""
    angles = pose[2] + bearings + 1e-9
    ahead = np.array([np.cos(angles), np.sin(angles)]).T
    return ((np.sign(ahead) * [4, 2.5] - pose[:2]) / ahead).min(1)


def carmen_log(kind="FLASER", beams=181, offset=0.0):
    """Its text, with odometry that is 20% long, and the true poses."""
    step = math.pi / (beams - beams % 2)
    truth = np.array([[0.1 * i, 0, 0] for i in range(20)])
    lines = [f"PARAM robot_frontlaser_offset {offset} nohost 0"]
    for i, pose in enumerate(truth):
        ranges = in_room(
            compose(pose, np.array([offset, 0, 0])), np.arange(beams) * step - math.pi / 2
        )
        ranges[40:44] = 12.0
        scan = f"{beams} " + " ".join(f"{value:.3f}" for value in ranges)
        poses, time = f"{1.2 * pose[0]} 0 0 " * 2, f"{100 + (i ^ 1)} host 0"
        if kind == "FLASER":
            lines.append(f"FLASER {scan} {poses} {time}")
        else:
            head = f"0 -1.570796 3.141593 {step:.6f} 12 0.01 0"
            lines.append(f"ROBOTLASER1 {head} {scan} 0 {poses} 0 0 0 0 0 {time}")
    return "\n".join(lines) + "\n", truth


@pytest.fixture
def surveyed(outbid, tmp_path):
    def run(*source):
        outputs = "--map", tmp_path / "map.yaml", "--poses", tmp_path / "poses.csv"
        status, _, errors = outbid("survey", *source, *outputs)
        return status, rows(tmp_path / "poses.csv") if status == 0 else None, errors

    return run


@pytest.mark.parametrize(("name", "most"), [("csail", 0.04), ("intel5", 0.05)])
@pytest.mark.slow
def test_real_logs_agree_with_their_published_relations(surveyed, public_data, name, most):
    log = public_data / "slam" / f"{name}.clf.gz"
    _, poses, _ = surveyed(log)
    relations = read_relations(public_data / "slam" / f"{name}.relations.gz")
    errors, _ = relation_errors(relations, poses[:, 0], poses[:, 1:])
    lines = gzip.decompress(log.read_bytes()).splitlines()
    assert len(poses) == sum(line.startswith(b"FLASER") for line in lines)
    assert len(errors) == len(relations)
    assert errors.mean() < most


@pytest.mark.parametrize(
    "form", [("FLASER", 180), ("FLASER", 361, 0.3), ("ROBOTLASER1", 181), ("ROBOTLASER1", 360)]
)
def test_each_form_of_carmen_log_gives_a_row_a_scan_on_its_own_clock(surveyed, tmp_path, form):
    text, truth = carmen_log(*form)
    (tmp_path / "log").write_text(text)
    _, poses, _ = surveyed(tmp_path / "log")
    assert poses[:, 0].tolist() == [100 + (i ^ 1) for i in range(20)]
    assert abs(poses[:, 1:] - truth).max() < 0.03
    grid = load_map(tmp_path / "map.yaml")
    walls = np.argwhere(grid.cells == 100)[:, ::-1] * grid.resolution + grid.origin[:2]
    assert abs(walls).max(0) == pytest.approx([4, 2.5], abs=0.11)


def test_a_cut_log_gives_what_it_has(surveyed, tmp_path):
    text = carmen_log()[0].encode()
    for data in (text[:-200], gzip.compress(text)[:-900]):
        (tmp_path / "log").write_bytes(data)
        status, poses, errors = surveyed(tmp_path / "log")
        assert status == 0
        assert 5 < len(poses) < 20
        assert "warning" in errors


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"\x1f\x8b\x00junk",
        b"\x89MCAP0\r\n",
        b"FLASER 180 1 2 3\n",
        b"FLASER 20 " + b"nan " * 20 + b"0 0 0 0 0 0 1 host 1\n",
        random.Random(1).randbytes(5000),
    ],
    ids=range(6),
)
def test_a_useless_log_is_refused_by_name(surveyed, tmp_path, data):
    (tmp_path / "odd.log").write_bytes(data)
    status, _, errors = surveyed(tmp_path / "odd.log")
    assert status == 2
    assert "odd.log" in errors.splitlines()[-1]
    assert not (tmp_path / "map.yaml").exists()


def test_a_passer_by_leaves_no_trace_and_the_walls_are_closed():
    bearings, views = np.linspace(-math.pi, math.pi, 360, endpoint=False), []
    for i in range(12):
        ranges = in_room(np.zeros(3), bearings)
        ranges[15 * i : 15 * i + 20] = 1.0
        views.append((np.zeros(3), Scan(i, np.zeros(3), ranges, bearings, 8)))
    spec, states = draw(views)
    cells = np.frombuffer(states, np.uint8).reshape(spec["height"], -1)
    walls = np.argwhere(cells == WALL)[:, ::-1] * spec["resolution"] + spec["origin"]
    assert np.hypot(*walls.T).min() > 2.4
    flooded = np.zeros(cells.shape, bool)
    flooded[len(cells) // 2, cells.shape[1] // 2] = True
    for _ in range(200):
        for shift in ((1, 0), (-1, 0), (1, 1), (-1, 1)):
            flooded |= np.roll(flooded, *shift) & (cells != WALL)
    assert not flooded[0].any()
    assert (cells[flooded] == FREE).mean() > 0.98


@pytest.mark.parametrize(("reach", "noise"), [(8, 0.01), (30, 0.01), (8, 0.03)])
def test_a_bare_corridor_is_as_long_as_the_wheels_say(reach, noise):
    dice, bearings, scans = np.random.default_rng(1), np.radians(np.arange(180) - 89.9), []
    for i in range(150):
        ranges = dice.normal(1 / abs(np.sin(bearings)), noise)
        ranges[ranges > reach] = np.inf
        scans.append(Scan(i, np.array([0.2 * i, 0, 0]), ranges, bearings, reach))
    assert survey(scans)[1][-1, 0] == pytest.approx(scans[-1].odometry[0], rel=0.03)


def test_standing_still_adds_rows_and_nothing_else():
    dice, bearings = np.random.default_rng(1), np.radians(np.arange(180) - 90)
    ranges = dice.normal(in_room(np.zeros(3), bearings), 0.02, (500, 180))
    surveyor, poses = survey(Scan(i, np.zeros(3), row, bearings, 8) for i, row in enumerate(ranges))
    assert len(poses) == 500
    assert abs(poses).max() < 0.02
    assert len(surveyor.views) < 5


@pytest.mark.slow
def test_a_robot_reaches_a_goal_on_the_map_of_its_own_exploring(
    surveyed, outbid, explored, tmp_path
):
    _, poses, _ = surveyed(explored / "run.mcap")
    assert misses(poses, rows(explored / "truth.csv")).max() < 0.06
    (tmp_path / "robot.toml").write_text(rover_with('file = "map.yaml"'))
    goal = '[[goals]]\ndo = "go_to"\nat = [2.5, -1.5]\n'
    (tmp_path / "go.toml").write_text(f'robot = "robot.toml"\nduration = 90\n{WORLD}{goal}')
    summary = json.loads(outbid("sim", tmp_path / "go.toml", "--json")[1])
    assert summary["passed"]
    assert math.dist(summary["pose"][:2], [2.5, -1.5]) < 0.3


def test_a_spinning_lidar_is_recognized(explored):
    assert next(read_scans(explored / "run.mcap")).seam == 0


def test_a_black_box_that_lacks_its_start_is_still_in_the_robots_frame(
    surveyed, explored, tmp_path
):
    with (explored / "run.mcap").open("rb") as file:
        config, *messages = Reader(file)
    (box := tmp_path / "black_box").mkdir()
    third = len(messages) // 3 + 1
    for number in (1, 2):
        with (box / part_name(number)).open("wb") as file:
            writer = Writer(file)
            for message in [config, *messages[number * third : (number + 1) * third]]:
                writer.write(message)
    (box / part_name(3)).write_bytes(b"")
    _, poses, errors = surveyed(box)
    assert poses[0, 0] > 5
    assert misses(poses, rows(explored / "truth.csv")).max() < 0.2
    assert "left off" not in errors


@pytest.mark.slow
def test_a_run_that_restarts_elsewhere_joins_the_one_before(explored):
    scans = list(read_scans(explored / "run.mcap"))[::3]
    elsewhere = np.array([20.0, 5.0, 2.0])
    again = [replace(scan, odometry=compose(elsewhere, scan.odometry)) for scan in scans]
    _, poses = survey(scans + again)
    assert abs(between(poses[: len(scans)], poses[len(scans) :])).max() < 0.1


def test_a_flash_and_a_restart_leave_one_map(surveyed, explored, tmp_path):
    (box := tmp_path / "black_box").mkdir()
    with (explored / "run.mcap").open("rb") as file, (box / part_name(1)).open("wb") as flashed:
        writer, (config, *messages) = Writer(flashed), Reader(file)
        for message in [config, *messages]:
            if message.topic == "/tick" and (tick := json.loads(message.data))["number"] >= 400:
                if tick["number"] == 400:
                    writer.write(config)
                tick["number"] -= 400
                writer.write(replace(message, data=json.dumps(tick).encode()))
            else:
                writer.write(message)
    shutil.copy(explored / "run.mcap", box / part_name(2))
    _, poses, errors = surveyed(box)
    assert "left off" not in errors
    assert misses(poses, rows(explored / "truth.csv")).max() < 0.1


def test_the_black_box_comes_over_the_link(surveyed, virtual, explored, tmp_path):
    (box := tmp_path / "state" / "black_box").mkdir(parents=True)
    with (box / part_name(7)).open("wb") as file, (explored / "run.mcap").open("rb") as whole:
        writer = Writer(file)
        for message in list(Reader(whole))[:1500]:
            writer.write(message)
        writer.finish()
    data = (box / part_name(7)).read_bytes()
    shutil.copy(box / part_name(7), tmp_path / "state" / "other.mcap")
    port = virtual("--listen", "127.0.0.1:0").line()
    with Client(Port(port, Line()), patience=30) as client:
        parts = list_parts(client)
        assert [part.number for part in parts] == [7, 8]
        assert b"".join(fetch_part(client, parts[0])) == data
        assert not list(fetch_part(client, replace(parts[0], number=3)))
        with pytest.raises(Refused):
            client.call("part", part="../other", size=1000)
    status, poses, _ = surveyed("--port", port, "--timeout", 30)
    assert status == 0
    assert poses[0, 1:] == pytest.approx([-2.5, 1.0, 0.5], abs=0.1)


def test_a_board_and_an_older_robot_say_why_they_send_nothing():
    with pytest.raises(ValueError, match="is a board"):
        RareCommands(SimpleNamespace(machine=object()))._on_parts({"offset": 0})

    def call(op, **fields):
        raise Refused(f'this robot has no command "{op}"')

    with pytest.raises(Refused, match="too old"):
        list_parts(SimpleNamespace(call=call))


def test_every_overwritten_map_is_kept_with_its_own_image(tmp_path, capsys):
    for width in (2, 3, 4):
        spec = {"width": width, "height": 1, "origin": [0, 0], "resolution": 0.05}
        save_map(tmp_path / "my map.yaml", spec, bytes([WALL] * width))
    names = "my map.1.yaml", "my map.2.yaml", "my map.yaml"
    assert [load_map(tmp_path / name).cells.size for name in names] == [2, 3, 4]
    assert "my map.2.yaml" in capsys.readouterr().err
