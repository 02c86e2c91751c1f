"""Play scans to the kernels that take them, and return every answer."""

from array import array
from binascii import crc32

from onboard.kernels import c_kernel
from onboard.navigation.grid import Grid
from onboard.navigation.landmarks import Landmarks
from onboard.navigation.sweep import Sweep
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
            spin = (round(bend) % 3 - 1, abs(theta) / 4, y)
            hits = grid.kernel.cast(scan, column, row, theta, len(reading) % 2, 2, 1.9, *spin)
            for _ in range(2):
                changes = grid.kernel.observe(int(column), int(row), len(reading) // 2, hits, 0)
            for tile in range(len(grid.stale)):
                grid.kernel.inflate(tile, False)
            path = [(x + i / 15, y + bend * i * i / 300) for i in range(1 + len(reading) % 20)]
            cells = array("i", [grid.cell_at(point) or 0 for point in path])
            path = grid.centers(cells) if bend > 0 else path
            aim = path.index(grid.short_cut(path, x, y - 0.05, 0.12))
            answers.append(exact([aim, path, hits, changes, list(grid.xs), list(grid.ys)]))
    return answers


def _echoes(outline):
    echoes = [outline.echoes[i] for i in range(outline.count)]
    return [e if isinstance(e, tuple) else (e.x, e.y, e.nx, e.ny, e.kind) for e in echoes]


def _crc(table):
    return crc32(bytes(list(table)))


def _inflate(grid, is_first):
    for tile in range(len(grid.stale)):
        grid.kernel.inflate(tile, is_first)


def _swept(grid, outline):
    sweep = Sweep(grid, 0.12)
    sweep.stride, sweep.apart = 7, 7 if grid.blank else 0  # Few places, yet leads to fill it.
    if grid.core == "c":  # It holds a copy of those.
        sweep.kernel = c_kernel("ob_sweep", sweep)
    probes, slices = sweep.kernel.begin_sweep(outline), 1
    while not sweep.kernel.go_on(3000):
        slices += 1
    return [probes, slices, list(sweep.memory), list(sweep.leads)]


def play_landmarks(cases, core=None):
    answers = []
    for case in cases:
        grid, ranger = Grid(case["map"], 0.12, core), Ranger("a", case["ranger"])
        landmarks, answer = Landmarks(grid), {"echoes": [], "sums": [], "marks": []}
        kernel = landmarks.kernel
        if case["adopted"]:
            grid.state[:] = Grid(dict(case["map"], cells=case["adopted"]), 0.12, core).state
            kernel.adopt()
        _inflate(grid, True)
        for reading, pose, guess, spin in case["scans"]:
            ranger.reading = tuple(reading)
            outline = landmarks.outline_of(ranger, *spin)
            answer["echoes"] += exact(_echoes(outline))
            for x, y, theta, reach in (pose + [0.125], guess):
                kernel.align(outline, x, y, theta, reach, 0.03125)
                kernel.look(outline, x, y, theta)
                answer["sums"].append(exact(list(landmarks.sums)))
            (x, y), scan = grid.place(pose), scan_of(ranger, core).tables
            stride = len(reading) // 200 + 1
            hits = grid.kernel.cast(scan, x, y, pose[2], 0, stride, 2.75, spin[0], spin[1], spin[3])
            grid.kernel.observe(int(x), int(y), len(reading[::stride]), hits, 0)
            if grid.blank:
                kernel.mark(outline, pose[0], pose[1], pose[2], len(answer["sums"]))
            tables = (landmarks.marks, landmarks.spots, landmarks.doubts, grid.state, grid.evidence)
            answer["marks"].append([_crc(table) for table in tables])
        _inflate(grid, False)
        answer["runs"] = [list(landmarks.runs(i, 700)) for i in range(0, len(grid.state), 700)]
        answer["sweep"] = _swept(grid, outline)
        answers.append(answer)
    return answers
