"""A robot that wakes with no start, or is carried, judged by the simulator."""

import math

import numpy as np
import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import InputError, find
from host_tools.sim.mission import Mission
from tests.bench import waking
from tests.bench.missions import ROUGH
from tests.missions import go_to, write_scenario

GOAL = go_to("a", 1.5, 0.8)


class Trial(Mission):
    def __init__(self, folder, world=None, told=False, **options):
        place = {
            "map": "house/map.yaml",
            "start": [3.5, 3.9, 0],
            "withhold": ["start"] * (not told),
        }
        options = {"goals": [GOAL], "faults": [{"sensor": "gps", "mode": "off"}]} | options
        path = write_scenario(folder, world=place | (world or {}), **options)
        super().__init__(load_scenario(path))
        self.pose = self.controller.robot.pose

    def until(self, condition=lambda: False, seconds=60):
        """Whether it came about in that time."""
        end = self.physics.time + seconds
        while self.physics.time < end and not condition():
            self.step()
        return condition()

    def knows(self):
        return self.controller.perception.has("pose")

    def error(self):
        return self.pose.distance_to((self.physics.x, self.physics.y))

    def is_still(self):
        self.until(seconds=1)
        distance, rotation = self.physics.distance, self.physics.rotation
        self.until(seconds=6)
        return (distance, rotation) == (self.physics.distance, self.physics.rotation)

    def why(self, name="a"):
        return next(row["why"] for row in self.goal_rows() if row["name"] == name)


def hall(folder, nook=False):
    """7 by 4 m, and the same when turned round; but for a pillar that hides a nook, if asked."""
    cells = np.zeros((100, 160), np.uint8)
    cells[10:90, 10:150] = 254
    cells[10:60, 40:44] = cells[40:90, 116:120] = 0
    if nook:
        cells[10:40, 10:28] = 0
    (folder / "hall.pgm").write_bytes(b"P5 160 100 255\n" + cells.tobytes())
    (folder / "hall.yaml").write_text(
        "image: hall.pgm\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.2\n"
    )
    return {"world": {"map": "hall.yaml", "start": [4.3, 2.2, 0.4]}, "goals": [go_to("a", 3, 3)]}


def carry(time, *pose):
    return [{"time": time, "order": "carry", "pose": pose}]


@pytest.mark.parametrize("truth", [{}, ROUGH])
def test_it_finds_itself_with_no_start_and_again_when_carried(tmp_path, truth):
    trial = Trial(tmp_path, truth=truth, operator=carry(6, 9.5, 6.0, 2.0))
    assert trial.until(trial.knows, 5) and trial.error() < 0.1
    assert trial.until(lambda: trial.pose.lost, 8) and trial.error() > 2
    assert trial.run()["complaints"] == []


@pytest.mark.parametrize("left", [0.16, 0.35])
def test_being_carried_just_before_it_arrives_is_no_arrival(tmp_path, left):
    trial = Trial(tmp_path, told=True, truth={"spin": True})
    assert trial.until(lambda: trial.pose.distance_to(GOAL["at"]) < left)
    trial.physics.x, trial.physics.y, trial.physics.theta = 8.2, 1.4, 1.0
    assert trial.run()["complaints"] == []


@pytest.mark.parametrize("time", [0.5, 0.9])
def test_being_carried_during_the_search_does_not_mislead_it(tmp_path, time):
    trial = Trial(tmp_path, operator=carry(time, 8.2, 1.4, 1.0))
    assert trial.until(trial.knows) and trial.physics.x > 5 and trial.error() < 0.1


@pytest.mark.parametrize(("seed", "truth"), [(1, {}), (2, ROUGH)])
@pytest.mark.slow
def test_in_a_symmetric_hall_it_never_settles_and_says_why(tmp_path, seed, truth):
    trial = Trial(tmp_path, seed=seed, truth=truth, **hall(tmp_path))
    assert not trial.until(trial.knows, 50)
    assert "several places look like this one" in trial.why()
    assert trial.physics.distance > 6 and trial.physics.collisions == 0


def test_it_drives_to_tell_places_apart(tmp_path):
    trial = Trial(tmp_path, **hall(tmp_path, nook=True))
    assert trial.until(trial.knows, 120) and trial.error() < 0.1 and trial.physics.distance > 1


def test_it_gives_up_driving_and_the_operator_can_still_end_the_wait(tmp_path, monkeypatch):
    monkeypatch.setattr("onboard.navigation.find_itself._FARTHEST", 1.0)
    trial = Trial(tmp_path, **hall(tmp_path))
    trial.until(seconds=12)
    assert trial.is_still() and "`outbid pose`" in trial.why("find_itself")
    trial.loop.orders.append(["place", [trial.physics.x, trial.physics.y, trial.physics.theta]])
    assert trial.run()["complaints"] == []


@pytest.mark.parametrize("goals", [[], [{"do": "recharge", "at": [3, 3], "standing": True}]])
def test_with_no_goal_waiting_it_does_not_move(tmp_path, goals):
    trial = Trial(tmp_path, **hall(tmp_path) | {"goals": goals})
    trial.until(seconds=8)
    assert "several places" in trial.pose.lost
    assert trial.physics.distance == trial.physics.rotation == 0


@pytest.mark.parametrize(
    "order", [["stop", "by hand"], ["cancel", "a"], ["cancel", "find_itself"]], ids=" ".join
)
def test_the_operator_ends_the_drive(tmp_path, order):
    trial = Trial(tmp_path, **hall(tmp_path))
    assert trial.until(lambda: trial.physics.distance > 0.5)
    trial.loop.orders.append(order)
    assert trial.is_still()


def test_a_bump_while_it_searches_goes_to_the_reflex(tmp_path):
    options = hall(tmp_path)
    ring = [[4.3 + 0.8 * math.cos(i / 2), 2.2 + 0.8 * math.sin(i / 2)] for i in range(13)]
    options["world"]["objects"] = [{"at": at, "radius": 0.2, "low": True} for at in ring]
    trial = Trial(tmp_path, **options)
    assert trial.until(lambda: trial.physics.collisions)
    assert trial.until(lambda: trial.physics.speed < -0.02, 1)


def test_a_robot_file_can_switch_it_off(tmp_path):
    text = find("robot", "rover").read_text()
    (tmp_path / "mine.toml").write_text(without_search(text))
    trial = Trial(tmp_path, robot="mine.toml")
    assert trial.is_still() and not trial.knows() and trial.physics.distance == 0


def without_search(robot_file):
    return robot_file.replace("\n[map]", "\n[map]\nsearch = false")


@pytest.mark.parametrize("gap", [1, 0], ids=["one by one", "at once, as if it were carried out"])
def test_a_crowd_that_closes_round_it_only_delays_it(tmp_path, gap):
    ring = [[3.5 + 0.75 * math.cos(i * 0.7), 3.9 + 0.75 * math.sin(i * 0.7)] for i in range(9)]
    crowd = [
        {"at": at, "radius": 0.22, "time": 2, "until": 12 + gap * i} for i, at in enumerate(ring)
    ]
    trial = Trial(tmp_path, {"objects": crowd}, told=True, goals=[GOAL | {"time": 5}])
    assert trial.until(lambda: trial.pose.lost, 10)
    assert trial.run()["complaints"] == []


def test_it_drives_clear_of_furniture_that_has_gone(tmp_path):
    options = hall(tmp_path, nook=True)
    picture = bytearray((tmp_path / "hall.pgm").read_bytes())
    cells = np.frombuffer(picture, np.uint8)[-16000:].reshape(100, 160)
    cells[46:66, 94:96] = cells[46:48, 72:96] = cells[64:66, 72:96] = 0  # On three sides of it.
    (tmp_path / "old.pgm").write_bytes(picture)
    (tmp_path / "old.yaml").write_text((tmp_path / "hall.yaml").read_text().replace("hall", "old"))
    text = find("robot", "rover").read_text().replace("\n[map]", '\n[map]\nfile = "old.yaml"')
    (tmp_path / "mine.toml").write_text(text)
    trial = Trial(
        tmp_path, told=True, robot="mine.toml", **options | {"goals": [go_to("a", 3, 3, time=4)]}
    )
    assert trial.until(lambda: trial.pose.lost, 4)
    assert trial.run()["complaints"] == []


@pytest.mark.parametrize(
    ("order", "words"), [({}, "go together"), ({"pose": [40, 40, 0]}, "in a wall or off the map")]
)
def test_a_carry_needs_a_free_place(tmp_path, order, words):
    with pytest.raises(InputError, match=words):
        Trial(tmp_path, operator=[{"time": 1, "order": "carry"} | order])


@pytest.mark.parametrize("seed", range(2))
def test_on_the_intel_log_it_settles_only_where_it_has_a_map(public_data, seed):
    driven, errors = waking.wake(public_data, "intel", seed)
    assert driven <= 10 and errors[0] < 0.3
    assert waking.wake(public_data, "unmapped", seed) == (None, [])
