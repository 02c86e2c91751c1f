import math
import random
from pathlib import Path

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import find
from host_tools.sim.mission import Mission
from host_tools.sim.physics import Physics
from host_tools.sim.senses import Ranger
from host_tools.testing import Run
from tests.bench import doorways
from tests.bench.doorways import DECIDE, Case, doorway_on, fly, pose_error, scenario_of
from tests.missions import Flight, write_scenario

SCOUT = find("robot", "scout").read_text()


def look(folder, case, world=None, sensors=("lidar", "sonar"), **lidar):
    scenario = scenario_of(case, folder, world=case.world() | (world or {}))
    specs = scenario.config["sensors"]
    specs["lidar"] |= lidar
    physics, percept = Physics(scenario.world, scenario.config, 1), doorway_on(**specs)
    for name in sensors:
        ranger = Ranger(specs[name], physics, random.Random(1))
        for _ in range(3):
            percept.take(name, ranger.measure(False))
    return percept


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("swing", [1, -1])
@pytest.mark.parametrize("degrees", [20, 45, 80])
def test_the_posts_and_the_leaf_are_measured(tmp_path, degrees, swing, side):
    case = Case(degrees, 0.8, side=side, swing=swing, start=(-0.2, 0.1, 0.15), dropout=0.05)
    door, c, s = look(tmp_path, case), math.cos(0.15), math.sin(0.15)
    assert (door.ahead, door.left) == pytest.approx(
        (1.2 * c - 0.1 * s, -1.2 * s - 0.1 * c), abs=0.06
    )
    assert (door.heading, door.angle) == pytest.approx(
        (-0.15, swing * math.radians(degrees)), abs=0.06
    )
    assert (door.width, door.passage) == pytest.approx((0.8, case.gap), abs=0.07)


@pytest.mark.parametrize(
    "lidar", [{"at": (0.12, -0.08)}, {"facing": math.pi}, {"beams": 1080}, {"fov": 3.0}]
)
def test_any_lidar_gives_the_same_doorway(tmp_path, lidar):
    door = look(tmp_path, Case(50), **lidar)
    assert (door.ahead, door.left, door.passage) == pytest.approx((1, 0, Case(50).gap), abs=0.05)


def test_a_door_that_is_flush_with_its_wall_leaves_no_passage(tmp_path):
    door = look(tmp_path, Case(0, swing=-1, dropout=0.1))
    assert (door.found, door.passage, door.angle) == (False, 0, None)


@pytest.mark.parametrize("x", [0.8, 1.05, 1.3])
def test_someone_in_an_open_door_narrows_it(tmp_path, x):
    assert look(tmp_path, Case(90), {"objects": [{"at": [x, 0], "radius": 0.2}]}).passage < 0.38


@pytest.mark.parametrize(("degrees", "aside", "echo"), [(5, 0, 1), (45, 0, 0), (90, 0.4, 0)])
def test_the_pinger_hears_a_shut_door_and_never_a_post(tmp_path, degrees, aside, echo):
    assert look(tmp_path, Case(degrees, thickness=0.02, start=(0, aside, 0))).echo == echo


def test_the_leaf_sends_a_sonar_no_echo_at_a_slant(tmp_path):
    cases = [Case(30, thickness=0.02, side=1, start=(0, 0.15, 0), slant=s) for s in (1.5, 0.26)]
    assert [look(tmp_path, case, sensors=["sonar"]).echo for case in cases] == [True, False]


def test_a_sonar_hears_glass_and_alone_measures_nothing(tmp_path):
    glass = {"doors": [], "glass": [[1, -0.45, 1, 0.45]]}
    assert look(tmp_path, Case(0), glass).echo
    door = look(tmp_path, Case(90), sensors=["sonar"])
    assert (door.found, door.passage) == (False, None)


def test_scans_from_another_place_are_not_pooled(tmp_path):
    door = look(tmp_path, Case(90))
    door.move(0.0, 0.5, 0.1)
    door.take("lidar", [8.0] * 120)
    assert not door.found


def test_no_reading_makes_it_raise():
    dice = random.Random(1)
    for _ in range(150):
        beams, fov = dice.choice([1, 3, 60, 200]), dice.choice([0.01, 1, math.tau])
        spec = {
            "beams": beams,
            "fov": fov,
            "facing": dice.choice([0, 3]),
            "range": 4,
            "noise": 0.01,
        }
        door = doorway_on(eye=spec | {"cone": dice.choice([0, 0, 1.6])})
        levels = [dice.choice([0, 1, 4, dice.uniform(0, 4)]) for _ in range(dice.randint(1, 9))]
        door.take("eye", [levels[i * len(levels) // beams] for i in range(beams)])
        assert all(math.isfinite(value or 0) for value in door.summary().values())


def test_random_doors_end_in_the_right_action(tmp_path):
    cases = {seed: doorways.draw(seed) for seed in range(50_000, 50_020)}
    actions = [fly(scenario_of(case, tmp_path), seed)[0] for seed, case in cases.items()]
    right = ["go" if case.fits else "abort" for case in cases.values()]
    assert sum(a == b for a, b in zip(actions, right, strict=True)) >= 18


def test_the_finder_corrects_the_pose(tmp_path):
    _, reports, mission = fly(scenario_of(Case(70, start=(-0.25, 0.25, -0.2)), tmp_path), 1)
    assert reports["finder"] == "found"
    assert pose_error(mission) < 0.04
    assert mission.controller.robot.pose.theta == pytest.approx(mission.physics.theta, abs=0.03)


def test_a_doorway_far_from_its_place_does_not_move_the_pose(tmp_path):
    case = Case(90, start=(-0.9, 0, 0))
    world = case.world() | {"uncertainty": 0.15}
    flight = Flight(write_scenario(tmp_path, robot="scout", world=world, goals=[DECIDE]))
    assert "too far" in flight.find("module", module="finder", state="lost")[0]["reason"]
    assert flight.mission.controller.robot.pose.distance_to((0, 0)) < 0.01


def test_it_decides_without_its_sonar_and_after_a_stop(tmp_path):
    faults = [{"sensor": "sonar", "mode": "off", "time": 0}]
    run = Run(mission := Mission(scenario_of(Case(10, start=(0, 0.2, 0)), tmp_path, faults=faults)))
    run.run(0.5)
    run.stop()
    run.run(1)
    run.resume()
    run.run(14)
    assert mission.controller.capability("facts").decisions == {"door": "abort"}


def test_a_file_with_simulated_probes_still_decides(tmp_path):
    robot = str(Path(__file__).parents[1] / "bench/kristensen.toml")
    for degrees, action in ((5, "abort"), (90, "go")):
        world = Case(degrees).world() | {"uncertainty": 0.05}  # His finder would take 100 s.
        scenario = scenario_of(Case(degrees), tmp_path, robot=robot, world=world, truth={})
        assert fly(scenario, 1)[0] == action


def test_a_fix_needs_the_doorways_place_which_may_have_a_name(tmp_path):
    path, robot = write_scenario(tmp_path, robot="robot.toml"), tmp_path / "robot.toml"
    robot.write_text(SCOUT.replace(", at = [1, 0, 0]", ""))
    with pytest.raises(ValueError, match='doorway with "at"'):
        load_scenario(path)
    robot.write_text(SCOUT.replace("[1, 0, 0]", '"hall"') + "[places]\nhall = [1, 2, 3]\n")
    assert list(load_scenario(path).config["percepts"]["doorway"]["arguments"]["at"]) == [1, 2, 3]


def test_a_users_own_doorway_keeps_its_name(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from onboard import Percept\nclass Doorway(Percept):\n kinds = ('ranger',)\n mine = 7\n"
    )
    robot = SCOUT.split("# The door is")[0].replace(", at = [1, 0, 0]", "")
    (tmp_path / "robot.toml").write_text('behaviors = ["mine.py"]\n' + robot)
    goals = [{"do": "wait", "until": "doorway.mine == 7"}]
    assert Flight(write_scenario(tmp_path, robot="robot.toml", goals=goals)).summary["passed"]


@pytest.mark.slow
def test_most_doorways_in_real_scans_are_ones_that_the_robot_used(public_data):
    scans, doors = doorways.intel(public_data)
    assert len(doors) > 50
    assert sum(doorways.agreement(scans, doors)[1]) > 0.7 * len(doors)
