"""Waypoint files as users have them, and the warning of a map that goes unused."""

import math

import pytest

from host_tools.cli import main
from host_tools.commands.goal import parse_goal
from host_tools.config.origin import as_written, for_narrow_floats
from host_tools.config.places import read_places, read_route
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import InputError, find
from onboard.behaviors.go_to import GoTo
from tests.missions import Flight, to_toml, write_scenario

ROUTE = [[1.0, 0.5, math.pi / 2], [-1.0, 0.0, -math.pi / 3]]
NAV2 = """waypoints:
  waypoint0:
    pose:
      - 1
      - 0.5
      - 0
    orientation:
      - 0.70711
      - 0
      - 0
      - 0.70711
  waypoint1:  # Edited by hand.
    orientation: [0.86603, 0, 0, -5e-1]
    pose: [-1, 0, 0]
"""


def saved(folder, text):
    (path := folder / ("w.yaml" if "waypoints" in text else "w.csv")).write_text(text, "utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        NAV2,
        "x,y,yaw\n1,0.5,1.5708\n-1,0,-1.0472",
        "Theta [rad];X;Y\n1,5708;1;0,5\n-1,0472;-1;0",
        "x,y,Heading (°)\n1,0.5,90\n-1,0,-60",
        "x,y,yaw\uff08deg\uff09\n1,0.5,90\n-1,0,-60",
        "x,y,yaw_deg\n1,0.5,90\n-1,0,-60",
        "x,y,z,qx,qy,qz,qw\n1,0.5,0,0,0,0.70711,0.70711\n-1,0,0,0,0,-0.5,0.86603",
        "x,y,z,w\n1,0.5,0.70711,0.70711\n-1,0,0.5,-0.86603",
        "position.x,position.y,orientation.z,orientation.w\n1,0.5,0.7071,0.7071\n-1,0,-0.5,0.866",
    ],
)
def test_every_spelling_gives_the_same_route(tmp_path, text):
    path = saved(tmp_path, text)
    assert read_route(path) == [pytest.approx(place, abs=1e-3) for place in ROUTE]
    assert parse_goal("patrol", [f"route={path}"])["arguments"]["route"] == read_route(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,yaw\n1,2,90", ":2: .*degrees"),
        ("x,y,yaw\n1,2,north", ":2: the heading must be a plain number"),
        ("x,y,z,x,y,z,w\n1,2,0,0,0,0,1", ":1: two columns give x"),
        ("x,y,qz,qw\n1,2,0,0", ":2: .*length of 1"),
        (NAV2.replace("0.86603, 0, 0, -5e-1", "0, 0, -0.5, 0.86603, 0"), ":12: .*too many"),
        (NAV2.replace("0.86603, 0, 0, -5e-1", "0, 0, 1, 0"), ":12: .*upside down"),
        (NAV2.replace("- 0.5", "- 0,5"), ":2: .*too many"),
        (NAV2.replace("- 0.5", "- .nan"), ":5: .*out of place"),
        ("waypoints:\n", ":1: .*1 to 1000"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_places(saved(tmp_path, text))


def test_a_third_column_without_a_header_is_dwell_and_the_guess_is_named(tmp_path, capsys):
    places = read_places(saved(tmp_path, "1,2,1.57"))
    assert places == [{"at": (1, 2), "dwell": 1.57, "visits": None, "time": 0}]
    assert "seconds to dwell" in capsys.readouterr().err


@pytest.mark.parametrize("is_step", [False, True])
@pytest.mark.parametrize(("do", "key"), [("patrol", "route"), ("inspect", "places")])
def test_the_robot_turns_to_each_heading_and_the_judge_would_notice_if_not(
    tmp_path, monkeypatch, do, key, is_step
):
    goal = {"do": do, key: saved(tmp_path, NAV2).name if is_step else ROUTE}
    path = write_scenario(
        tmp_path, goals=[{"do": "sequence", "steps": [goal]} if is_step else goal]
    )
    assert Flight(path).summary["passed"]
    monkeypatch.setattr(GoTo, "_yaw", lambda self, robot: None)
    monkeypatch.setattr("onboard.behaviors.inspect._TURNED", math.inf)
    assert "or its heading" in Flight(path).summary["complaints"][0]


def robot_with(folder, goal):
    text = find("robot", "arduino").read_text()
    (folder / "r.toml").write_text(f"goals = [{to_toml(goal)}]\n{text}")
    return load_robot(folder / "r.toml").config


@pytest.mark.parametrize(("do", "key"), [("patrol", "route"), ("inspect", "places")])
def test_only_headings_and_waits_need_a_newer_robot(tmp_path, do, key):
    plain = {"do": do, key: saved(tmp_path, "x,y\n1,2").name}
    assert robot_with(tmp_path, plain)["format"] == 1
    assert "heading" not in str(robot_with(tmp_path, plain)["goals"])
    for goal in (plain | {"wait": 5}, {"do": "repeat", "steps": [plain | {key: ROUTE}]}):
        assert robot_with(tmp_path, goal)["format"] == 4


@pytest.mark.parametrize(("do", "key"), [("patrol", "route"), ("inspect", "places")])
def test_far_waypoints_are_shifted_and_their_headings_are_not(tmp_path, do, key):
    config = robot_with(tmp_path, {"do": do, key: [[512301, 4100002, 1.5]]})
    image = for_narrow_floats(config)
    (place,) = image["goals"][0]["arguments"][key]
    assert (place if do == "patrol" else [*place["at"], place["heading"]]) == [1, 2, 1.5]
    assert "512301" in str(as_written(image)["goals"])


@pytest.mark.parametrize(
    ("robot", "withhold", "warns"),
    [("pico", [], True), ("pico", ["map"], False), ("create2", [], False), ("arduino", [], False)],
)
def test_check_warns_of_a_map_that_the_robot_will_not_use(tmp_path, capsys, robot, withhold, warns):
    world = {"map": "house/map.yaml", "start": [1.5, 0.8, 0], "withhold": withhold}
    path = write_scenario(tmp_path, robot=robot, world=world)
    assert main(["check", str(path)]) == 0
    assert ("Add the line [map] to" in capsys.readouterr().err) == warns
    assert bool(load_scenario(path).config["map"]) == (robot != "pico")
