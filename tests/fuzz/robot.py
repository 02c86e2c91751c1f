"""What the robot reads. No target may raise, and none of these inputs asks for motion."""

import json
import math
from functools import cache
from types import SimpleNamespace

from firmware.drivers.ld06 import crc8
from firmware.drivers.rack import Rack
from host_tools.config.scenario import load_scenario
from host_tools.link.flash import image_of
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.physics import Physics
from onboard.catalog import assemble
from onboard.link import messages
from onboard.loop import Loop
from onboard.service.service import Service
from onboard.service.slots import Slots
from tests.fuzz.mutations import spoil_bytes, spoil_data
from tests.on_board.storage import MemoryStorage, finish

HELLO = messages.pack(b"H", 0, b'{"client":"c","nonce":"n"}')
_DRIVE = {"op": "add", "goal": {"do": "wander"}}
_WAIT = {
    "do": "wait",
    "arguments": {"until": {"text": "", "tree": ["once", 0, 1, ["fact", "stuck"]]}},
}
_COMMANDS = [
    {"op": "add", "goal": {"do": "choose", "window": [0, 5], "arguments": {"steps": [_WAIT]}}},
    {
        "op": "add",
        "goal": {"do": "decide", "name": "a", "after": [], "arguments": {"task": "none"}},
    },
    {"op": "join", "name": "r", "mutexes": ["camera"], "distances": ["position"], "lease": 1},
    {"op": "bid", "name": "r", "at_ms": 0, "values": [1], "commands": {"camera": [0]}},
    {"op": "begin", "digest": "d", "size": 9},
    {"op": "commit", "digest": "d", "trial": 0},
    {"op": "watch", "topics": ["state"]},
    {"op": "extend", "name": "a", "places": [[0, 1]]},
    {"op": "place", "pose": [0, 0, 0]},
    {"op": "sense", "name": "lidar"},
    {"op": "stop", "reason": "test"},
    *({"op": op, "offset": 0} for op in ("goals", "map", "status", "rollback", "step", "resume")),
]


@cache
def _scenario(name):
    scenario = load_scenario(name)
    monitors = scenario.config.get("monitors", {})
    scenario.config["monitors"] = {n: m | {"recover": None} for n, m in monitors.items()}
    scenario.config["goals"] = [{"do": "wait", "arguments": {"seconds": 9}}]
    return scenario


class Bench:
    """A machine, and the far end of its link."""

    largest_image, is_roomy, baud = 1 << 20, True, 0
    may_move = False

    def __init__(self, scenario, storage):
        self.physics = Physics(scenario.world, scenario.config, 1)
        self.clock, self.storage, self.heard = SimulatedClock(self.physics), storage, b""
        self._devices = simulated_devices(scenario.config, [], self.physics, 1)
        self.service = Service(self)
        self.service.server.attach(self)

    def random(self, size):
        return bytes(size)

    def behaviors(self, modules):
        return {}

    def open_devices(self, config):
        return [
            {name: device for name, device in devices.items() if name in config[key]}
            for devices, key in zip(self._devices, ("sensors", "mutexes"), strict=True)
        ]

    def poll_devices(self):
        pass

    def read(self, size):
        data, self.heard = self.heard[:size], self.heard[size:]
        return data

    def write(self, data):
        return len(data)

    def run(self, ticks):
        for _ in range(ticks):
            self.service.step()
            told = self.physics.commands.get("drive") or ()
            assert self.may_move or not any(told), "the robot was told to move"
            assert all(map(math.isfinite, told))
            self.service.wait()


def stored(image):
    finish(Slots(storage := MemoryStorage()).save(image))
    return storage


def command(sequence, fields):
    return messages.pack(b"C", sequence, json.dumps(fields).encode())


def frames(dice, folder):
    """A damaged order to drive, among sound frames whose content is odd."""
    bench = Bench(scenario := _scenario("errand"), stored(image_of(scenario.config)))
    bench.heard = HELLO
    for sequence in range(1, 30, 2):
        whole = command(sequence, _DRIVE)
        if whole[1:-1] not in (damaged := spoil_bytes(dice, whole[1:-1])):
            bench.heard += damaged
        order = dice.choice(_COMMANDS)
        bench.heard += command(
            sequence + 1, spoil_data(dice, order) if dice.random() < 0.7 else order
        )
        bench.run(1)
    assert bench.service.problem is None, bench.service.problem
    return len(bench.service.controller.agenda.goals) > 1


def images(dice, folder):
    """A config that no laptop would make, or a state folder that a disk has damaged."""
    scenario = _scenario(dice.choice(["errand", "demo"]))
    image, choice = image_of(scenario.config), dice.randrange(4)
    if choice == 1:
        image = spoil_bytes(dice, image)
    elif choice:
        image = json.dumps(spoil_data(dice, json.loads(image))).encode()
    storage, records = stored(image), {"format": 1, "records": {"a": {"": {"m": [1, 2, 3.5]}}}}
    finish(Slots(storage, "records").save(json.dumps(spoil_data(dice, records)).encode()))
    for name in storage.files if choice == 0 else ():
        storage.files[name] = spoil_bytes(dice, storage.files[name])
    bench = Bench(scenario, storage)
    bench.heard = HELLO + command(1, {"op": "watch"}) + command(2, {"op": "status"})
    bench.run(8)
    return bench.service.problem is None


def _create2(dice):
    frame = bytes([19, 24, 7, 0, 9, 0, 10, 0, 11, 0, 12, 0])
    for packet, size in ((25, 2), (26, 2), (35, 1), (43, 2), (44, 2)):
        frame += bytes([packet]) + dice.randbytes(size)
    return frame + bytes([-sum(frame) % 256])


def _ld06(dice):
    packet = b"\x54\x2c" + dice.randbytes(44)
    return packet + bytes([crc8(packet)])


def _rplidar(dice):
    samples = (
        b"\x3e" + (a * 256 + 1).to_bytes(2, "little") + dice.randbytes(2) for a in range(180)
    )
    return b"\xa5\x5a\x05\x00\x00\x40\x81" + b"".join(samples)


def _arduino(dice):
    return b"57600\r\nOK\r\n%d %d\r\n" % (dice.getrandbits(40), -dice.getrandbits(9))


_STREAMS = {"Create2": _create2, "Ld06": _ld06, "Rplidar": _rplidar, "ArduinoBridge": _arduino}


def device_streams(dice, folder):
    config = _scenario(dice.choice(["create2_room", "arduino_room"])).config

    def port(driver):
        sound = _STREAMS[type(driver).__name__]
        return SimpleNamespace(
            read=lambda: b"".join(
                dice.choice([sound(dice), spoil_bytes(dice, sound(dice))]) for _ in "ab"
            ),
            **dict.fromkeys(("write", "set_lines", "renew", "close"), lambda *_: None),
        )

    scenario = _scenario("create2_room")
    clock = SimulatedClock(Physics(scenario.world, scenario.config, 1))
    rack = Rack(clock, port)
    loop = Loop(assemble(config), clock, *rack.configure(config, {}), rack.poll)
    for _ in range(30):
        # A driver may raise only OSError, to say that its device is gone.
        errors = loop.step().errors.values()
        assert not [error for error in errors if "Error: " in error], errors
        assert loop.controller.commands["motor"] == (0, 0)
        loop.wait()
    return any(health.reading for health in loop.controller.perception.health.values())


TARGETS = [frames, images, device_streams]
