"""A controller on the bench: scripted behaviors, hand-fed readings and no simulator."""

import math

from host_tools.config.robot import load_robot
from host_tools.files import find
from onboard import Behavior
from onboard.catalog import assemble
from onboard.snapshot import Snapshot


def rover_config():
    return load_robot(find("robot", "rover")).config | {"goals": [], "start": (0.0, 0.0, 0.0)}


def goal(name, *do, arguments=None, **options):
    plain = {"priority": 0, "standing": False, "after": [], "during": None}
    plain |= {
        "start_within": None,
        "window": None,
        "takes": None,
        "timeout": None,
        "arguments": arguments or {},
    }
    return plain | {"name": name, "do": list(do) or [name]} | options


class Rig:
    """The rover in empty space. `readings` replaces a sensor's reading; None silences it."""

    def __init__(self, config=None):
        self.config = config or rover_config()
        self.behaviors = {"idle": Behavior}
        self.controller = assemble(self.config, self.behaviors)
        self.readings, self.broken, self.events, self.log = {}, {}, [], []
        self.commands = None
        self._orders = []
        self._count = 0
        self._wheels = [0.0, 0.0]
        self.run(0.3)

    def define(self, name, /, mutexes=("motor",), distance=1.0, speed=0.2, **members):
        """A behavior that logs its calls. Steer it by `distance` and `finished` on the class."""
        log = self.log

        class Scripted(Behavior):
            distances = ("position",)
            finished = False

            def done(self, robot):
                return self.finished

            def bid(self, robot):
                return self.abstain("resting") if self.distance is None else self.distance

            def start(self, robot):
                log.append(f"{name} start")

            def act(self, robot):
                log.append(f"{name} act")
                if "motor" in self.mutexes:
                    robot.drive(self.speed, 0.0)

            def stop(self, robot, reason):
                log.append(f"{name} stop: {reason}")

        members |= {"mutexes": mutexes, "distance": distance, "speed": speed}
        self.behaviors[name] = type(name, (Scripted,), members)
        return self.behaviors[name]

    def post(self, name, /, options=None, **members):
        kind = self.define(name, **members)
        self.order("add", goal(name, **options or {}))
        return kind

    def order(self, *order):
        self._orders.append(order)

    def _sound_readings(self):
        gate, pose = self.controller.gate, self.controller.robot.pose
        for i, side in enumerate((-1, 1)):
            self._wheels[i] += (gate.speed + side * gate.turn * 0.15) * 0.02 / 0.0002
        jitter = 1e-4 * math.sin(self._count)
        return {
            "encoders": [math.floor(count) % 65536 for count in self._wheels],
            "imu": [gate.turn + jitter],
            "gps": [pose.x + jitter, pose.y, pose.theta],
            "lidar": [8.0] * 360,
            "sonar": [2.5] * 16,
            "bumper": [0, 0],
            "camera": [0.0],
            "battery": [0.8],
        }

    def tick(self, **ages):
        self._count += 1
        snapshot = Snapshot()
        snapshot.elapsed_us = 20_000
        readings = self._sound_readings() | self.readings
        readings = {name: r(self._count) if callable(r) else r for name, r in readings.items()}
        snapshot.readings = {name: tuple(r) for name, r in readings.items() if r is not None}
        snapshot.ages, snapshot.broken = ages, self.broken
        snapshot.orders, self._orders = self._orders, []
        self.log.clear()
        self.commands = self.controller.tick(snapshot)
        self.events += self.controller.events.drain()
        return list(self.log)

    def run(self, seconds):
        return [line for _ in range(round(seconds * 50)) for line in self.tick()]

    @property
    def speed(self):
        return self.commands["motor"][0]

    def state(self, name):
        return self.controller.agenda.find(name).state

    def why(self, name):
        return self.controller.standings.explain(self.controller.agenda.find(name))

    def serving(self, percept):
        return self.controller.perception.allocator.assigned(percept)

    def fault(self, sensor):
        return self.controller.perception.health[sensor].fault
