"""What reaches a robot's capabilities without the laptop's checks, with sound checksums.

Nothing here opens a socket or a port: the link and the radio are buffers.
"""

import json
from base64 import b64decode, b64encode
from functools import cache
from types import SimpleNamespace

from firmware.linux.user_code import UserCode
from firmware.recording.lending import Lender
from host_tools.config.scenario import load_scenario
from host_tools.link.flash import image_of
from host_tools.sim.team import TeamMission
from onboard.link.frames import MAX_BODY, Decoder, encode
from onboard.link.messages import unpack
from onboard.link.team_stream import StreamLink
from onboard.link.team_wire import Wire
from onboard.missions.transitions import Transitions
from onboard.navigation.cells import pack_runs
from onboard.navigation.grid import TILE, Grid
from onboard.service.slots import Slots, digest_of
from onboard.team.shared_map import SharedMap
from tests.fuzz.mutations import reshape, spoil_bytes, spoil_words
from tests.fuzz.robot import HELLO, Bench, command, stored
from tests.fuzz.seeds import DRAWING, MISSIONS, ROBOT, STILL, compiled, mission, write_run
from tests.on_board.storage import finish

_KEY = b"a key for the fuzzer alone"
_NEW_KEYS = ("goals", "plans", "chronicles", "tasks", "modules", "team", "people", "places")
_EXPLORING = DRAWING | {"team": {"id": 0}, "goals": [{"do": "explore", "coordinate": True}]}
_CROWDED = {"team": {"id": 0}, "goals": [{"do": "go_to", "at": [1.2, 0.0]}]}
_CODE = {
    "mine.py": "from kit import angles\nfrom onboard import Behavior\n"
    "class Mine(Behavior):\n    mutexes = ('motor',)\n"
    "    def act(self, robot):\n        self.angle = angles.HALF * 2\n",
    "kit/__init__.py": "from . import angles\n",
    "kit/angles.py": "from .base import TURN\nHALF = TURN / 2\n",
    "kit/base.py": "TURN = 6.28\n",
}


def _no_radio(team):
    raise OSError("there is no radio")


POST = SimpleNamespace(own_id=None, secret=_KEY, vet=len, connect=_no_radio)


class _Robot(Bench):
    """It keeps its replies."""

    def __init__(self, scenario, storage, may_move=False, **parts):
        vars(self).update(parts, may_move=may_move, said=b"", sequence=0)
        super().__init__(scenario, storage)
        self.heard = HELLO + command(self._next(), {"op": "watch"})

    def _next(self):
        self.sequence += 1
        return self.sequence

    def team_post(self):
        return POST

    def write(self, data):
        self.said += data
        return len(data)

    def ask(self, fields):
        """Whether it was taken."""
        if len(json.dumps(fields)) > MAX_BODY - 32:
            return False  # No frame can carry it.
        self.said, self.heard = b"", self.heard + command(self._next(), fields)
        self.run(1 + len(self.heard) // 4096)
        replies = [unpack(body) for body in Decoder().feed(self.said) if body[:1] == b"R"]
        return any(r and r[0] == self.sequence and "error" not in r[1] for r in replies)

    def check(self):
        self.ask({"op": "status"})
        assert self.service.problem is None, self.service.problem


def mission_images(dice, folder):
    """An image may be refused, or end in an emergency stop. The service goes on."""
    scenario, config = mission(folder, kind := dice.choice(list(MISSIONS)))
    config = dict(config)
    new = {key: config.pop(key) for key in _NEW_KEYS if key in config}
    image = json.dumps(config | reshape(dice, new)).encode()
    robot = _Robot(scenario, stored(image), kind not in STILL)
    robot.run(12)
    robot.ask({"op": "status"})
    assert robot.ask({"op": "stop"})
    return robot.service.problem is None


def mission_goals(dice, folder):
    scenario, config = mission(folder, kind := dice.choice(list(MISSIONS)))
    first, *others = config["goals"]
    robot = _Robot(scenario, stored(image_of(config | {"goals": others})), kind not in STILL)
    goal = first | reshape(dice, {"arguments": first["arguments"]})
    accepted = robot.ask({"op": "add", "goal": goal})
    robot.run(12)
    robot.ask({"op": "goals"})
    robot.check()
    return accepted


@cache
def _learner(folder):
    return compiled(folder, DRAWING | MISSIONS["look_ahead"])


def stored_tables(dice, folder):
    """Whatever it has stored, a robot starts."""
    scenario, config = _learner(folder)
    runs = pack_runs([(1, 300), (0, 200), (2, 100), (1, 300)])
    runs = spoil_bytes(dice, runs) if dice.random() < 0.2 else runs
    drawn = {"width": 30, "height": 30, "resolution": 0.1, "origin": [-1.5, -1.5]}
    drawn |= {"cells": b64encode(runs).decode(), "counted_from": [0, 0]}
    outcomes = {"slow": {"failed": [2, 1.0], ">late": [1, 0.3]}, "sure": {"=early": [3, 1.2]}}
    tables = {
        "drawn": drawn | {"aside": drawn | {"origin": [90.0, 90.0]}},
        "transitions": {"trip": {"early": outcomes, "late": {"sure": {"done": [4, 1.6]}}}},
    }
    name, storage = dice.choice(list(tables)), stored(image_of(config))
    image = json.dumps({"format": 1} | reshape(dice, {name: tables[name]})).encode()
    finish(Slots(storage, name).save(image))
    robot = _Robot(scenario, storage)
    robot.run(8)
    robot.ask({"op": "map", "aside": dice.random() < 0.5})
    robot.check()
    controller = robot.service.controller
    if name == "drawn":
        return controller.capability("navigation").report()["drawn"]["in_use"]
    return bool(Transitions(controller.config.get("transitions")).table)


@cache
def _teamwork(folder, kind):
    """A robot of a team, and what its teammate says at each tick of a sound run."""
    robot = {"share": MISSIONS["shares"], "explore": _EXPLORING, "pass": _CROWDED}[kind]
    starts = [[0.0, 0.0, 0.0], [0.6, 0.0, 3.14]]
    team = TeamMission(load_scenario(write_run(folder, robot, team={"starts": starts})))
    talk = []
    team.members[0].watchers.append(
        lambda snapshot, _: talk.append([o[2] for o in snapshot.orders if o[0] == "heard"])
    )
    for _ in range(25):
        team.step()
    return *compiled(folder, robot), talk


def _wires(dice):
    """Two that have come to believe each other."""
    wires = [Wire("crew", number, _KEY, dice.randbytes) for number in (0, 1)]
    wires[0].unpack(wires[1].pack({"kind": "hello"}), 0)
    for turn in range(4):
        if packet := wires[turn % 2].greeting(100 * turn):
            wires[1 - turn % 2].unpack(packet, 100 * turn)
    return wires


def team_messages(dice, folder):
    """From a teammate that has the key. A robot that is stopped stays so."""
    scenario, config, talk = _teamwork(folder, dice.choice(["share", "explore", "pass"]))
    robot, (own, other) = _Robot(scenario, stored(image_of(config)), True), _wires(dice)
    if dice.random() < 0.15:
        robot.may_move = False
        robot.ask({"op": "stop"})
    kind = dice.choice(sorted({body["kind"] for bodies in talk for body in bodies}))
    seed, taken = dice.random(), 0
    for bodies in talk:
        for body in bodies:
            if is_odd := body["kind"] == kind:  # In the same way each time, so that it tells.
                body = reshape(type(dice)(seed), body)
            packet = other._packet(b"B", json.dumps(body, separators=(",", ":")).encode())
            if heard := own.unpack(packet, 500):
                robot.service.loop.orders.append(("heard", *heard))
            taken += is_odd and bool(heard)
        robot.run(1)
    robot.check()
    return taken > robot.service.controller.capability("team").report()["team"]["unsound"]


def team_streams(dice, folder):
    """Nothing is heard that was not signed, and nothing twice."""
    (own, other), line, signed, heard = _wires(dice), bytearray(), [], []

    def read(size):
        data = bytes(line[:size])
        del line[:size]
        return data

    link = StreamLink(SimpleNamespace(baud=57600, read=read, write=len))
    for number in range(4):
        signed.append({"kind": "hello", "number": number})
        packet, way = other.pack(signed[-1]), dice.randrange(4)
        if way == 0:
            line += spoil_bytes(dice, encode(packet))
        elif way == 1:
            line += encode(spoil_bytes(dice, packet))
        elif way == 2:  # A sound signature on a damaged head, or on damaged questions.
            head = spoil_bytes(dice, packet[:19])[:19]
            asked = head[:5] + b"G" + head[6:] + spoil_bytes(dice, b"?\0" + bytes(8))
            line += encode(other._signer.signed(asked))
        else:
            line += encode(packet) * 2
        while line:
            heard += filter(None, (own.unpack(each, 500) for each in link.exchange(20)))
        link.send(own.greeting(600 + 100 * number) or b"")
    assert all(body in signed and heard.count((1, body)) == 1 for _, body in heard)
    return bool(heard)


def map_tiles(dice, folder):
    spec = {"width": 40, "height": 24, "resolution": dice.choice([0.05, 0.1, 0.3])}
    grid = Grid(spec | {"origin": [0, 0], "cells": None}, 0.1, "c")
    shared = SharedMap(grid, lambda cell: True)
    runs = bytes(15 << 2 | dice.randrange(4) for _ in range(TILE * TILE // 16))
    place = (dice.choice([0, 0, 1, 65535]), dice.choice([0, 1]), len(runs))
    tiles = b"".join(n.to_bytes(2, "little") for n in place) + runs
    body = {"corner": [-0.2, 0.1], "size": 0.1, "tiles": b64encode(tiles * 2).decode()}
    if dice.random() < 0.5:
        body["tiles"] = b64encode(spoil_bytes(dice, b64decode(body["tiles"]))).decode()
    else:
        body = reshape(dice, body)
    try:
        shared.hear(dice.choice([1, 31]), body)
    except ValueError:
        return False
    shared.enter(10**6)
    assert len(grid.state) == 40 * 24
    return True


@cache
def _plain(folder):
    eye = {"kind": "gps", "rate": 10, "remote": True}
    sensors = ROBOT["sensors"] | {"eye": eye}
    sensors["lidar"] = sensors["lidar"] | {"remote": True}
    sensors["battery"] = sensors["battery"] | {"remote": True}
    percepts = ROBOT["percepts"] | {"pose": {"choices": [["eye", "wheels"], "wheels"]}}
    goals = [{"do": "wait", "until": "pose.x + obstacles.clearance + battery.level < -1e9"}]
    return compiled(folder, DRAWING | {"sensors": sensors, "percepts": percepts, "goals": goals})


def flashed_code(dice, folder):
    """The code runs, so its seed has no word with which to reach outside this process."""
    scenario, config = _plain(folder)
    code = {"behaviors": ["mine"], "code": dict(_CODE)}
    if dice.random() < 0.3:
        name = dice.choice(list(_CODE))
        new = spoil_bytes(dice, name.encode()).decode(errors="replace")
        code["code"][dice.choice([new, new, f"../{name}"])] = code["code"].pop(name)
    elif dice.random() < 0.6:
        name = dice.choice(list(_CODE))
        code["code"][name] = spoil_words(dice, _CODE[name])
    else:
        code = reshape(dice, code)
    image = json.dumps(config | code | {"format": 4, "goals": [{"do": ["mine"], "name": "m"}]})
    user_code = UserCode([folder], accepts := dice.random() < 0.9)
    robot = _Robot(scenario, stored(image_of(config)), user_code=user_code)
    flashing, digest = robot.service.flashing, digest_of(image := image.encode())
    flashing.begin(digest, len(image))
    flashing.take(digest, 0, image)
    assert robot.ask({"op": "commit", "digest": digest, "trial": 0.2})
    for _ in range(100):
        if flashing.phase == "idle":
            break
        robot.ask({"op": "confirm", "digest": digest})
    assert flashing.phase == "idle"
    robot.check()
    assert accepts or flashing.outcome != "kept"
    return flashing.outcome == "kept"


def remote_readings(dice, folder):
    scenario, config = _plain(folder)
    robot = _Robot(scenario, stored(image_of(config)))
    readings = {"eye": [0.0, 0.0, 0.0], "lidar": [1.5] * 60, "battery": [0.8]}
    odd, seed = dice.choice(list(readings)), dice.random()
    for turn in range(12):
        name = list(readings)[turn % 3]
        report = {"name": name, "values": readings[name], "at_ms": robot.service.now_ms}
        if name == odd and turn > 2:
            accepted = robot.ask({"op": "report", **reshape(type(dice)(seed), report)})
        else:
            robot.ask({"op": "report", **report})
    robot.ask({"op": "look"})
    robot.ask({"op": "sense", "name": odd})
    robot.check()
    return accepted


@cache
def _lender(folder):
    (folder / "00000001.mcap").write_bytes(bytes(range(256)) * 9)
    return Lender(folder)


def new_commands(dice, folder):
    scenario, config = _plain(folder)
    lender, user_code = _lender(folder), UserCode([folder], False)
    parts = {"black_box": lender, "files": lambda fields: user_code.report(fields, None)}
    robot = _Robot(scenario, stored(image_of(config)), **parts)
    op, fields = dice.choice(
        [
            ("parts", {"offset": 0}),
            ("part", {"part": 1, "offset": 10, "size": 300}),
            ("files", {"name": "kit/a.py", "beside": "mine"}),
            ("map", {"offset": 5, "aside": False}),
            ("erase", {"offset": 0}),
        ]
    )
    fields = reshape(dice, fields) | {"op": op}
    robot.ask(fields)
    lender._thread.submit(int).result()  # The disk has had its turn.
    accepted = robot.ask(fields)
    robot.check()
    return accepted


SLOW = [mission_images, mission_goals, stored_tables, team_messages]
SLOW += [flashed_code, remote_readings, new_commands]
TARGETS = [team_streams, map_tiles, *SLOW]
