"""Gaps with little to spare: passed when they fit, shunned when there is better, else given up."""

import math

import numpy as np
import pytest

from onboard.navigation.cells import WALL
from onboard.navigation.grid import Grid
from onboard.navigation.planner import SNUG
from onboard.percepts.flanks import smooth_flanks
from onboard.percepts.points_twin import PointsTwin
from tests.bench.doors import ROBOT, ROUGH, cross, save_floor
from tests.missions import Flight, go_to, write_scenario

either_map = pytest.mark.parametrize("blank", [False, True])


@either_map
@pytest.mark.parametrize("seed", range(20, 26))
def test_a_door_with_4_cm_to_spare_is_passed_at_any_place_and_angle(tmp_path, seed, blank):
    flight = cross(tmp_path, seed, blank=blank)
    assert flight.summary["complaints"] == [] and flight.track[-1][0] < 20


@either_map
def test_a_long_passage_is_passed_slowly(tmp_path, blank):
    flight = cross(tmp_path, 31, depth=0.8, radius=0.25, blank=blank)
    walls = flight.mission.physics.world.walls
    inside = [speed for _, x, y, _, speed in flight.track if walls.nearest(x, y)[0] < 0.3]
    assert flight.summary["complaints"] == [] and 0 < max(inside) < 0.2


def test_a_goal_inside_a_passage_is_reached(tmp_path):
    flight = cross(tmp_path, 36, depth=1.0)
    walls = flight.mission.physics.world.walls
    inside = [[x, y] for _, x, y, *_ in flight.track if walls.nearest(x, y)[0] < 0.22]
    world = {"map": "floor.yaml", "start": flight.track[0][1:4]}
    goals = [go_to("in", *inside[len(inside) // 2])]
    path = write_scenario(tmp_path, robot="robot.toml", world=world, goals=goals)
    assert Flight(path).summary["complaints"] == []


def test_a_door_is_passed_by_a_body_that_differs_from_its_file(tmp_path):
    assert cross(tmp_path, 33, truth=ROUGH).summary["complaints"] == []


@pytest.mark.parametrize(("other", "squeezes"), [(0.9, False), (9.0, True)])
def test_a_roomy_way_is_preferred_unless_it_is_much_longer(tmp_path, other, squeezes):
    flight = cross(tmp_path, 34, other=other)
    walls = flight.mission.physics.world.walls
    least = min(walls.nearest(x, y)[0] for _, x, y, *_ in flight.track)
    assert flight.summary["complaints"] == [] and (least < 0.22) == squeezes


@either_map
@pytest.mark.parametrize("spare", [-0.01, 0.015])
@pytest.mark.slow
def test_a_gap_that_is_too_narrow_is_given_up_untouched(tmp_path, spare, blank):
    flight = cross(tmp_path, 35, spare=spare, blank=blank)
    assert flight.goals["go"]["state"] == "failed" and flight.summary["collisions"] == 0


def test_after_a_gap_that_is_too_narrow_it_goes_the_long_way(tmp_path):
    flight = cross(tmp_path, 32, spare=0.01, other=14.0)
    assert flight.summary["complaints"] == []
    assert any(plan["length"] < 4 for plan in flight.find("plan") if plan["length"])


def test_it_does_not_squeeze_past_what_is_on_the_map_and_out_of_the_lidars_sight(tmp_path):
    """The robot's own map shows a gap that is too narrow, one side of which is glass."""
    image = np.zeros((64, 84), np.uint8)
    image[2:-2, 2:-2] = 254
    save_floor(tmp_path / "world", image, 0.05)
    image[:-9, 41] = 0
    save_floor(tmp_path / "own", image, 0.05)
    (tmp_path / "robot.toml").write_text(ROBOT.format(0.18, '{ file = "own.yaml" }'))
    world = {"map": "world.yaml", "start": [1, 2.5, 0], "glass": [[2.07, 0, 2.07, 2.75]]}
    path = write_scenario(tmp_path, robot="robot.toml", world=world, goals=[go_to("go", 3.2, 2.5)])
    flight = Flight(path)
    assert flight.find("plan")[0]["length"] and flight.goals["go"]["state"] == "failed"
    assert flight.summary["collisions"] == 0


def test_without_sharp_eyes_no_squeeze_is_planned():
    spec = {"width": 16, "height": 16, "resolution": 0.05, "origin": [0, 0], "cells": None}
    grid = Grid(spec, 0.17, None)
    grid.change(4, 4, WALL)
    grid.kernel.inflate(0, True)
    assert grid.cost[4 * 16 + 8] > SNUG and grid.clearance_at(grid.center(4 * 16 + 8)) == 0
    grid.allow_squeezes(False)
    assert all(grid.stale)
    grid.kernel.inflate(0, False)
    assert grid.cost[4 * 16 + 8] == 0 and max(grid.cost) <= SNUG


@pytest.mark.parametrize(
    ("wall", "echo", "believed"),
    [(0.24, 0.22, 0.24), (0.23, 0.203, 0.203), (0.28, 0.22, 0.22)],
    ids=["noise", "in the body's track", "a thin thing before the wall"],
)
def test_only_noise_beside_the_robot_is_smoothed(wall, echo, believed):
    spec = {"beams": 180, "fov": math.tau, "facing": 0.0, "cone": 0.0, "range": 8.0, "noise": 0.01}
    sines = [math.sin(-math.pi + (beam + 0.5) * math.tau / 180) for beam in range(180)]
    reading = [min(8.0, wall / sine) if sine > 0 else 8.0 for sine in sines]
    reading[134] = echo
    kernel = PointsTwin({"lidar": spec})
    kernel.take(0, spec, reading, 2.0)
    smooth_flanks(kernel, 0, spec, reading, 0.2)
    assert math.hypot(*kernel.nearest()) == pytest.approx(believed, abs=0.003)
