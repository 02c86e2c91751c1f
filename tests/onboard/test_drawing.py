"""A map that the robot has drawn survives flashes, restarts, power cuts and damage."""

import contextlib
import json
import math
from base64 import b64decode
from pathlib import Path

import pytest

from firmware.recording.mcap import Writer
from firmware.recording.recorder import Recorder
from host_tools.commands import map as map_command
from host_tools.config.maps import least_memory_for, memory_for
from host_tools.config.robot import load_robot
from host_tools.config.table import Table
from host_tools.config.world import read_world
from host_tools.files import find
from host_tools.link import flash
from host_tools.maps.ros_map import load_map
from host_tools.narration import narrate
from host_tools.sim.devices import SimulatedClock
from host_tools.sim.physics import Physics
from onboard.navigation import navigation
from onboard.navigation.cells import SEEN, WALL, unpack_runs
from onboard.service.service import Service
from onboard.service.slots import Slots
from onboard.service.store import Store
from tests.desk import Desk
from tests.on_board.storage import MemoryStorage, PowerCut, finish

pytestmark = pytest.mark.usefixtures("c_kernels")

ROVER = load_robot(find("robot", "rover")).config
BOXES = [[1.5, 1, 2.2, 2.5], [-2.4, -1.6, -1.8, -1.0], [0.5, -2.5, 0.8, -1.5]]
LIDAR, GPS = ["lidar", "encoders", "imu"], ["gps", "encoders", "imu"]
ELSEWHERE = (-1.5, 1.0, 2.0)


def blank(side=10, size=0.1, **more):
    count = round(side / size)
    shape = {"width": count, "height": count, "resolution": size, "origin": [-side / 2] * 2}
    return ROVER["map"] | shape | {"cells": None} | more


class Room(Desk):
    def __init__(self, monkeypatch, givers=LIDAR, people=(), **options):
        super().__init__(monkeypatch)
        walls = [[x, b, x, d] for a, b, c, d in BOXES for x in (a, c)]
        walls += [[a, y, c, y] for a, b, c, d in BOXES for y in (b, d)]
        world = {"size": [7, 5], "walls": walls, "objects": list(people)}
        world = read_world(Table(Path(), "", world), {"body": {"radius": 0.17}})[0]
        self.physics = Physics(world, ROVER, 1)
        self.clock = SimulatedClock(self.physics)
        pose = ROVER["percepts"]["pose"] | {"choices": [[givers, 1.0]]}
        self.changes = {"percepts": ROVER["percepts"] | {"pose": pose}, "start": [0, 0, 0]}
        self.changes["map"] = blank(**options)
        self.is_reckoning = givers not in (LIDAR, GPS)
        self.reboot()
        self.link = self.connect()
        assert self.change() == "kept"
        assert self.go(-0.8, 0.4)
        self.run(4)

    def change(self, **changes):
        return self.flash(self.link, **self.changes | changes)["outcome"]

    def go(self, x, y, seconds=12):
        goal = {"do": "go_to", "arguments": {"at": [x, y], "tolerance": 0.3}}
        goal = self.service.controller.agenda.find(self.link.call("add", goal=goal)["name"])
        until = self.now + seconds
        while goal.state == "pending" and self.now < until:
            self.run(0.1)
        is_done = goal.state == "done" or self.is_reckoning  # That one is never sure enough.
        if goal.state == "pending" and math.dist((x, y), self.truth) < 0.3:
            self.link.call("cancel", name=goal.name)
        return is_done and math.dist((x, y), self.truth) < 0.3

    @property
    def truth(self):
        return self.physics.x, self.physics.y

    def restart(self, at):
        self.physics.x, self.physics.y, self.physics.theta = at
        self.reboot()
        self.link = self.connect()

    @property
    def fate(self):
        return self.link.call("status")["drawn"]

    def walls(self):
        grid = self.service.controller.capability("navigation").grid
        cells = [c for c, state in enumerate(grid.state) if state == SEEN]
        return {tuple(round(part, 2) for part in grid.center(c)) for c in cells}

    def stored(self):
        return Store(self.storage, "drawn").table

    def stored_walls(self):
        return walls_of(self.stored())


def walls_of(table):
    width, size, (left, bottom) = table["width"], table["resolution"], table["origin"]
    cells = unpack_runs(b64decode(table["cells"]), width * table["height"])
    places = [(c % width + 0.5, c // width + 0.5) for c, s in enumerate(cells) if s == WALL]
    return {(round(left + x * size, 2), round(bottom + y * size, 2)) for x, y in places}


def strays(walls):
    """Those that lie on nothing that is there."""

    def is_on_box(x, y):
        return any(a - 0.25 < x < c + 0.25 and b - 0.25 < y < d + 0.25 for a, b, c, d in BOXES)

    def is_on_edge(x, y):
        return abs(max(abs(x) - 3.5, abs(y) - 2.5)) < 0.25

    return [wall for wall in walls if not (is_on_box(*wall) or is_on_edge(*wall))]


def test_it_survives_every_kind_of_flash(monkeypatch):
    room = Room(monkeypatch)
    drawn, given = room.stored_walls(), blank(cells=room.stored()["cells"])
    assert len(drawn) > 150 and not strays(drawn)
    room.link.call("stop")

    def check(width):
        assert room.fate["state"] == "kept" and len(drawn - room.walls()) < len(drawn) / 10
        assert room.service.controller.capability("navigation").grid.width == width

    assert room.change(rate=40) == "kept"
    check(100)
    assert room.change(map=given | {"cells": "AAAA"}) != "kept"
    check(100)
    room.service.flashing.confirm = lambda _: room.service.flashing.fail("it went wrong")
    assert room.change(map=given) == "reverted"
    del room.service.flashing.confirm
    check(100)
    assert room.change(map=given) == "kept" and room.fate["state"] == "aside"
    assert flash.roll_back(room.link, 0.5, len)["outcome"] == "kept"
    check(100)
    assert room.change(map=None, percepts=ROVER["percepts"]) == "kept"
    assert room.change(map=blank(14)) == "kept"
    check(140)
    assert room.change(map=blank(14, 0.05)) == "kept" and "resolution" in room.fate["reason"]
    check(140)
    room.link.call("resume")
    assert room.go(0.5, 0) and not strays(room.stored_walls())


def test_a_recording_made_after_a_restart_replays(monkeypatch, outbid, tmp_path):
    room = Room(monkeypatch)
    room.restart(ELSEWHERE)
    with open(tmp_path / "run.mcap", "wb") as file:
        writer = Writer(file)
        room.service = Service(room, None, [Recorder([writer.write])])
        room.link = room.connect()
        assert room.go(-1, 0.5, 30) and room.change(rate=40) == "kept"
        room.link.call("erase")
        assert room.go(-0.5, 0.5)
        writer.finish()
    assert outbid("replay", tmp_path / "run.mcap")[::2] == (0, "")


@pytest.mark.parametrize("at", [(0, 0, 0), ELSEWHERE])
@pytest.mark.parametrize(
    ("givers", "search"), [(LIDAR, True), (LIDAR, False), (GPS, True), (LIDAR[1:], True)]
)
def test_after_a_restart_it_draws_only_once_it_knows_its_place(monkeypatch, givers, search, at):
    room = Room(monkeypatch, givers, search=search)
    stored = room.stored()
    room.restart(at)
    can_tell = givers == GPS or (givers == LIDAR and (search or at != ELSEWHERE))
    assert room.go(0.6, -0.4, 30 if can_tell else 8) == can_tell
    if not can_tell:
        assert room.change(rate=40) == "kept"
        room.run(4)
        assert room.stored() == stored and math.dist(room.truth, at[:2]) < 0.01
        room.link.call("place", pose=list(at))
        assert room.go(0.6, -0.4) or (room.is_reckoning and math.dist(room.truth, at[:2]) > 0.3)
    room.run(4)
    assert len(room.stored_walls()) > 150 and len(strays(room.stored_walls())) < 4


def test_people_who_walked_by_are_not_stored(monkeypatch):
    walker = {"at": [-2.8, 1.6], "route": [[0.8, 1.6]], "speed": 0.8, "radius": 0.2}
    room = Room(monkeypatch, people=[walker])
    navigation, seen = room.service.controller.capability("navigation"), 0
    people = room.service.controller.capability("people")
    people.set_aside = lambda grid, hits: hits  # As for someone whom it has failed to track.
    for _ in range(10):
        room.run(0.5)
        seen += len(strays(room.walls()))
        assert not strays(walls_of(navigation.carry()["drawn"]))
    assert seen and not strays(room.stored_walls())


def test_a_damaged_map_or_a_cut_write_does_not_keep_it_from_starting(monkeypatch):
    room = Room(monkeypatch)
    good, files = room.stored(), dict(room.storage.files)
    spoilings = [{"cells": good["cells"][:40]}, {"cells": "?"}, {"cells": 3}, {"width": 10**9}]
    spoilings += [{"resolution": 0}, {"origin": [math.nan, 0]}, {"counted_from": None}]
    for spoiling in spoilings:
        room.storage.files = dict(files)
        image = json.dumps({"format": 1, "drawn": good | spoiling}).encode()
        finish(Slots(room.storage, "drawn").save(image))
        room.restart((0, 0, 0))
        assert room.service.problem is None and not room.walls()
        assert "damaged" in narrate(room.fate | {"topic": "map"})
    assert room.go(0.4, 0)
    new, outcomes = good | {"cells": good["cells"] * 12}, []
    for cut in [(write, share, b"\xff") for write in range(9) for share in (0, 0.5)]:
        store = Store(storage := MemoryStorage(files), "drawn")
        storage.cut, store.table = cut, new
        with contextlib.suppress(PowerCut):
            finish(store.save())
        outcomes.append([good, new].index(Store(storage, "drawn").table))
    assert set(outcomes) == {0, 1}


def test_it_follows_a_new_origin_or_is_set_aside_and_comes_back(monkeypatch):
    room = Room(monkeypatch)
    drawn = room.stored_walls()
    room.link.call("stop")
    assert room.change(origin=[100, 0], map=blank(origin=[-105, -5])) == "kept"
    assert len(drawn - {(round(x + 100, 2), y) for x, y in room.walls()}) < len(drawn) / 10
    assert room.change(origin=[500_000, 0]) == "kept" and room.fate["state"] == "aside"
    room.link.call("resume")
    room.link.call("add", goal={"do": "go_to", "arguments": {"at": [500_000, 0]}})
    room.run(4)
    assert room.stored()["counted_from"] == [500_000, 0]
    room.restart((0, 0, 0))
    assert room.change() == "kept" and room.fate["state"] == "kept" and room.fate["aside"]
    assert len(drawn - room.walls()) < len(drawn) / 10


def test_it_is_set_aside_whole_if_memory_runs_out_after_its_cells_are_read(monkeypatch):
    room = Room(monkeypatch)
    drawn, routes, failures = room.stored_walls(), navigation.Routes, [MemoryError()]

    def fail_once(*arguments):
        if failures:
            raise failures.pop()
        return routes(*arguments)

    monkeypatch.setattr(navigation, "Routes", fail_once)
    room.restart((0, 0, 0))
    assert room.fate["state"] == "aside" and room.fate["aside"]
    room.go(0.5, 0)
    room.run(4)
    assert walls_of(room.stored()["aside"]) == drawn


def test_the_command_saves_one_that_is_set_aside_and_erases(monkeypatch, outbid, tmp_path):
    room = Room(monkeypatch)
    monkeypatch.setattr(map_command, "connect", lambda _: contextlib.nullcontext(room.link))

    def save(name, *flags):
        return outbid("map", tmp_path / name, "--port", "unused", *flags)

    assert "no drawn map aside" in save("a.yaml", "--aside")[2]
    assert room.change(map=blank(cells="wLgC")) == "kept"  # All of it free.
    assert "--aside" in save("a.yaml")[1] and save("a.yaml", "--erase")[0] == 2
    assert save("b.yaml", "--aside")[0] == 0 and room.change() == "kept"
    room.restart(ELSEWHERE)
    room.link.call("stop")
    assert save("c.yaml", "--erase")[0] == 0
    aside, erased = (load_map(tmp_path / name).cells for name in ("b.yaml", "c.yaml"))
    assert aside.size > 3000 and (aside == erased).mean() > 0.98
    room.run(2.5)
    assert room.stored() == {} and room.fate["state"] == "erased"
    room.link.call("resume")
    room.go(0.3, 0)
    assert room.service.controller.agenda.goals[-1].state == "done" and room.walls()


def test_marks_count_as_memory_only_on_a_blank_map():
    assert memory_for(blank()) - memory_for(blank(cells="x")) == 3 * 100 * 100
    assert least_memory_for(blank()) == memory_for(blank(cells="x"))
