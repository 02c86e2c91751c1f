"""Play scans to the kernels that take them, and return every answer."""

from array import array

from onboard.navigation.grid import Grid
from onboard.navigation.matcher import Match
from onboard.percepts.lookout import Lookout
from onboard.percepts.obstacles import Obstacles
from onboard.sensing.scan import scan_of


class Ranger:
    scan = reading = None

    def __init__(self, name, spec):
        self.name, self.spec = name, spec


class Serving:
    primed = True

    def __init__(self, percept):
        self.percept, self.sensors = percept, percept.sensors


def exact(value):
    """Floats as whole numbers, since MicroPython's JSON drops their last digits."""
    if isinstance(value, (list, tuple)):
        return [exact(each) for each in value]
    return int(min(value, 1e3) * 2**52) if isinstance(value, float) else value


def _rangers(case):
    return {name: Ranger(name, spec) for name, spec in case["config"]["sensors"].items()}


def play_obstacles(cases, core=None):
    answers = []
    for case in cases:
        rangers, obstacles, lookout = _rangers(case), Obstacles(), Lookout()
        lookout.sensors = (rangers.pop("spare"),)
        obstacles.sensors = tuple(rangers.values())
        for percept in (obstacles, lookout):
            percept.setup(dict(case["config"], core=core))
        for name, reading, (travel, turn, bearing, curvature, margin) in case["ticks"]:
            if name == "spare":
                lookout.sensors[0].reading = reading
                lookout.heed(lookout.sensors[0], Serving(obstacles))
            elif margin < 0.002:
                obstacles.reset()
            elif margin < 0.01:
                obstacles.see(name, [(r, bearing * r / 9) for r in reading * 3])
            else:
                obstacles.take(name, reading)
            for each in (obstacles, lookout):
                each.move(travel, turn, 0.02)
                rooms = [each.room(way, curvature, margin) for way in (1, -1)]
                ahead = [each.clearance(0.0, margin), each.clearance(bearing, margin)]
                answers.append(exact([each.points, each.nearest(), rooms, ahead]))
    return answers


def play_scans(cases, core=None):
    answers = []
    for case in cases:
        rangers = _rangers(case)
        for name, reading, (_, _, bearing, _, margin) in case["ticks"]:
            rangers[name].reading = tuple(reading)
            scan = scan_of(rangers[name], core)
            heard = scan.hears(min(reading) + margin, bearing, 0.5)
            answers.append([scan.leap(0.2 + margin), scan.shortest(), heard])
            answers[-1].append(scan.is_plain(tuple(reading)))
    return answers


def play_grids(cases, core=None):
    answers = []
    spec = {"width": 48, "height": 40, "resolution": 0.1, "origin": [-2.3, -2.1], "cells": None}
    for case in cases:
        rangers, grid = _rangers(case), Grid(spec, 0.12, core)
        for name, reading, (x, y, theta, bend, _) in case["ticks"]:
            rangers[name].reading = tuple(reading)
            scan, (column, row) = scan_of(rangers[name], core).tables, grid.place((x, y))
            hits = grid.kernel.cast(scan, column, row, theta, len(reading) % 2, 2, 1.9)
            for _ in range(2):
                changes = grid.kernel.observe(int(column), int(row), len(reading) // 2, hits, 0)
            for tile in range(len(grid.stale)):
                grid.kernel.inflate(tile, False)
            match = Match(grid, grid.kernel.gather(scan), (x + 0.04, y, theta), (0.002, 0.0002))
            tries = len(list(match.work()))
            path = [(x + i / 15, y + bend * i * i / 300) for i in range(1 + len(reading) % 20)]
            cells = array("i", [grid.cell_at(point) or 0 for point in path])
            path = grid.centers(cells) if bend > 0 else path
            aim = path.index(grid.short_cut(path, x, y - 0.05, 0.12))
            answers.append(exact([aim, path, hits, changes, tries, match.pose, match.information]))
    return answers
