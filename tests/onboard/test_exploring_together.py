"""Teammates share what they draw, and claim frontiers."""

import json
import random
from binascii import b2a_base64
from types import SimpleNamespace

import numpy as np
import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED
from host_tools.sim.team import TeamMission
from onboard.navigation.cells import FELT, FREE, RUMORED, SEEN, TOLD, UNKNOWN, WALL
from onboard.navigation.grid import Grid
from onboard.navigation.landmarks import Landmarks
from onboard.team.exploring import ENVELOPE
from onboard.team.frontiers import Frontiers
from onboard.team.shared_map import SharedMap
from onboard.team.team import MOST_BYTES
from tests.bench.doors import save_floor
from tests.bench.together import drawn_at, explore
from tests.missions import Flight, write_scenario


class Sheet:
    """A robot's map, drawn by hand."""

    def __init__(self, origin=(0, 0), size=0.05, side=8, core=None, lasts=lambda cell: True):
        count = round(side / size)
        spec = {"width": count, "height": count, "resolution": size, "origin": origin}
        self.grid = Grid(spec | {"cells": None}, 0.17, core)
        self.cells = np.frombuffer(self.grid.state, np.uint8).reshape(count, count)
        self.shared = SharedMap(self.grid, lasts)

    def draw(self, low, high, state):
        (x0, y0), (x1, y1) = (map(round, self.grid.place(corner)) for corner in (low, high))
        self.cells[y0:y1, x0:x1] = state
        return self

    def at(self, *point):
        return self.grid.state[self.grid.cell_at(point)]

    def tell(self, other, count=12, loss=0.0, sender=0):
        dice = random.Random(1)
        for tile in range(len(self.grid.stale)):
            self.shared.review(tile)
        for _ in range(count):
            body = self.shared.message()
            assert len(json.dumps(body | {"kind": "cells"})) <= MOST_BYTES
            if dice.random() >= loss:
                other.shared.hear(sender, json.loads(json.dumps(body)))
                other.shared.enter(10**6)
        return other

    def frontiers(self):
        frontiers = Frontiers(self.grid)
        for tile in range(len(self.grid.stale)):
            self.grid.kernel.inflate(tile, True)
            frontiers.review(tile)
        frontiers.measure([4.0] * 24, 8.0)
        return frontiers


def room(**options):
    return Sheet(**options).draw((1, 1), (4, 4), FREE).draw((3, 1), (3.05, 4), SEEN)


@pytest.mark.parametrize("size", [0.025, 0.05, 0.08, 0.1])
@pytest.mark.parametrize("origin", [(0, 0), (-1.225, 0.513), (2.5, 1.5)])
def test_a_thin_wall_arrives_whole_on_any_other_grid(origin, size):
    other = room().tell(Sheet(origin, size, side=4.8), count=3)
    for y in np.arange(1.6, 3.9, 0.1):
        assert TOLD in [other.at(x, y) for x in np.arange(2.95, 3.1, 0.02)]
        assert other.at(2.8, y) == other.at(3.25, y) == FREE
    assert other.at(2.8, 4.2) == UNKNOWN


def test_even_a_speckled_map_reaches_a_late_joiner_through_heavy_loss():
    first = Sheet(side=3.2)
    first.cells[:] = np.random.default_rng(0).choice([FREE, SEEN, UNKNOWN], first.cells.shape)
    first.tell(Sheet(side=3.2), count=60, loss=1.0)
    late = first.tell(Sheet(side=3.2), count=200, loss=0.5)
    assert np.array_equal(late.cells, np.where(first.cells == SEEN, TOLD, first.cells))


def test_what_a_robot_has_seen_stands_and_what_it_was_told_is_not_passed_on():
    own = room().tell(Sheet().draw((2.9, 2), (3.2, 3), FREE).draw((2, 2), (2.2, 2.2), SEEN))
    assert (own.at(3.02, 2.5), own.at(2.1, 2.1), own.at(3.02, 3.5)) == (FREE, SEEN, TOLD)
    third = own.tell(Sheet())
    assert (third.at(2.1, 2.1), third.at(3.02, 3.5), third.at(1.5, 1.5)) == (TOLD, UNKNOWN, UNKNOWN)


def test_only_who_told_of_an_obstacle_takes_it_back():
    own, bare = room().tell(Sheet()), Sheet().draw((1, 1), (4, 4), FREE)
    assert bare.tell(own, sender=1).at(3.02, 2) == TOLD
    assert bare.tell(own, sender=0).at(3.02, 2) == FREE


@pytest.mark.parametrize("core", ["c", "python"])
@pytest.mark.parametrize(("lasts", "state", "kept"), [(True, TOLD, WALL), (False, RUMORED, FREE)])
def test_a_passer_by_is_not_kept_and_the_robots_own_beam_overrules_hearsay(
    core, lasts, state, kept
):
    teller = room(lasts=lambda cell: lasts)
    own = teller.tell(Sheet(core=core), count=3)
    grid = own.grid
    assert own.at(3.02, 2.02) == state
    assert Landmarks(grid).runs(grid.cell_at((3.02, 2.02)), 1)[0] & 3 == kept
    grid.xs[0], grid.ys[0] = 70.5, 40.5
    grid.kernel.observe(40, 40, 1, 0, 0)
    assert teller.tell(own, count=3).at(3.02, 2.02) == FREE


def tiles(data):
    return b2a_base64(data).decode().strip()


WHOLE = b"\0\0\0\0\4\0" + b"\xfc" * 4


@pytest.mark.parametrize(
    "flaw",
    [
        {"corner": [0]},
        {"corner": [float("nan"), 0]},
        {"size": "fine"},
        {"size": 5},
        {"tiles": None},
        {"tiles": "é"},
        {"tiles": "A"},
        {"tiles": "!!!!"},
        {"tiles": tiles(WHOLE * 50)},
        {"tiles": tiles(WHOLE + WHOLE[:-1])},
        {"tiles": tiles(WHOLE + WHOLE[:-1] + b"\0")},
    ],
)
def test_a_bad_message_is_refused_whole(flaw):
    own, sound = Sheet(side=2), {"corner": [0, 0], "size": 0.05, "tiles": tiles(WHOLE)}
    with pytest.raises(ValueError):
        own.shared.hear(1, sound | flaw)
    assert own.shared.enter(10**6) == 0
    own.shared.hear(1, sound)
    assert 0 < own.shared.enter(64) <= 64


def choice(sheet, claims):
    frontiers = sheet.frontiers()
    assert max(frontiers.choose(sheet.grid.cell_at((3, 4)), claims, [], 1000)) <= 1000
    return frontiers.best


def corridor():
    return Sheet().draw((1, 3.4), (7, 4.6), SEEN).draw((1, 3.5), (7, 4.5), FREE)


def test_a_claim_sends_it_to_another_frontier_unless_it_is_the_nearer_or_there_is_no_other():
    assert choice(corridor(), [])[0][0] < 1.1
    assert choice(corridor(), [((1, 4), 1.0)])[0][0] > 6.9
    assert choice(corridor(), [((1, 4), 5.0)])[0][0] < 1.1
    assert choice(corridor().draw((6, 3.4), (6.1, 4.6), SEEN), [((1, 4), 1.0)])[0][0] < 1.1


def test_a_claim_takes_more_from_what_is_in_sight_of_it():
    frontiers = room().frontiers()
    assert frontiers.loss((2.5, 2), (1.5, 2)) > 2 * frontiers.loss((2.5, 2), (3.5, 2))


def hall(folder, duration=90, team=None, **arguments):
    """Two robots abreast, with lidars of 2.5 m, nearer to one end of a hall of 10 by 2 m."""
    floor = np.zeros((44, 204), np.uint8)
    floor[2:-2, 2:-2] = 254
    save_floor(folder / "hall", floor, 0.05)
    rover = (SHIPPED / "robots/rover.toml").read_text().replace("range = 8.0", "range = 2.5")
    (folder / "r.toml").write_text(rover.replace("resolution = 0.05", "blank = 22"))
    starts = [[4.6, 0.7, 0], [4.63, 1.5, 0]]
    path = write_scenario(
        folder,
        robot="r.toml",
        duration=duration,
        world={"map": "hall.yaml", "start": starts[0]},
        team={"starts": starts} | (team or {}),
        goals=[{"do": "explore", **arguments}],
    )
    return TeamMission(load_scenario(path))


def knows_the_floor(member):
    xs, ys = np.meshgrid(np.arange(0.5, 9.8, 0.05), np.arange(0.4, 1.8, 0.05))
    drawn = drawn_at(member, xs, ys)
    return np.mean(drawn == FREE) > 0.99 and WALL not in drawn


def ends_reached(mission):
    return sorted(round(member.physics.x / 10) for member in mission.members)


def test_two_take_an_end_each_and_both_have_the_whole_map_without_each_other_on_it(tmp_path):
    mission, sent = hall(tmp_path, team={"loss": 0.3}, map_rate=600), []
    send = mission.radio.send
    mission.radio.send = lambda *message: (sent.append(message), send(*message))
    summary = mission.run()
    assert summary["passed"] and ends_reached(mission) == [0, 1] and summary["distance"] < 9
    assert all(map(knows_the_floor, mission.members))
    sizes = [len(b["tiles"]) + ENVELOPE for who, b, _ in sent if who == 0 and "tiles" in b]
    assert 0 < sum(sizes[:-1]) <= 600 * summary["time"]


def test_without_coordination_the_map_is_shared_and_nothing_is_claimed(tmp_path):
    mission = hall(tmp_path, duration=5, coordinate=False)
    mission.run()
    for member in mission.members:
        assert member.controller.capability("team").extras["explore"] == []
    grids = [member.controller.capability("navigation").grid for member in mission.members]
    assert any(TOLD in grid.state or RUMORED in grid.state for grid in grids)


def test_a_dead_robots_claim_lapses_and_the_other_finishes(tmp_path):
    mission, heeded = hall(tmp_path, team={"deaths": [{"robot": 1, "time": 4}]}), {}
    left = mission.members[0]
    while not mission.is_over():
        mission.step()
        if mission.time > 1:
            heeded[int(mission.time)] = len(left.controller.capability("exploring").claims())
    assert (heeded[4], heeded[7]) == (1, 0) and mission.summary()["passed"]
    assert list(drawn_at(left, np.array([0.5, 9.7]), np.array([1.1, 1.1]))) == [FREE, FREE]


def test_a_stall_at_a_teammate_is_forgotten_when_it_leaves(tmp_path):
    mission = hall(tmp_path, duration=7)
    while mission.time < 1:
        mission.step()
    own, other = mission.members
    grid = own.controller.capability("navigation").grid
    cells = [grid.cell_at(place) for place in ((other.physics.x, other.physics.y), (3.5, 0.3))]
    for cell in cells:
        grid.change(cell % grid.width, cell // grid.width, FELT)
    mission.run()
    assert [grid.state[cell] for cell in cells] == [FREE, FELT]


def test_with_no_team_none_of_it_is_attached(tmp_path):
    flight = Flight(write_scenario(tmp_path, duration=0.5, goals=[{"do": "explore"}]))
    assert not {"team", "exploring"} & set(flight.mission.controller.capabilities)


@pytest.mark.slow
def test_they_do_not_crowd_behind_the_furniture_once_the_house_is_mapped(tmp_path, public_data):
    options = SimpleNamespace(rate=None, duration=120, loss=0, no_gps=False)
    house = public_data / "maps/aws_small_house/map.yaml"
    summary, covered = explore(tmp_path, house, 0, "coordinated", options)
    assert summary["passed"] and covered > 0.97
