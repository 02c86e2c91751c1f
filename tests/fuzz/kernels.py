"""The C boundary: wild arguments, and wild values in every table that a caller fills."""

import base64
import contextlib
import json
from array import array
from types import SimpleNamespace

from firmware.drivers._c_lidar import CLidar
from firmware.drivers.ld06 import crc8
from onboard.arbitration.auction import Auction
from onboard.kernels import ffi, lib
from onboard.navigation.cells import pack_runs
from onboard.navigation.grid import Grid
from onboard.navigation.landmarks import Landmarks
from onboard.navigation.planner import Search
from onboard.navigation.sweep import Sweep
from onboard.people.courses import Courses
from onboard.people.shapes import Shapes
from onboard.percepts.c_points import CPoints
from onboard.sensing import Allocator
from onboard.sensing.allocator import POLICIES
from onboard.sensing.c_scan import CScan
from tests.fuzz.mutations import spoil_bytes
from tests.random_cases import allocation_case, auction_case

_INTS = [-(2**31), -2, -1, 0, 1, 2, 3, 7, 8, 9, 30, 31, 255, 256, 2**29, 2**30, 2**31 - 1]
_FLOATS = [float(text) for text in ("nan", "inf", "-inf", "-1", "0", "5e-324", "1e308", "0.5", "3")]


def _poke(dice, tables, names):
    table = getattr(tables, dice.choice(names.split()))
    if len(table):
        i = dice.randrange(len(table))
        with contextlib.suppress(OverflowError, ValueError):  # It does not fit a byte.
            table[i] = dice.choice(_FLOATS if isinstance(table[i], float) else _INTS)


def _call(function, *arguments):
    with contextlib.suppress(ValueError):
        return function(*arguments) is not None


def _int(dice, limit):
    return dice.choice(_INTS) if dice.random() < 0.2 else dice.randrange(limit + 1)


def auctions(dice, folder):
    case = auction_case(dice.random())
    auction = Auction(case["mutexes"], case["policy"], patience=case["patience"], core="c")
    for bidder in case["bidders"]:
        auction.bid(auction.join(*bidder), [dice.random() for _ in bidder[2]])
    for _ in range(6):
        _poke(
            dice, auction.bids, "ticket wants tier terms variable value scale outcome waited held"
        )
        accepted = _call(auction.resolve, _int(dice, 50))
    return accepted


def allocations(dice, folder):
    case = allocation_case(dice.random(), dice.choice(POLICIES), 8, 9, 14, dice.choice([1, 3]))
    case = json.loads(json.dumps(case))
    allocator = Allocator(case["sensors"], case["percepts"], core="c", **case["options"])
    names = (
        "capacity working ticket importance utility top_speed"
        " chosen member first_choice first_member"
    )
    for verb, *arguments in case["events"]:
        if dice.random() < 0.3:
            _poke(dice, allocator._tables, names)
        _call(getattr(allocator, verb), *arguments)
    return _call(allocator._kernel.request, dice.choice(_FLOATS), _int(dice, 3))


def grids_and_searches(dice, folder):
    width, height = dice.randint(1, 40), dice.randint(1, 40)
    spec = {"width": width, "height": height, "resolution": 0.1, "origin": [0, 0], "cells": None}
    grid = Grid(spec, dice.choice([0.01, 0.2, 5]), "c")
    search, cells = Search(width, height, grid.cost, grid.state, "c"), width * height
    runs = spoil_bytes(dice, bytes(dice.choices([4, 40, 6, 5, 0x80], k=40)))
    grid.kernel.unpack(runs, len(runs))
    for _ in range(30):
        _poke(dice, grid, "state cost evidence gap stale price xs ys")
        grid.xs[dice.randrange(9)], grid.ys[dice.randrange(9)] = (
            dice.uniform(-9, 50),
            dice.uniform(-9, 50),
        )
        corners = [_int(dice, side) for side in (width, height) * 2]
        _call(grid.kernel.inflate, _int(dice, 8), dice.randrange(2))
        _call(grid.kernel.observe, *corners[:2], _int(dice, 9), _int(dice, 9), _int(dice, 9))
        if dice.random() < 0.2:
            _call(search.kernel.aim, dice.choice([-1, _int(dice, cells)]), _int(dice, 8))
        _call(search.kernel.touch, *corners)
        _call(search.kernel.search, _int(dice, cells), _int(dice, 300))
        accepted = _call(search.kernel.trace, _int(dice, cells))
    return accepted


def _float(dice, limit):
    return dice.choice(_FLOATS) if dice.random() < 0.1 else dice.uniform(-limit / 4, limit)


def _ranger(dice):
    spec = {name: _float(dice, 6) for name in ("facing", "fov", "cone", "range", "min_range")}
    return spec | {"beams": dice.choice([1, 3, 64, 239, 400]), "at": [_float(dice, 1), 0]}


def scans_and_points(dice, folder):
    spec = _ranger(dice)
    scan, points, known = CScan(spec), CPoints({"a": spec, "b": {}}), CPoints({"a": {}})
    drawn = {"width": 30, "height": 20, "resolution": 0.1, "origin": [0, 0], "cells": None}
    grid = Grid(drawn, 0.2, "c")
    for _ in range(6):
        reading = [_float(dice, 5) for _ in range(dice.choice([0, 1, *[spec["beams"]] * 4]))]
        a, b, c, d = (_float(dice, 4) for _ in range(4))
        path = [(_float(dice, 3), _float(dice, 3)) for _ in range(dice.randrange(9))]
        scan.load(reading)
        if dice.random() < 0.1:
            scan.tables.count, scan.tables.sampled = _int(dice, 9), _int(dice, 9)
        if dice.random() < 0.1:
            points.tables.first[dice.randrange(5)] = _int(dice, 9)
        _call(scan.shortest)
        _call(scan.hears, a, b, c)
        _call(scan.leap, a)
        _call(known.put, 0, path, True)
        _call(points.put, _int(dice, 4), path, dice.random() < 0.5)
        _call(points.place, 0, spec, reading, a, known)
        _call(points.take, _int(dice, 2), spec, reading, a)
        _call(points.run, a, b, True)
        _call(points.room, 1, a, b)
        _call(points.nearest)
        spin = (_int(dice, 1), _float(dice, 1), _float(dice, 1))
        _call(grid.kernel.cast, scan.tables, a, b, c, _int(dice, 3), _int(dice, 3), d, *spin)
        _call(grid.centers, array("i", [_int(dice, 600) for _ in path]))
        _call(grid.short_cut, path, a, b, c)
        accepted = _call(points.move, a, b) is not None
    return accepted


def _outline(dice):
    spec = _ranger(dice) | {"beams": dice.choice([1, 3, 64, 720, 721, 1500])}
    spec |= {"fov": 6.3, "cone": 0, "range": 3} if dice.random() < 0.7 else {}
    wall, wild = dice.uniform(0, 2), dice.choice([0, 0.1, 1])
    reading = [_float(dice, 4) if dice.random() < wild else wall for _ in range(spec["beams"])]
    scan, outline = CScan(spec).load(reading), ffi.new("ob_outline *")
    if dice.random() < 0.1:
        scan.tables.count = _int(dice, 9)
    lib.ob_outline_of(outline, scan.tables, _int(dice, 1), *(_float(dice, 1) for _ in range(3)))
    for _ in range(dice.choice([0, 9])):
        echo = outline.echoes[dice.randrange(max(1, outline.count))]
        setattr(echo, dice.choice(["x", "y", "nx", "ny"]), dice.choice([*_FLOATS, 1e100]))
        echo.kind = _int(dice, 5)
    if dice.random() < 0.1:
        outline.count = _int(dice, 300)
    return outline


def landmarks_and_sweeps(dice, folder):
    width, height, size = dice.randint(1, 30), dice.randint(1, 30), dice.choice([0.01, 0.1, 10])
    cells = width * height
    spec = {"width": width, "height": height, "resolution": size, "origin": [0, 0], "cells": None}
    if dice.random() < 0.5:
        runs = pack_runs((dice.choice([0, 0, 0, 1, 2]), 1) for _ in range(cells))
        spec["cells"] = base64.b64encode(runs)
    grid = Grid(spec, 0.01, "c")
    landmarks, sweep = Landmarks(grid), Sweep(grid, 0.01)
    kernel, outline = landmarks.kernel, _outline(dice)
    for tile in range(len(grid.stale)):
        grid.kernel.inflate(tile, True)
    _call(sweep.kernel.begin_sweep, outline)
    for _ in range(4):
        for _ in range(20):
            _poke(dice, landmarks, "state evidence field marks spots doubts")
        if dice.random() < 0.2:
            _poke(dice, sweep, "memory offsets miss")
        pose = (_float(dice, width * size), _float(dice, height * size), _float(dice, 6))
        _call(kernel.mark, outline, *pose, _int(dice, 255))
        _call(kernel.align, outline, *pose, _float(dice, 1), _float(dice, 0.1))
        accepted = _call(kernel.look, outline, *pose)
        _call(kernel.adopt)
        first, count = _int(dice, cells), _int(dice, cells)
        _call(kernel.pack, first, count, ffi.new("uint8_t[]", max(0, min(count, cells))))
        _call(sweep.kernel.go_on, _int(dice, 9000))
    return accepted


def shapes_and_courses(dice, folder):
    spec = {"beams": dice.choice([1, 3, 60, 360, 721]), "rate": 10, "cone": 0, "facing": 0}
    spec |= {"fov": dice.choice([1e-9, 1e-4, 3, 6.2832]), "range": 8, "noise": _float(dice, 0.05)}
    shapes, wild = Shapes(spec, "c"), dice.choice([0, 0.02, 0.5])
    for _ in range(5):
        wall = dice.uniform(0.2, 7)  # It leaps, so that pieces are found to have moved.
        reading = [_float(dice, 7) if dice.random() < wild else wall for _ in range(spec["beams"])]
        _call(shapes.take, reading, (_float(dice, 1), _float(dice, 1), 0.1), _float(dice, 1), True)
        _poke(dice, shapes, "ranges views views views tally")
        _call(shapes._kernel.cut_scan, _int(dice, 9))
    body = {key: _float(dice, 2) for key in ("radius", "max_accel", "max_turn_accel", "max_turn")}
    courses = Courses(SimpleNamespace(config={"body": body}, core="c"))
    for table in (courses.walkers, courses.points, courses.motion):
        for i in range(min(len(table), 30)):
            table[i] = _float(dice, 2)
    course = (_float(dice, 3) for _ in range(3))
    return _call(courses.kernel.play, _int(dice, 17), _int(dice, 129), *course)


def lidar_bytes(dice, folder):
    model = dice.choice(["ld06", "rplidar"])
    lidar = CLidar(model, _ranger(dice), _float(dice, 6), _float(dice, 90), _float(dice, 1))
    for _ in range(20):
        packet = b"\x54\x2c" + dice.randbytes(44)
        samples = (b"\x3d\x01" + bytes([i]) + dice.randbytes(2) for i in range(9))
        data = packet + bytes([crc8(packet)]) if model == "ld06" else b"".join(samples)
        if dice.random() < 0.02:
            lidar.tables.doubts = _int(dice, 9)
        accepted = _call(lidar.decode, dice.choice([data, spoil_bytes(dice, data)])) is not None
    return accepted


TARGETS = [
    auctions,
    allocations,
    grids_and_searches,
    scans_and_points,
    landmarks_and_sweeps,
    shapes_and_courses,
    lidar_bytes,
]
