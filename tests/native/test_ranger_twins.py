"""The kernels that take scans give the same answers as their twins, to the last bit."""

import base64
import math
import random
from types import SimpleNamespace

import pytest

from firmware.drivers.ld06 import Ld06
from firmware.drivers.rplidar import Rplidar
from host_tools.config.scenario import load_scenario
from host_tools.emulators.mission import DrivenMission
from onboard.kernels import ffi
from onboard.navigation.cells import FREE, UNKNOWN, WALL, pack_runs, runs_of
from onboard.navigation.grid import Grid
from onboard.navigation.landmarks import DOUBT, UNHEARD, Landmarks
from onboard.navigation.sweep import FOUND, LEADS, PROBES, Sweep
from onboard.percepts.c_points import CPoints
from onboard.sensing.c_scan import CScan
from onboard.sensing.checks import echoes_in, flaw
from onboard.sensing.scan_twin import ScanTwin
from tests.on_board.rangers import play_grids, play_landmarks, play_obstacles, play_scans

pytestmark = pytest.mark.usefixtures("c_kernels")

LIDAR = {"kind": "ranger", "beams": 4, "facing": 0, "fov": math.tau, "cone": 0, "range": 4.0}


def draw(dice, least, most):
    """Any JSON reader gets these exactly."""
    return round(dice.uniform(least, most) * 4096) / 4096


def ranger(dice, wide):
    beams = dice.choice([1, 3, 16] if wide else [7, 90, 250, 360])
    fov = dice.choice([6.28125, draw(dice, 0.4, 4)])
    spec = {"beams": beams, "fov": fov, "facing": draw(dice, -3, 3), "range": draw(dice, 2, 5)}
    spec["cone"] = draw(dice, 0.1, 0.7) if wide else 0
    spec |= {"at": [draw(dice, -0.1, 0.1), draw(dice, -0.1, 0.1)]} if dice.random() < 0.5 else {}
    return spec | ({"min_range": 0.375} if dice.random() < 0.3 else {})


def case(seed, ticks):
    dice = random.Random(seed)
    sensors = {name: ranger(dice, dice.random() < 0.3) for name in ("b", "a")}
    sensors["spare"] = ranger(dice, dice.random() < 0.8)
    body = {"radius": 0.125, "max_speed": 0.5, "max_accel": 1}
    events = []
    for name in dice.choices(sorted(sensors), k=ticks):
        spec, wall = sensors[name], dice.choice([0.25, 0.75, 0.75, 1.75])
        reading = [draw(dice, wall, wall * 1.5) for _ in range(spec["beams"])]
        reading = [spec["range"] if dice.random() < 0.05 else r for r in reading]
        spans = ((-0.05, 0.2), (-0.3, 0.3), (-3.1, 3.1), (-3, 3), (0, 0.1))
        events.append([name, reading, [draw(dice, *span) for span in spans]])
    return {"config": {"sensors": sensors, "body": body}, "ticks": events}


def test_obstacles_agree(micropython):
    cases = [case(seed, 16) for seed in range(40)]
    in_c = play_obstacles(cases, "c")
    assert play_obstacles(cases, "python") == in_c
    assert micropython(play_obstacles, cases) == in_c


def test_what_witnesses_ask_of_a_scan_agrees(micropython):
    cases = [case(seed, 20) for seed in range(40)]
    in_c = play_scans(cases, "c")
    assert play_scans(cases, "python") == in_c
    assert micropython(play_scans, cases) == in_c
    assert [len({row[i] for row in in_c}) for i in (0, 2, 3)] == [3, 2, 2]


def test_drawing_and_short_cuts_agree(micropython):
    cases = [case(seed, 5) for seed in range(10)]
    in_c = play_grids(cases, "c")
    assert play_grids(cases, "python") == in_c
    assert micropython(play_grids, cases) == in_c
    assert len({row[0] for row in in_c}) > 4


def room_cell(column, row):
    """A room of 5 by 4 m in cells of 1/8 m, with a thin wall, a gap and an unseen block."""
    if not (3 <= column <= 44 and 3 <= row <= 36) or (30 < column < 36 and 24 < row < 30):
        return UNKNOWN
    is_edge = column in (3, 44) or (row in (3, 36) and not 20 < column < 26)
    return WALL if is_edge or (column == 12 and row < 14) else FREE


def range_in_room(x, y, angle, posts):
    c, s = math.cos(angle), math.sin(angle)
    ranges = [(math.copysign(2.5, c) - x) / c, (math.copysign(2, s) - y) / s]
    for a, b, radius in posts:
        along, off = (a - x) * c + (b - y) * s, (a - x) * s - (b - y) * c
        if along > radius > abs(off):
            ranges.append(along - math.sqrt(radius**2 - off**2))
    return min(ranges)


def room_case(seed):
    """Seeds take turns at a given map, a blank one, and one that was drawn before."""
    dice = random.Random(seed)
    cells = runs_of(room_cell(column, row) for row in range(40) for column in range(48))
    cells = base64.b64encode(pack_runs(cells)).decode()
    spec = {"width": 48, "height": 40, "resolution": 0.125, "origin": [-3, -2.5]}
    lidar = ranger(dice, False) | {"beams": [360, 90, 1000, 250, 24][seed % 5]}
    lidar["range"] = dice.choice([2.5, 8])
    posts = [(draw(dice, -2, 2), draw(dice, -2, 2), dice.choice([0.05, 0.2])) for _ in range(6)]
    scans, dropouts = [], dice.choice([0, 0.05, 0.4])
    for _ in range(5):
        x, y, theta = pose = [draw(dice, -1.2, 2), draw(dice, -1.5, 1.5), draw(dice, -3, 3)]
        walker, reading = (draw(dice, -2, 2), draw(dice, -2, 2), 0.15), []
        for beam in range(lidar["beams"]):
            angle = theta + lidar["facing"] + lidar["fov"] * ((beam + 0.5) / lidar["beams"] - 0.5)
            heard = range_in_room(x, y, angle, [*posts, walker])
            heard = min(draw(dice, heard, heard + 0.02), lidar["range"])
            reading.append(lidar["range"] if dice.random() < dropouts else heard)
        off = dice.choice([0.1, 0.5, 4])
        guess = [draw(dice, part - off, part + off) for part in pose] + [draw(dice, 0.1, 2)]
        spin = [
            dice.choice([-1, 0, 1]),
            draw(dice, 0, 1),
            draw(dice, 0, 0.05),
            draw(dice, -0.1, 0.1),
        ]
        scans.append([reading, pose, guess, spin])
    spec["cells"], adopted = [(cells, None), (None, None), (None, cells)][seed % 3]
    return {"map": spec, "adopted": adopted, "ranger": lidar, "scans": scans}


@pytest.mark.slow
def test_outlines_landmarks_and_sweeps_agree(micropython):
    cases = [room_case(seed) for seed in range(15)]
    in_c = play_landmarks(cases, "c")
    assert play_landmarks(cases, "python") == in_c
    assert micropython(play_landmarks, cases) == in_c
    assert {echo[4] for each in in_c for echo in each["echoes"]} == set(range(6))
    for i in range(DOUBT, UNHEARD + 1):
        assert len({sums[i] for each in in_c for sums in each["sums"]}) > 3
    assert {each["sweep"][0] == PROBES for each in in_c} == {True, False}
    assert {each["sweep"][2][FOUND] == LEADS for each in in_c} == {True, False}


@pytest.mark.parametrize("kind", [CScan, ScanTwin])
def test_a_scan_skips_the_checks_only_if_they_would_pass_it_unchanged(kind):
    spec = LIDAR | {"min_range": 0.1}
    scan = kind(spec)
    for odd in (0, -1, 0.05, 4.1, math.nan, math.inf, -math.inf, None, "1", 10**400, [1]):
        for beam in range(4):
            assert not scan.is_plain((1.0,) * beam + (odd,) + (1.0,) * (3 - beam))
    assert not any(scan.is_plain((1.0,) * count) for count in (0, 3, 5))
    plain = (0.11, 1, 2.5, 4.0)
    assert scan.is_plain(plain) and echoes_in(spec, plain) is plain and not flaw(spec, plain)


def test_a_refused_reading_does_not_stay_in_the_scan():
    scan, sound = CScan(LIDAR), (3.0, 2.0, 1.0, 4.0)
    assert scan.is_plain(sound) and not scan.is_plain((0.5, None, 1.0, 1.0))
    assert scan.load(sound).shortest() == 2


def test_kernels_refuse_a_count_out_of_range_and_leave_no_room_to_drive():
    scan, points = CScan(LIDAR).load((1.0,) * 4), CPoints({"a": LIDAR})
    spec = {"width": 9, "height": 9, "resolution": 0.1, "origin": [0, 0], "cells": None}
    grid, outline = Grid(spec, 0.1, "c"), ffi.new("ob_outline *", {"count": 257})
    marks = Landmarks(grid).kernel
    scan.tables.count, points.tables.first[2] = 5, points.tables.room + 1
    for call in (
        scan.shortest,
        lambda: scan.leap(1),
        lambda: scan.hears(1, 0, 1),
        points.nearest,
        lambda: points.move(0.1, 0),
        lambda: points.put(0, [], False),
        lambda: points.take(0, LIDAR, (1.0,) * 4, 2),
        lambda: grid.kernel.cast(scan.tables, 1, 1, 0, 0, 1, 1, 0, 0, 0),
        lambda: marks.align(outline, 0, 0, 0, 1, 0),
        lambda: marks.look(outline, 0, 0, 0),
        lambda: marks.mark(outline, 0, 0, 0, 0),
        lambda: marks.pack(80, 2, ffi.new("uint8_t[]", 2)),
        lambda: Sweep(grid, 0.1).kernel.begin_sweep(outline),
        lambda: grid.short_cut([], 0, 0, 0.1),
    ):
        with pytest.raises(ValueError, match="out of range"):
            call()
    assert points.run(0, 0.1, False) < 0 and points.room(1, 0, 0.1) < 0


def turns_in(kind, config, chunks, in_c):
    turns, lidar = {}, kind()
    lidar.options, lidar.rotation = {"ranger": config["sensors"]["lidar"]}, 0.3
    lidar.body, lidar.stream = config["body"], SimpleNamespace(write=len, set_lines=max)
    lidar.report = lambda _, ranges: turns.update({len(heard): ranges})
    lidar.open()
    lidar._kernel, heard = lidar._kernel if in_c else None, []
    for chunk in chunks:
        heard.append(chunk)
        lidar.hear(chunk)
    return turns


@pytest.mark.parametrize(("name", "kind"), [("create2_room", Ld06), ("arduino_room", Rplidar)])
def test_lidars_decode_a_noisy_stream_alike(name, kind):
    mission, dice, data = DrivenMission(load_scenario(name)), random.Random(1), bytearray()
    lidar = mission.bay.plugged["lidar"]
    work = lidar.work
    lidar.work = lambda: work() or data.extend(lidar.output)
    for _ in range(300):
        mission.step()
    for _ in range(25):
        start = dice.randrange(len(data))
        data[start : start + dice.choice([0, 1, 7, 200])] = dice.randbytes(dice.randrange(9))
    cuts = sorted(dice.sample(range(len(data)), 900))
    chunks = [bytes(data[a:b]) for a, b in zip([0, *cuts], cuts, strict=False)]
    in_c = turns_in(kind, mission.scenario.config, chunks, True)
    assert turns_in(kind, mission.scenario.config, chunks, False) == in_c and len(in_c) > 15
