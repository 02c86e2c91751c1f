"""One robot in trouble: the service on a simulated body, a link that drops, and ticks
that are late.
"""

import math
import random

from host_tools.link.flash import image_of
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.judge import Judge
from host_tools.sim.physics import Physics
from onboard import Behavior
from onboard.geometry import wrap
from onboard.link import messages
from onboard.parameters import number, text
from onboard.service.service import Service
from onboard.service.slots import Slots
from tests.campaign.audit import Audit
from tests.on_board.storage import MemoryStorage, finish

MISHAPS = ("setup", "done", "bid", "start", "act", "stop", "nan", "negative")
LEASE_MS, EXPIRY = 250, 0.25  # A driver lets a command lapse this long after its tick is due.


class Buggy(Behavior):
    """It charges ahead for a while, and goes wrong in one way."""

    mutexes = ("motor",)
    distances = ("position",)
    mishap = text(among=MISHAPS)
    fuse = number()

    def _trip(self, place):
        if self.mishap == place and (self.fuse <= 0 or place in ("setup", "start")):
            raise RuntimeError("a bug")

    def setup(self, robot):
        self._trip("setup")

    def done(self, robot):
        self._trip("done")
        return self.fuse < -0.5

    def bid(self, robot):
        self._trip("bid")
        return -2.0 if self.mishap == "negative" and self.fuse <= 0 else 0.0

    def start(self, robot):
        self._trip("start")

    def act(self, robot):
        self.fuse -= robot.dt
        robot.drive(math.nan if self.mishap == "nan" and self.fuse <= 0 else 9.0, 0.2)
        self._trip("act")

    def stop(self, robot, reason):
        self._trip("stop")


class Ram(Behavior):
    """It drives flat out at the nearest thing: forward or back, square on or at a slant."""

    mutexes = ("motor",)
    percepts = ("pose", "obstacles")
    seconds, way, aside = number(), number(), number()

    def setup(self, robot):
        self._target = None

    def done(self, robot):
        return self.seconds <= 0

    def act(self, robot):
        if self._target is None:
            bearing = (robot.obstacles.nearest() or (0, 0))[1] + self.aside
            self._target = robot.pose.point_at(50, bearing)
        self.seconds -= robot.dt
        error = wrap(robot.pose.bearing_to(self._target) + math.pi * (self.way < 0))
        robot.drive(9.0 * self.way * (abs(error) < 1), 4 * error)


class Trial:
    """It is the service's machine, and the far end of its link."""

    largest_image, is_roomy, baud = 1 << 24, False, 115200

    def __init__(self, scenario, lacks=()):
        self.lacks = [{"sensor": name, "mode": "off", "time": 0, "until": None} for name in lacks]
        self.scenario, self.faults = scenario, scenario.faults + self.lacks
        self.physics = Physics(scenario.world, scenario.config, scenario.seed)
        self.clock, self.storage = SimulatedClock(self.physics), MemoryStorage()
        self.random = random.Random(scenario.seed).randbytes
        self.judge, self.audit = Judge(scenario, self.physics), Audit({"buggy": Buggy, "ram": Ram})
        self.is_cut, self.events = False, []
        self._up, self._sequence = messages.pack(b"H", 0, b'{"client":"c","nonce":"n"}'), 0
        finish(Slots(self.storage).save(image_of(scenario.config)))
        self.service = Service(self, None, [self.audit, self])
        self.service.server.attach(self)
        self.service.loop.orders += [order for _, order in scenario.orders]

    def behaviors(self, modules):
        return self.audit.library

    def open_devices(self, config):
        return simulated_devices(config, self.faults, self.physics, self.scenario.seed)

    def poll_devices(self):
        pass

    def launched(self, controller):
        pass

    def ticked(self, snapshot, telemetry):
        self.events = [m for m in telemetry if m["topic"] not in ("state", "pose")]
        self.judge.watch(self.events)

    def read(self, size):
        data, self._up = (b"", self._up) if self.is_cut else (self._up[:size], self._up[size:])
        return data

    def write(self, data):
        return 0 if self.is_cut else len(data)

    def send(self, **fields):
        """What is sent while the link is cut arrives when it is back, as over TCP."""
        self._sequence += 1
        self._up += messages.pack(b"C", self._sequence, messages.to_json(fields))

    def drive(self, speed, turn):
        now_ms = self.service.now_ms
        self.send(
            op="bid", name="remote", at_ms=now_ms, values=[], commands={"motor": [speed, turn]}
        )
        if not self.is_cut:
            self.audit.remote_until_ms = now_ms + LEASE_MS

    def tick(self, late=0.0):
        self.service.step()
        assert self.service.problem is None, self.service.problem
        self.service.wait()
        self.clock.sleep_us(round(min(late, EXPIRY) * 1e6))
        if late > EXPIRY:
            self.physics.commands["drive"] = None
            self.clock.sleep_us(round((late - EXPIRY) * 1e6))
