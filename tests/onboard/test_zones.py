"""Keep-out zones, judged by where the simulated robot truly goes."""

import json
import math
import tomllib

import numpy as np
import pytest

from host_tools.config.as_text import to_toml
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED, InputError
from host_tools.link.flash import image_of
from host_tools.maps.saving import save_map
from host_tools.sim.mission import Mission
from onboard.navigation.cells import FREE, WALL
from tests.missions import Flight, go_to, write_scenario
from tests.onboard.test_localizing import room

ZONE = (3.0, 1.5, 5.0, 4.5)
NO_GPS = [{"sensor": "gps", "mode": "off"}]
RAM = """
from onboard import Behavior
from onboard.parameters import number

class Ram(Behavior):
    mutexes = ("motor",)
    speed = number()
    turn = number()

    def act(self, robot):
        robot.drive(self.speed, self.turn)
"""


def scenario(folder, start, zones=(ZONE,), boxes=(), world=None, **options):
    cells = np.full((300, 400), FREE, np.uint8)
    for left, bottom, right, top in np.round(np.array(zones) * 50).astype(int):
        cells[bottom:top, left:right] = WALL
    spec = {"width": 400, "height": 300, "resolution": 0.02, "origin": [0, 0]}
    save_map(folder / "mask.yaml", spec, cells.tobytes())
    rover = (SHIPPED / "robots/rover.toml").read_text()
    rover = rover.replace("resolution = 0.05", 'keep_out = "mask.yaml"')
    (folder / "r.toml").write_text(
        rover.replace("rate = 50", 'rate = 50\nbehaviors = ["ram.py"]', 1)
    )
    (folder / "ram.py").write_text(RAM)
    boxes = [*boxes, (7, 0, 8, 1)]  # So that no place looks like another.
    world = {"map": room(folder, "m.yaml", 8, 6, boxes), "start": start} | (world or {})
    return write_scenario(folder, robot="r.toml", world=world, **options)


def gaps(flight, zone=ZONE):
    """From the robot's edge."""
    left, bottom, right, top = zone
    return [
        math.hypot(max(left - x, x - right, 0), max(bottom - y, y - top, 0)) - 0.17
        for _, x, y, *_ in flight.track
    ]


@pytest.mark.parametrize("withhold", [[], ["map"]])
def test_a_goal_goes_round(tmp_path, withhold):
    path = scenario(tmp_path, [1, 3, 0], world={"withhold": withhold}, goals=[go_to("a", 7, 3)])
    flight = Flight(path)
    assert flight.summary["passed"] and min(gaps(flight)) > 0 and flight.summary["time"] < 45


def test_wandering_turns_away_and_the_mask_does_not_disturb_the_pose(tmp_path):
    goals = [{"do": "wander", "duration": 60}]
    flight = Flight(scenario(tmp_path, [1, 3, 0], goals=goals, faults=NO_GPS))
    pose, truth = flight.mission.controller.robot.pose, flight.summary["pose"]
    assert flight.summary["passed"] and 0 < min(gaps(flight)) < 0.4
    assert flight.summary["distance"] > 12 and pose.distance_to(truth) < 0.03


@pytest.mark.parametrize(("theta", "speed", "turn"), [(0, 9, 0), (3.14, -9, 0), (-0.9, 9, 0.35)])
@pytest.mark.parametrize("zone", [ZONE, (3.0, 0, 3.02, 6)])
def test_the_gate_holds_what_drives_at_it_and_the_judge_sees_if_it_does_not(
    tmp_path, theta, speed, turn, zone
):
    goals = [{"do": "ram", "speed": speed, "turn": turn, "standing": True}]
    truth = {"lag": 0.15, "brakes": 1}
    path = scenario(tmp_path, [1, 3, theta], [zone], goals=goals, truth=truth, duration=8)
    flight = Flight(path)
    assert flight.summary["passed"] and 0 < min(gaps(flight, zone)) < 0.15
    unfenced = load_scenario(path)
    del unfenced.config["keep_out"]
    assert "entered a keep-out zone" in Mission(unfenced).run()["complaints"][0]


def test_the_gate_holds_it_without_the_obstacles_percept(tmp_path):
    mission = Mission(load_scenario(scenario(tmp_path, [2.5, 3, 0], duration=9)))
    mission.controller.perception.feeds.pop("obstacles")
    gate = mission.controller.gate
    gate._obstacles, gate._look_out = None, lambda dt: None
    mission.controller.wishes.commands = Insistent()
    summary = mission.run()
    assert summary["passed"] and 2.7 < summary["pose"][0] < 2.83 and gate.limit == "a keep-out zone"


class Insistent(dict):
    def clear(self):
        self["motor"] = (0.5, 0.0)


def test_from_inside_it_leaves_by_the_shortest_way_that_is_open(tmp_path):
    def way_out(boxes):
        flight = Flight(scenario(tmp_path, [4.6, 3, 0], boxes=boxes, goals=[go_to("a", 1, 3)]))
        assert flight.summary["passed"]
        return next(
            row[1:3] for row, gap in zip(flight.track, gaps(flight), strict=True) if gap > 0
        )

    assert way_out([]) == pytest.approx((5.17, 3), abs=0.1)
    assert abs(way_out([(5, 1, 5.1, 5)])[1] - 3) > 1.6


def test_with_nothing_to_do_it_stays_inside_and_a_goal_inside_fails(tmp_path):
    assert Flight(scenario(tmp_path, [4, 3, 0], duration=3)).summary["distance"] == 0
    flight = Flight(scenario(tmp_path, [1, 3, 0], goals=[go_to("a", 4, 3)]))
    assert "no way" in flight.goals["a"]["reason"] and min(gaps(flight)) > 0


def test_a_robot_that_does_not_know_where_it_is_does_not_drive(tmp_path):
    goals = [{"do": "ram", "speed": 1, "turn": 0, "standing": True}]
    faults = [*NO_GPS, {"sensor": "lidar", "mode": "off"}]
    world = {"withhold": ["start"]}
    flight = Flight(
        scenario(tmp_path, [2, 3, 0], world=world, goals=goals, faults=faults, duration=4)
    )
    assert flight.summary["distance"] == 0 and "keep-out" in flight.find("gate")[-1]["limit"]


def test_an_older_robot_must_refuse_it_and_an_empty_mask_is_an_error(tmp_path):
    scenario(tmp_path, [1, 3, 0])
    assert json.loads(image_of(load_robot(tmp_path / "r.toml").config))["format"] == 4
    scenario(tmp_path, [1, 3, 0], [(0, 0, 0, 0)])
    with pytest.raises(InputError, match="no occupied cell"):
        load_robot(tmp_path / "r.toml")


def test_a_config_that_is_read_back_keeps_its_mask_and_its_other_choices(tmp_path):
    scenario(tmp_path, [1, 1, 0])
    path = tmp_path / "r.toml"
    text = path.read_text().replace("keep_out =", "search = false\nkeep_out =")
    path.write_text(text + '[people]\navoid = "none"\n')
    read_back = tomllib.loads(to_toml(load_robot(path).config))
    assert read_back["map"]["keep_out"].startswith("mask-") and read_back["map"]["search"] is False
    assert read_back["people"] == {"avoid": "none"}
