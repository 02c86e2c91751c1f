"""A service, a simulated body and a cable, all on one simulated clock."""

import random
import time
from pathlib import Path
from types import SimpleNamespace

from host_tools.config.robot import load_robot
from host_tools.config.table import Table
from host_tools.config.world import read_world
from host_tools.files import find
from host_tools.link import bidder, client, flash
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.physics import Physics
from onboard.service.service import Service
from tests.on_board.storage import MemoryStorage


def image(name="rover", **changes):
    return flash.image_of(load_robot(find("robot", "rover")).config | {"name": name} | changes)


class Cable:
    """The host's Port at one end and the robot's Transport at the other."""

    name = "the cable"

    def __init__(self, desk, baud=115200):
        self.desk, self.baud = desk, baud
        self.up, self.down, self.sent = b"", b"", []
        self.spoil = lambda data: data
        self.out_until = 0.0
        self.robots_end = SimpleNamespace(
            baud=baud, read=self._give, write=self._take, close=self.close
        )

    def _give(self, size):
        data, self.up = self.up[:size], self.up[size:]
        return data

    def _take(self, data):
        data = data[: max(0, 4096 - len(self.down))]
        self.down += self.spoil(data) if self.desk.now >= self.out_until else b""
        return len(data)

    def seconds_for(self, size):
        return size * 11 / 115200

    def open(self):
        if self.desk.now < self.out_until:
            raise OSError("it is unplugged")

    def close(self):
        pass

    def write(self, data):
        self.open()
        self.sent.append(data)
        self.up += self.spoil(data)

    def read(self, timeout):
        self.desk.run(timeout)
        self.open()
        data, self.down = self.down, b""
        return data


class Desk:
    largest_image, is_roomy = 1 << 20, True

    def __init__(self, monkeypatch):
        world = read_world(Table(Path(), "", {"size": [30, 30]}), {"body": {"radius": 0.17}})[0]
        self.physics = Physics(world, load_robot(find("robot", "rover")).config, 1)
        self.clock, self.storage = SimulatedClock(self.physics), MemoryStorage()
        self.random = random.Random(0).randbytes
        self.installed, self.faults, self.cables = {}, [], []
        self.key, self.each_tick = None, lambda: None
        fake = SimpleNamespace(monotonic=lambda: self.now, sleep=self.run, time_ns=time.time_ns)
        for module in (client, flash, bidder):
            monkeypatch.setattr(module, "time", fake)
        monkeypatch.setattr(bidder, "Port", lambda *_: self.plug())
        self.reboot()

    @property
    def now(self):
        return self.physics.time

    def behaviors(self, modules):
        if missing := set(modules) - set(self.installed):
            raise ValueError(f"{missing.pop()}.py is not installed")
        return {name: kind for module in modules for name, kind in self.installed[module].items()}

    def files(self, fields):
        return {}  # It cannot tell.

    def open_devices(self, config):
        self.physics.commands.clear()
        return simulated_devices(config, self.faults, self.physics, 1)

    def poll_devices(self):
        pass

    def reboot(self):
        self.service = Service(self, self.key)
        for cable in self.cables:
            self.service.server.attach(cable.robots_end)

    def run(self, seconds):
        until = self.now + seconds - 1e-9
        while self.now < until:
            self.service.step()
            self.each_tick()
            self.service.wait()

    def plug(self, baud=115200):
        self.cables.append(Cable(self, baud))
        self.service.server.attach(self.cables[-1].robots_end)
        return self.cables[-1]

    def connect(self, key=None, baud=115200):
        return client.Client(self.plug(baud), key, patience=20).__enter__()

    def flash(self, link, *name, trial=0.5, **changes):
        return flash.flash(link, image(*name, **changes), trial, lambda text: None)

    def ready(self):
        """A client of a robot that runs the rover's config, named "old"."""
        link = self.connect(self.key)
        assert self.flash(link, "old")["outcome"] == "kept"
        return link

    @property
    def name(self):
        return self.service.controller.config["name"]

    @property
    def speed(self):
        return self.service.controller.gate.speed
