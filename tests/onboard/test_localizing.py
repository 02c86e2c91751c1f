"""Knowing where it is, and knowing how well, in a world that is not kind."""

import math
import random

import numpy as np
import pytest

from host_tools.config.scenario import load_scenario
from host_tools.maps.saving import save_map
from host_tools.sim.mission import Mission
from onboard.navigation.belief import Belief
from onboard.navigation.cells import FREE, WALL
from onboard.navigation.frames import moved
from tests.bench import logs
from tests.missions import go_to, to_toml, write_scenario

ROBOT = {
    "format": 1,
    "name": "plain",
    "rate": 25,
    "body": {"radius": 0.17, "max_speed": 0.5},
    "mutexes": {"motor": {"kind": "drive"}},
    "sensors": {
        "encoders": {"kind": "encoders", "rate": 25, "track": 0.25, "resolution": 0.0003},
        "lidar": {"kind": "ranger", "rate": 10, "range": 6.0, "beams": 240, "capacity": 2},
    },
    "percepts": {
        "pose": {"choices": [["lidar", "encoders"]]},
        "obstacles": {"choices": ["lidar"]},
    },
}


def room(folder, name, width, height, boxes=()):
    """Walled, with boxes as (left, bottom, right, top)."""
    cells = np.full((round(height * 20), round(width * 20)), WALL, np.uint8)
    cells[2:-2, 2:-2] = FREE
    for left, bottom, right, top in np.round(np.reshape(boxes, (-1, 4)) * 20).astype(int):
        cells[bottom:top, left:right] = WALL
    spec = {"width": cells.shape[1], "height": len(cells), "resolution": 0.05, "origin": [0, 0]}
    save_map(folder / name, spec, cells.tobytes())
    return name


class Drive:
    """A mission, with the pose's error and stated uncertainty at every tick."""

    def __init__(self, folder, own_map, **scenario):
        options = ROBOT | {"map": own_map}
        text = "".join(f"{key} = {to_toml(value)}\n" for key, value in options.items())
        (folder / "r.toml").write_text(text)
        mission = Mission(load_scenario(write_scenario(folder, robot="r.toml", **scenario)))
        pose, truth, rows, self.was_lost = mission.controller.robot.pose, mission.physics, [], False
        while not mission.is_over():
            mission.step()
            rows.append((pose.distance_to((truth.x, truth.y)), pose.uncertainty, truth.x))
            self.was_lost |= pose.lost is not None
        self.errors, self.stated, self.xs = np.array(rows).T
        self.summary = mission.summary()
        self.localizer = mission.controller.capabilities["navigation"].localizer


@pytest.mark.parametrize("name", ["csail", "intel5"])
@pytest.mark.slow
def test_a_real_log_is_followed_closely_and_its_doubt_is_honest(public_data, name):
    figures = logs.drawing(public_data, name)
    assert figures["within 60 s"] <= 0.05 and figures["honest"] >= 0.95
    assert figures["stated"] < 0.2  # Honest, and still of use.


@pytest.mark.slow
def test_the_intel_log_on_a_map_of_its_other_scans(public_data):
    median, worst = logs.tracking(public_data)
    assert median <= 0.08 and worst <= 0.5


def test_crates_before_the_walls_are_no_reason_to_be_lost(tmp_path):
    sides = [(0.1, 0.75), (2.45, 3.1)]
    crates = [(x, low, x + 1.1, high) for x in np.arange(2, 14, 1.25) for low, high in sides]
    world = {"map": room(tmp_path, "now.yaml", 16, 3.2, crates), "start": [1, 1.6, 0]}
    old = {"file": room(tmp_path, "old.yaml", 16, 3.2)}
    drive = Drive(tmp_path, old, world=world, goals=[go_to("a", 14.8, 1.6)])
    assert drive.summary["passed"] and not drive.was_lost and drive.errors.max() < 0.1


def test_the_one_unbroken_wall_of_a_small_bare_room_holds_the_pose(tmp_path):
    world = {"map": room(tmp_path, "m.yaml", 4, 3.5), "start": [1, 1, 0]}
    goals = [{"do": "patrol", "route": [[3, 1], [3, 2.5], [1, 1]]}]
    drive = Drive(tmp_path, {}, world=world, goals=goals, truth={"track": 1.1, "wheel": 0.95})
    assert drive.summary["passed"] and drive.errors.max() < 0.03


def corridor(folder, length, target):
    world = {"map": room(folder, "m.yaml", length, 1.9), "start": [1, 0.95, 0]}
    goals = [go_to("a", target, 0.95, tolerance=0.12)]
    return Drive(folder, {}, world=world, goals=goals, truth={"wheel": 0.97})


def test_in_a_bare_corridor_doubt_grows_along_it_and_nothing_is_claimed(tmp_path):
    drive = corridor(tmp_path, 60, 28)
    most, least, along, _ = drive.localizer.belief.axes()
    assert most > 25 * least and abs(along) > 0.99 and (drive.errors < 3 * drive.stated).all()
    assert "uncertain by 0." in drive.summary["goals"][0]["reason"]


def test_it_drives_on_to_a_wall_to_make_sure_and_comes_back(tmp_path):
    drive = corridor(tmp_path, 37, 28)
    assert drive.summary["passed"] and drive.xs.max() > 30.5


def test_without_a_fix_it_does_not_claim_a_far_goal_but_does_a_roomy_one(tmp_path):
    def reason(tolerance):
        path = write_scenario(
            tmp_path,
            world={"size": [50, 6], "start": [-12, 0, 0]},
            goals=[go_to("a", 12, 0, tolerance=tolerance)],
            faults=[{"sensor": "gps", "mode": "off", "time": 2}],
            truth={"wheel": 1.015},
        )
        return Mission(load_scenario(path)).run()["goals"][0]["reason"]

    assert "cannot know" in reason(0.2) and reason(1.5) is None


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_people_in_an_open_hall_do_not_move_the_pose(tmp_path, seed):
    dice = random.Random(seed)
    people = [
        {
            "at": [dice.uniform(-6, 6), y],
            "radius": 0.2,
            "route": [[dice.uniform(-7, 7), dice.uniform(-5, 5)]],
            "speed": dice.uniform(0.3, 1.4),
        }
        for y in (-4, -3, -2.2, -1.5, -1, 1, 1.5, 2.2, 3, 4)
    ]
    world = {"size": [40, 40], "start": [-4, 0, 0], "objects": people}
    goals = [go_to("a", 4, 0, tolerance=1)]
    drive = Drive(tmp_path, {"blank": 30}, world=world, goals=goals, seed=seed, duration=40)
    reckoned = moved((-4, 0, 0), drive.localizer.odometry)
    assert drive.errors[-1] < math.dist(reckoned[:2], drive.summary["pose"][:2]) + 0.1
    assert drive.xs.max() > 1
    assert (drive.errors < 3 * drive.stated).all()


@pytest.mark.parametrize("own_map", [{}, {"blank": 50}])
def test_rows_of_like_posts_do_not_pull_it(tmp_path, own_map):
    posts = [(x, y, x + 0.1, y + 0.1) for x in np.arange(1, 29, 0.8) for y in np.arange(1, 19, 1.6)]
    world = {"map": room(tmp_path, "m.yaml", 30, 20, posts), "start": [9, 9.85, 0]}
    goals = [go_to("a", 19, 9.85, tolerance=0.4)]
    drive = Drive(tmp_path, own_map, world=world, goals=goals, truth={"wheel": 1.03})
    assert drive.summary["passed"] and (drive.errors < 3 * drive.stated).all()
    assert drive.errors.max() < (0.2 if own_map else 0.05)  # The wheels alone are 0.3 off.


@pytest.mark.parametrize("spin", [False, True])
@pytest.mark.slow
def test_it_learns_its_wheels_and_how_its_lidar_sweeps(tmp_path, spin):
    world = {"map": "house/map.yaml", "start": [1.5, 0.8, 0]}
    goals = [go_to("a", 10.2, 6.6), go_to("b", 3, 6.6, after="a")]
    truth = {"spin": spin, "wheel": 1.04, "track": 1.1, "dropout": 0.05}
    drive = Drive(tmp_path, {}, world=world, goals=goals, truth=truth)
    assert drive.summary["passed"] and drive.localizer.spin.sweep == (int(spin), 0)
    assert drive.localizer.belief.state[3:5] == pytest.approx([1.04, 1.04 / 1.1], abs=0.015)
    assert drive.errors[len(drive.errors) // 2 :].max() < 0.03


def test_the_covariance_is_that_of_many_noisy_drives():
    dice, step, ends = random.Random(1), (0.1, 0.0, 0.02), []
    belief = Belief()
    belief.measure_with(["encoders"])
    (spreads, noise, turn_noise), driven = belief._source, 0.1 + 0.25 * 0.02
    for _ in range(50):
        belief.move(step)
    for _ in range(1500):
        pose, (scale, turning, bend) = (0, 0, 0), (dice.gauss(0, math.sqrt(v)) for v in spreads)
        for _ in range(50):
            x, y = (dice.gauss(0, math.sqrt(noise * driven)) for _ in "xy")
            turn = dice.gauss(0.02 * (1 + turning) + 0.1 * bend, math.sqrt(turn_noise * 0.045))
            pose = moved(pose, (0.1 * (1 + scale) + x, y, turn))
        ends.append(pose[:2])
    expected = np.linalg.eigvalsh(np.cov(np.transpose(ends)))[::-1]
    assert belief.axes()[:2] == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("deviation", [0.002, 0.05])
def test_it_trusts_odometry_as_far_as_it_has_earned(deviation):
    dice, true, belief = random.Random(2), (0, 0, 0), Belief()
    belief.measure_with(["encoders"])
    for _ in range(600):
        true = moved(true, (dice.gauss(0.25, deviation), dice.gauss(0, deviation), 0.0))
        belief.move((0.25, 0.0, 0.0))
        belief.correct(true, np.eye(3) * 200, True)
    per_step = math.sqrt(belief.noise[0] * belief._source[1] * 0.25)
    assert per_step == pytest.approx(max(deviation, 0.005), rel=0.4)
